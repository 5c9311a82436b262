"""Reads the operands and flags of each command."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

from pytest_autoq.errors import InputError
from pytest_autoq.options import OPTIONS, STATES_HELP, Check, Option, options_of


class _Command(NamedTuple):
    purpose: str
    operands: tuple[str, ...]
    check: Check


_TRIPLE = ("PRE", "CIRCUIT", "POST")
_COMMANDS = {
    "check": _Command("prove that CIRCUIT takes every state of PRE into POST", _TRIPLE, Check.TRIPLE),
    "equiv": _Command("prove that two circuits are equivalent", ("A", "B"), Check.EQUIVALENCE),
    "run": _Command("print the states that CIRCUIT makes of PRE", ("PRE", "CIRCUIT"), Check.RUN),
    "mutate": _Command("plant bugs in CIRCUIT, and list those that PRE and POST miss", _TRIPLE, Check.MUTATION),
}
_CIRCUIT = "an OpenQASM 2 or 3 file"
_OPERANDS = {
    "PRE": f"the inputs: {STATES_HELP}",
    "POST": f"the allowed outputs: {STATES_HELP}",
    "CIRCUIT": _CIRCUIT,
    "A": f"the reference: {_CIRCUIT}",
    "B": f"the circuit to compare with it: {_CIRCUIT}",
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
    """Returns the command, its operands, and the options that were given, under the names that the check uses."""
    # argparse takes the state -|1> for a flag, unless it has a space in it.
    words = [f" {word}" if word[:1] == "-" and word[:2] != "--" and "|" in word else word for word in argv]
    # A flag whose value is optional, such as a bare --coherent, would take the operand after it for its value.
    optional = [_flag(option) for option in OPTIONS.values() if option.metavar and True in option.values]
    for index, (word, following) in enumerate(pairwise(words)):
        if word in optional and following.lower() not in ("true", "false", "none"):
            words[index] = f"{word}=true"
    given = vars(_parser().parse_args(words))
    command = given.pop("command")
    given.pop("json", None)
    operands = [given.pop(name) for name in _COMMANDS[command].operands]
    typed = {name: text for name, text in given.items() if name in OPTIONS and isinstance(text, str)}
    return command, operands, given | {name: OPTIONS[name].read(text) for name, text in typed.items()}


def _parser() -> argparse.ArgumentParser:
    statuses = "Exit status: 0 proved, 1 refuted (or weak, with --strict), 2 bad input, 3 unknown."
    shared: dict[str, Any] = {"epilog": statuses, "allow_abbrev": False, "argument_default": argparse.SUPPRESS}
    parser = _Parser(prog="autoq", description="Prove things about quantum circuits.", **shared)
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    _add_flag(parser, OPTIONS["strict"])
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in _COMMANDS.items():
        subparser = commands.add_parser(name, help=command.purpose, description=command.purpose, **shared)
        for operand in command.operands:
            subparser.add_argument(operand, help=_OPERANDS[operand])
        for option in options_of(command.check).values():
            _add_flag(subparser, option)
        subparser.add_argument("--json", action="store_true", help="print the answer as JSON")
    commands.choices["run"].add_argument("--output", metavar="FILE", help="also save the whole set as a .aut file")
    commands.choices["mutate"].add_argument(
        "--min-score", type=float, metavar="SHARE", help="exit with 1 if less than this share, 0 to 1, is caught"
    )
    return parser


def _add_flag(parser: argparse.ArgumentParser, option: Option) -> None:
    form: dict[str, Any] = {"metavar": option.metavar, "action": "append" if option.entry else "store"}
    if option.metavar is None:
        form = {"action": "store_true"}
    elif True in option.values:
        form |= {"nargs": "?", "const": "true"}
    parser.add_argument(_flag(option), dest=option.name, help=option.help, **form)


def _flag(option: Option) -> str:
    return f"--{option.entry or option.name}".replace("_", "-")
