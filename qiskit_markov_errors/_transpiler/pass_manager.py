"""``generate_pass_manager``: Qiskit's preset with our placement and our optimization stage."""

from __future__ import annotations

from qiskit.providers import BackendV2
from qiskit.transpiler import (
    PassManager,
    StagedPassManager,
    Target,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements, ConsolidateBlocks

from .._annealing.ends import PreserveLike, kind_of
from .._annealing.settings import Settings
from .._arguments import whole_number
from .._exceptions import InvalidArgumentError
from .._noise.bridges.devices import rules_from_device
from .._noise.spec import NoiseLike, gate_rules
from .devices import real_target, under_noise
from .placement import Placement, Unaware
from .routing import Router
from .scheduling import ANALYSES, Scheduling
from .stage import MarkovStage, Wishes
from .versions import qiskit_optimization


def generate_pass_manager(
    backend: BackendV2 | Target,
    *,
    noise: NoiseLike | None = None,
    optimization_level: int = 3,
    preserve: PreserveLike = "operator",
    approximate: bool = False,
    **options: object,
) -> StagedPassManager:
    """A pass manager that fits circuits to a device so that they err as little as it can manage.

    It is Qiskit's preset pass manager with three changes. Layout and routing are tried several
    times, away from dead edges and bad qubits, and the least faulty result is kept. The
    optimization stage is that of ``optimization_method="markov"``, under your noise. If that has
    detuning or ZZ, scheduling adds dynamical decoupling where it helps.

    Args:
        backend: The device, which says what gates there are and how long they take.
        noise: What the gates and readouts cost, in any form that :class:`CircuitChain` takes. By
            default, the errors that the device reports. A gate that the device reports as dead
            counts as dead under any noise.
        optimization_level: From 0 to 3. A higher level tries more layouts and anneals for longer.
        preserve: What must stay the same. ``"operator"`` keeps the whole operator. The others take
            all qubits to start in 0: ``"state"`` keeps the final state up to a phase, ``"counts"``
            the distribution of the recorded bits, and observables their values after
            ``apply_layout``.
        approximate: Whether small rotations may be left out where making them costs more than it
            gives. An :class:`ApproximationWarning` then tells how far that moves the result.
        options: Further arguments of Qiskit's ``generate_preset_pass_manager``, such as
            ``seed_transpiler``, ``initial_layout`` or ``scheduling_method``.

    Returns:
        The pass manager. Its ``layout`` stage does the routing too.

    Raises:
        InvalidArgumentError: If ``backend`` is no backend or target, another argument is not
            valid, or ``options`` has ``target`` or another ``optimization_method``.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> from qiskit_markov_errors import NoiseSpec, generate_pass_manager
        >>> backend = GenericBackendV2(3, coupling_map=[[0, 1], [1, 2]], seed=1)
        >>> noise = NoiseSpec().add({"XX": 0.01}, "cx").add({"XX": 0.2}, "cx", qubits=[0, 1])
        >>> bell = QuantumCircuit(2)
        >>> _ = bell.h(0), bell.cx(0, 1)
        >>> fitted = generate_pass_manager(backend, noise=noise, seed_transpiler=1).run(bell)
        >>> sorted(fitted.layout.final_index_layout())
        [1, 2]
    """
    if not isinstance(backend, BackendV2 | Target):
        raise InvalidArgumentError(
            f"backend must be a backend or a Target, but it is a {type(backend).__name__}."
        )
    whole_number(optimization_level, "optimization_level", 0, 3)
    settings = Settings(preserve=preserve, approximate=approximate)
    if options.pop("optimization_method", None) not in (None, "markov") or "target" in options:
        raise InvalidArgumentError(
            "generate_pass_manager sets optimization_method and target itself. Pass a target as "
            "the first argument; for another method use Qiskit's generate_preset_pass_manager."
        )
    options["backend" if isinstance(backend, BackendV2) else "target"] = backend
    preset, stage = _preset(optimization_level, options)
    rules, unaware = None if noise is None else gate_rules(noise), None
    if rules is not None and (target := real_target(stage.config)) is not None:
        tidying = qiskit_optimization(stage.config, stage.level)
        unaware = Unaware([preset.layout, preset.routing], tidying)
        # Qiskit's own passes know errors from the target alone.
        options["target"] = under_noise(target, rules)
        preset, stage = _preset(optimization_level, options)
    config, level = stage.config, stage.level
    if kind_of(preserve) != "operator" and not config.qubits_initially_zero:
        raise InvalidArgumentError(
            "preserve takes the circuit to start from all zeros, but qubits_initially_zero is "
            'False. Leave that out, or keep preserve="operator".'
        )
    device_rules = rules_from_device(backend) if rules is None and real_target(config) else None
    stage = MarkovStage(config, level, Wishes(settings, rules, device_rules))
    preset.init, merging = _split(preset.init)
    if kind_of(preserve) == "observables":
        # Qiskit drops phase gates before a measurement, although an observable may see them.
        preset.init = PassManager([BarrierBeforeFinalMeasurements()]) + preset.init
    router = Router(config, level, merging, [preset.layout, preset.routing])
    preset.layout = PassManager([Placement(router, preset.translation, stage, unaware)])
    preset.routing, preset.optimization = None, PassManager([stage])
    if config.scheduling_method in ANALYSES:
        preset.scheduling = PassManager([Scheduling(preset.scheduling, stage)])
        # Otherwise this stage would refuse control flow before the work starts.
        preset.pre_init = _preset(level, options | {"scheduling_method": None})[0].pre_init
    return preset


def _split(init: PassManager | None) -> tuple[PassManager, PassManager]:
    """The init stage, cut where it starts to merge gates into matrices, which hide Cliffords."""
    tasks = list(init.to_flow_controller().tasks) if init else []
    cut = [*(isinstance(task, ConsolidateBlocks) for task in tasks), True].index(True)
    return PassManager(tasks[:cut]), PassManager(tasks[cut:])


def _preset(level: int, options: dict[str, object]) -> tuple[StagedPassManager, MarkovStage]:
    """The preset with the plugin, and the plugin's pass, which holds the parsed options."""
    preset = generate_preset_pass_manager(level, optimization_method="markov", **options)
    (stage,) = preset.optimization.to_flow_controller().tasks
    return preset, stage
