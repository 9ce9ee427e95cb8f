"""The entry point of ``optimization_method="markov"``.

Qiskit builds every installed plugin on every ``transpile``, so this module imports next to nothing.
"""

from __future__ import annotations

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin


class MarkovPlugin(PassManagerStagePlugin):
    """Qiskit's own optimization stage, with annealing before and after it."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Build the stage."""
        from .stage import MarkovStage

        level = 2 if optimization_level is None else optimization_level
        return PassManager([MarkovStage(pass_manager_config, level)])
