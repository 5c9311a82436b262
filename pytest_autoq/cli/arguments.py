"""The operands and flags of each command."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

from pytest_autoq.errors import InputError
from pytest_autoq.verify.option_text import TYPED_OPTIONS, option_value


class _Command(NamedTuple):
    purpose: str
    operands: tuple[str, ...]
    flags: tuple[str, ...]


_TRIPLE_FLAGS = ("equal", "up-to", "qubits", "drop-final-measurements", "invariant", "coherent", "u", "atol", "timeout")
_COMMANDS = {
    "check": _Command(
        "prove that CIRCUIT takes every state of PRE into POST", ("PRE", "CIRCUIT", "POST"), _TRIPLE_FLAGS
    ),
    "equiv": _Command(
        "prove that two circuits are equivalent",
        ("A", "B"),
        ("up-to", "inputs", "permutation", "ignore", "ignore-bits", "qubits", "u", "atol", "timeout"),
    ),
    "run": _Command(
        "print the states that CIRCUIT makes of PRE",
        ("PRE", "CIRCUIT"),
        ("qubits", "drop-final-measurements", "u", "timeout", "output"),
    ),
    "mutate": _Command(
        "plant bugs in CIRCUIT, and list those that PRE and POST miss",
        ("PRE", "CIRCUIT", "POST"),
        (*_TRIPLE_FLAGS, "mutants", "seed", "min-score"),
    ),
}
_STATES = "Dirac text, or a .hsl or .aut file"
_CIRCUIT = "an OpenQASM 2 or 3 file"
_OPERANDS = {
    "PRE": f"the inputs: {_STATES}",
    "POST": f"the allowed outputs: {_STATES}",
    "CIRCUIT": _CIRCUIT,
    "A": f"the reference: {_CIRCUIT}",
    "B": f"the circuit to compare with it: {_CIRCUIT}",
}
_FLAGS: dict[str, dict[str, Any]] = {
    "equal": {"action": "store_true", "help": "also require that all of POST is reached"},
    "up-to": {
        "metavar": "WHAT",
        "help": "none, global_phase, scale or, for equiv, measurement (default: none; for equiv, global_phase)",
    },
    "qubits": {"metavar": "LIST", "help": "the qubits from left to right, by name or position: 'b[0],a[0]' or 1,0"},
    "drop-final-measurements": {"action": "store_true", "help": "leave out the measurements that end the circuit"},
    "invariant": {
        "action": "append",
        "dest": "invariants",
        "metavar": "STATES",
        "help": f"once for each while loop, in source order: {_STATES}",
    },
    "coherent": {
        "nargs": "?",
        "const": "true",
        "metavar": "BOOL",
        "help": "true: all inputs share one factor in each branch of the measurements; false: they need not",
    },
    "u": {"metavar": "READING", "help": "the phase of OpenQASM's U gate: qiskit (the default) or specification"},
    "inputs": {"metavar": "STATES", "help": f"compare on these inputs only: {_STATES}"},
    "permutation": {"metavar": "LIST", "help": "for each qubit of A, its position in B's output: 1,0,2"},
    "ignore": {"metavar": "LIST", "help": "output positions that hold garbage: 2,3"},
    "ignore-bits": {"metavar": "LIST", "help": "classical bits or registers to leave uncompared: 'c[0],flags'"},
    "atol": {"metavar": "DISTANCE", "help": "how far apart approximate states may be (default: 1e-6)"},
    "timeout": {"metavar": "SECONDS", "help": "time for one check (default: 60)"},
    "output": {"metavar": "FILE", "help": "also save the whole set as a .aut file"},
    "mutants": {"type": int, "metavar": "N", "help": "how many bugs to plant (default: 100)"},
    "seed": {"type": int, "metavar": "N", "help": "chooses the bugs (default: 0)"},
    "min-score": {"type": float, "metavar": "SHARE", "help": "exit with 1 if less than this share, 0 to 1, is caught"},
}
_STRICT: dict[str, Any] = {
    "action": "store_true",
    "help": "exit with 1 on a weak proof: one that holds, and may not be what its author meant",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\n{self.format_usage().rstrip()}")


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version  # Slow to import, and argparse's own action would need it on every run.

        print(f"autoq {version('pytest-autoq')}")
        parser.exit()


def parse(argv: Sequence[str]) -> tuple[str, list[str], dict[str, Any]]:
    """The command, its operands, and the options that were given, named as the check names them."""
    # argparse takes the state -|1> for a flag, unless it has a space in it.
    words = [f" {word}" if word[:1] == "-" and word[:2] != "--" and "|" in word else word for word in argv]
    # A bare --coherent would take the operand after it for its value.
    for index, (word, following) in enumerate(pairwise(words)):
        if word == "--coherent" and following.lower() not in ("true", "false", "none"):
            words[index] = "--coherent=true"
    given = vars(_parser().parse_args(words))
    command = given.pop("command")
    given.pop("json", None)
    operands = [given.pop(name) for name in _COMMANDS[command].operands]
    typed = {name: text for name, text in given.items() if name in TYPED_OPTIONS and isinstance(text, str)}
    return command, operands, given | {name: option_value(name, text) for name, text in typed.items()}


def _parser() -> argparse.ArgumentParser:
    statuses = "Exit status: 0 proved, 1 refuted (or weak, with --strict), 2 bad input, 3 unknown."
    shared: dict[str, Any] = {"epilog": statuses, "allow_abbrev": False, "argument_default": argparse.SUPPRESS}
    parser = _Parser(prog="autoq", description="Prove things about quantum circuits.", **shared)
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    parser.add_argument("--strict", **_STRICT)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in _COMMANDS.items():
        subparser = commands.add_parser(name, help=command.purpose, description=command.purpose, **shared)
        for operand in command.operands:
            subparser.add_argument(operand, help=_OPERANDS[operand])
        for flag in command.flags:
            subparser.add_argument(f"--{flag}", **_FLAGS[flag])
        subparser.add_argument("--strict", **_STRICT)
        subparser.add_argument("--json", action="store_true", help="print the answer as JSON")
    return parser
