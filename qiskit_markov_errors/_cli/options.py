"""The commands and their options."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__
from .._files.values import SECONDS, parse_number

_EXAMPLES = """examples:
  qiskit-markov-errors demo
  qiskit-markov-errors analyze circuit.qasm --depolarizing 0.001 0.01
  qiskit-markov-errors analyze circuit.qasm --backend torino --waiting alap
  qiskit-markov-errors optimize circuit.qasm --backend calibration.csv -o better.qasm
  qiskit-markov-errors validate circuit.qasm --noise noise.json
  qiskit-markov-errors sample circuit.qasm --backend torino -o counts.json
  qiskit-markov-errors fit run.qpy counts.json --backend torino --waiting alap -o noise.json

exit status: 0 done, 1 Aer disagrees, 2 bad input, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}. See {self.prog} --help.\n")


def _number(most: float, least: float = 0) -> Callable[[str], float]:
    def parse(text: str) -> float:
        number = parse_number(text)
        if number is None or not least <= number <= most:
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a number between {least:g} and {most:.4g}"
            )
        return float(number)

    return parse


def _count(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit()) or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return parse


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _duration(text: str) -> tuple[str, float]:
    match = re.fullmatch(r"\s*(\w+)\s*=(.+?)([mnpuµμ]?s)\s*", text)
    if match is None or (number := parse_number(match[2])) is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a name and a time, such as sx=60ns")
    return match[1], float(number) * SECONDS.get(match[3], SECONDS["us"])


def _add_job(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    job = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
    job.add_argument(
        "circuit", help="an OpenQASM 2, OpenQASM 3 or QPY file, or - for standard input"
    )
    noise = job.add_argument_group("noise (give one)").add_mutually_exclusive_group(required=True)
    noise.add_argument(
        "--noise",
        metavar="FILE",
        help="a JSON noise file, a CSV table of errors, or a calibration with its full noise",
    )
    noise.add_argument(
        "--backend",
        metavar="DEVICE",
        help=(
            "a fake IBM backend, such as torino, or a calibration file from IBM or Amazon "
            "Braket; a circuit that does not fit it is transpiled first"
        ),
    )
    noise.add_argument(
        "--depolarizing",
        nargs=2,
        metavar=("P1", "P2"),
        type=_number(4 / 3),
        help="Aer's depolarizing parameters for one-qubit gates and for wider ones",
    )
    job.add_argument(
        "--full-noise",
        action="store_true",
        help="with --backend, add T1, T2 and unequal readout errors to the gate errors",
    )
    job.add_argument(
        "--waiting",
        choices=["alap", "asap", "delays"],
        help=(
            "count the time that qubits wait if each instruction runs as late or as soon as "
            "possible, or only in written delays; implies --full-noise"
        ),
    )
    job.add_argument(
        "--crosstalk",
        action="store_true",
        help="add the ZZ that the device reports between waiting qubits; implies --full-noise",
    )
    job.add_argument(
        "--duration",
        action="append",
        type=_duration,
        metavar="NAME=TIME",
        help="a length that a calibration file lacks, such as reset=1.2us; may be repeated",
    )
    job.add_argument(
        "--seed", type=_count(0), default=0, help="for transpiling, annealing and shots (default 0)"
    )
    job.add_argument(
        "--json", action="store_true", help="print one JSON object in place of the report"
    )
    # Options that only some commands have.
    job.set_defaults(**dict.fromkeys(["initial_state", "observable", "counts", "output"]))
    job.set_defaults(plot=None, csv=None, more=[])
    return job


def _add_pictures(job: argparse.ArgumentParser) -> None:
    job.add_argument("--plot", metavar="FILE", help="draw a picture: .png, .svg or .pdf")
    job.add_argument("--csv", metavar="FILE", help="write the picture's numbers as a table")


def _add_work_limit(job: argparse.ArgumentParser) -> None:
    job.add_argument(
        "--max-work",
        type=_number(1e30, least=1),
        metavar="N",
        help="the operations that one answer may take; 2e10 is about a second",
    )


def _add_state_options(job: argparse.ArgumentParser) -> None:
    job.add_argument(
        "--delta",
        type=_number(1),
        default=0.1,
        help="the threshold δ on D, the distance from the ideal state (default 0.1)",
    )
    job.add_argument(
        "--initial-state",
        metavar="STATE",
        help="a label such as 01+, or amplitudes such as 0.6,0.8j (default all zeros)",
    )
    job.add_argument(
        "--correct",
        action="extend",
        type=_items,
        metavar="BITS,...",
        help="the right outcomes, written as in Qiskit's counts; any other is a wrong answer",
    )


def _add_chain_options(job: argparse.ArgumentParser) -> None:
    _add_state_options(job)
    _add_pictures(job)
    job.add_argument(
        "--postselect",
        action="extend",
        type=_items,
        metavar="BITS=VALUE,...",
        help="keep only the runs in which a register or a bit has a value, as in flags=00,c[2]=1",
    )
    job.add_argument(
        "--distance",
        choices=["trace", "infidelity", "root_infidelity"],
        default="trace",
        help="how D is measured (default trace)",
    )
    job.add_argument(
        "--steps",
        choices=["gates", "layers"],
        default="gates",
        help="what one step is (default gates)",
    )
    job.add_argument(
        "--tolerance",
        type=_number(1),
        default=1e-6,
        help="the widest interval that counts as a number (default 1e-6)",
    )
    _add_work_limit(job)
    job.add_argument("--no-twirl", action="store_true", help="refuse in place of approximating")


def make_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    parser = _Parser(
        prog="qiskit-markov-errors",
        description=(
            "Work out exactly how errors accumulate in a circuit, and rewrite it so that fewer do."
        ),
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="optimise and analyse an adder and a Deutsch–Jozsa circuit")
    analyze = _add_job(
        commands, "analyze", "report how often a circuit goes wrong, and which gates cause it"
    )
    _add_chain_options(analyze)
    analyze.add_argument(
        "--observable",
        metavar="PAULIS",
        help='a value to report and to blame, such as ZZI or "0.5 Z0 Z1 - X2"',
    )
    analyze.add_argument(
        "--counts", metavar="FILE", help="measured counts to compare with, as JSON or CSV"
    )
    analyze.add_argument(
        "--gamma",
        type=_number(1),
        default=0.05,
        help="the risk γ of passing δ that the row 'max gates' accepts (default 0.05)",
    )
    analyze.add_argument(
        "--quick",
        action="store_true",
        help="leave out the rows about D and wide intervals, which can take minutes",
    )
    analyze.add_argument(
        "--show",
        choices=["curves", "counts", "budget", "map"],
        help="what --plot and --csv hold (default: counts with --counts or without D, else curves)",
    )
    optimize = _add_job(commands, "optimize", "rewrite a circuit so that it errs less")
    _add_state_options(optimize)
    _add_pictures(optimize)
    optimize.add_argument(
        "-o", "--output", metavar="FILE", help="where to write it: .qasm, .qasm2, .qasm3 or .qpy"
    )
    optimize.add_argument(
        "--objective",
        choices=["auto", "max_error", "error", "failure", "any_fault"],
        default="auto",
        help="what to lower (default auto)",
    )
    kept = optimize.add_mutually_exclusive_group()
    kept.add_argument(
        "--preserve",
        choices=["operator", "state", "counts"],
        default="operator",
        help="what must stay the same; state and counts start from all zeros (default operator)",
    )
    kept.add_argument(
        "--observable",
        metavar="PAULIS",
        help='preserve only this value from all zeros, such as ZZI or "0.5 Z0 Z1 - X2"',
    )
    optimize.add_argument(
        "--approximate",
        action="store_true",
        help="leave out small rotations where making them costs more than it gives",
    )
    optimize.add_argument(
        "--iterations",
        type=_count(0),
        help="the moves in each restart (default: grows with the circuit)",
    )
    optimize.add_argument(
        "--restarts", type=_count(1), default=1, help="the independent runs (default 1)"
    )
    validate = _add_job(commands, "validate", "compare the numbers with Aer's")
    _add_chain_options(validate)
    validate.add_argument(
        "--shots", type=_count(1), default=4000, help="Aer's shots (default 4000)"
    )
    validate.add_argument(
        "--quantities",
        action="extend",
        type=_items,
        metavar="KEY,...",
        help="compare only these, such as failure_probability,fidelity (default all)",
    )
    sample = _add_job(commands, "sample", "draw shots from the exact noisy distribution")
    sample.add_argument("--shots", type=_count(1), default=1024, help="how many (default 1024)")
    sample.add_argument("-o", "--output", metavar="FILE", help="for the counts: .json or .csv")
    _add_work_limit(sample)
    fit = _add_job(commands, "fit", "learn the noise from measured counts, starting from the given")
    fit.add_argument("counts", help="what was measured for the circuit, as JSON or CSV")
    fit.add_argument("more", nargs="*", metavar="circuit counts", help="further runs")
    fit.add_argument(
        "--vary",
        action="extend",
        type=_items,
        metavar="KIND,...",
        help=(
            "any of one_qubit_gates, two_qubit_gates, readout, relaxation, detuning and zz "
            "(default two_qubit_gates,readout)"
        ),
    )
    fit.add_argument("-o", "--output", metavar="FILE", help="for the fitted noise: .json")
    _add_work_limit(fit)
    _add_pictures(fit)
    return parser
