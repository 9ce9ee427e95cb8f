"""What all pictures share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._exceptions import missing_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def require_matplotlib() -> None:
    """Raise an error that says how to install Matplotlib, if it is missing."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise missing_extra("Plotting", "plot") from None


def labelled(ax: Axes | None, x: str = "", y: str = "") -> Axes:
    """The given axes or those of a new figure, with a label on each axis."""
    if ax is None:
        require_matplotlib()
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6.4, 4), layout="constrained")[1]
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend_above(ax: Axes) -> None:
    """A legend in one row, where it hides no bar."""
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)
