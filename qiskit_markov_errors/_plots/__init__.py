"""Matplotlib pictures. Each function draws on ``ax`` or new axes, and returns them."""

from .annealing import plot_annealing as plot_annealing
from .benchmarking import plot_benchmarking as plot_benchmarking
from .budget import plot_error_budget as plot_error_budget
from .budget import plot_error_map as plot_error_map
from .counts import plot_counts as plot_counts
from .curves import plot_accumulation as plot_accumulation
from .curves import plot_hitting_time as plot_hitting_time
from .curves import plot_validation as plot_validation
from .fit import plot_fit as plot_fit
from .transitions import plot_transitions as plot_transitions
