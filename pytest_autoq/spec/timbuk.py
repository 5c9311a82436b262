"""Reads and writes `.aut` files in the Timbuk format, as AutoQ uses it. docs/specs.md describes our added leaves."""

from __future__ import annotations

import cmath
import os
import re
from pathlib import Path
from typing import NoReturn

from gmpy2 import mpz

from pytest_autoq import limits
from pytest_autoq.amplitudes.exact import Exact, Scalar, reduced
from pytest_autoq.automata.nondeterministic.store import TreeAutomaton
from pytest_autoq.errors import InputError
from pytest_autoq.spec.tables import layered
from pytest_autoq.storing import write_atomically

_NAME = r"[^\s(),\[\]]+"
_INNER = re.compile(rf"\s*\[\s*([0-9]{{1,9}})\s*\]\s*\(\s*({_NAME})\s*,\s*({_NAME})\s*\)\s*->\s*({_NAME})\s*")
_LEAF = re.compile(rf"\s*\[([^\]]*)\]\s*(?:\(\s*\)\s*)?->\s*({_NAME})\s*")
_HEADER = re.compile(r"\s*(Ops|Automaton|States|Final\s+States|Root\s+States|Transitions)(?:\s+(.*))?")
_WHOLE = re.compile(r"\s*[+-]?[0-9]+\s*")
_EXACT = re.compile(r"\s*exact\s+([0-9]{1,7})\s+([0-9]+)((?:\s+[0-9]+:-?[0-9]+)*)\s*")
_COMMENT = re.compile(r"(?://|#).*")


def read(text: str, name: str) -> TreeAutomaton:
    """Parses the text of an `.aut` file. `name` is the file's name in error messages."""
    roots: list[str] = []
    inner: dict[str, list[tuple[str, str]]] = {}
    leaves: dict[str, list[Scalar]] = {}
    qubit_of: dict[str, tuple[int, int]] = {}
    in_transitions = False

    def refuse(number: int, column: int, cause: str) -> NoReturn:
        raise InputError(f"{name}:{number}:{column + 1}: {cause}") from None

    for number, line in enumerate(_COMMENT.sub("", text).split("\n"), start=1):
        if in_transitions and (match := _INNER.fullmatch(line)):
            qubit, low, high, state = match.groups()
            inner.setdefault(state, []).append((low, high))
            if qubit_of.setdefault(state, (int(qubit), number))[0] != int(qubit):
                refuse(number, match.start(1), f"state {state} is on qubit {qubit_of[state][0]} and on qubit {qubit}")
        elif in_transitions and (match := _LEAF.fullmatch(line)):
            try:
                leaves.setdefault(match[2], []).append(_amplitude(match[1]))
            except InputError as error:
                refuse(number, match.start(1), str(error))
        elif not in_transitions and (match := _HEADER.fullmatch(line)):
            in_transitions = match[1] == "Transitions"
            if in_transitions and (match[2] or "").strip():
                refuse(number, match.start(2), "each transition needs a line of its own")
            if match[1].startswith(("Final", "Root")):
                roots += [root.partition(":")[0] for root in (match[2] or "").split()]
        elif line.strip():
            wanted = "[1](low, high) -> state or [a,b,c,d,k] -> state" if in_transitions else "a Timbuk heading"
            refuse(number, len(line) - len(line.lstrip()), f"expected {wanted}, found {line.strip()[:40]!r}")
    if not roots or not in_transitions:
        refuse(number, 0, f"the file ends without a `{'Transitions' if roots else 'Final States'}` line")
    for state, pairs in inner.items():
        qubit, number = qubit_of[state]
        if state in roots and qubit != 1:
            refuse(number, 0, f"the final state {state} is on qubit {qubit}, not on qubit 1")
        for child in {child: None for pair in pairs for child in pair}:
            if child not in inner and child not in leaves:
                refuse(number, 0, f"state {state} leads to state {child}, which has no transition")
            if child in inner and qubit_of[child][0] != qubit + 1:
                refuse(
                    number, 0, f"state {state} on qubit {qubit} leads to state {child} on qubit {qubit_of[child][0]}"
                )
    try:
        return layered(roots, inner, leaves)
    except InputError as error:
        refuse(number, 0, str(error))


def _amplitude(text: str) -> Scalar:
    limits.NUMBER_BITS.check(3 * len(text), "a leaf")
    fields = text.split(",")
    if len(fields) == 5 and all(map(_WHOLE.fullmatch, fields)):
        *wholes, power = [mpz(field.strip()) for field in fields]
        limits.NUMBER_BITS.check(abs(power) // 2, "the power of √2 in a leaf")
        return reduced(3, dict(enumerate(wholes)), mpz(1)).times_sqrt2(-int(power))
    if match := _EXACT.fullmatch(text):
        order, terms = int(match[1]), [[mpz(part) for part in term.split(":")] for term in match[3].split()]
        limits.QUBITS.check(order, "the order of a root of unity")
        powers = {int(power): whole for power, whole in terms}
        if order and mpz(match[2]) and len(powers) == len(terms) and all(p.bit_length() < order for p in powers):
            return reduced(order, powers, mpz(match[2]))
    elif text.split()[:1] == ["float"]:
        try:
            real, imag = map(float, text.split()[1:])
        except ValueError:
            pass
        else:
            if cmath.isfinite(value := complex(real, imag)):
                return value
    raise InputError(f"a leaf is five integers [a,b,c,d,k], for (a + bω + cω² + dω³)/√2^k, not [{text[:40]}]")


def _leaf_text(amplitude: Scalar) -> str:
    if not isinstance(amplitude, Exact):
        return f"[float {amplitude.real!r} {amplitude.imag!r}]"
    if amplitude.order > 3 or amplitude.denominator.bit_count() > 1:
        terms = "".join([f" {mpz(power)}:{whole}" for power, whole in amplitude.terms])
        return f"[exact {amplitude.order} {amplitude.denominator}{terms}]"
    wholes = {power << (3 - amplitude.order): whole for power, whole in amplitude.terms}
    return (
        f"[{','.join([str(wholes.get(power, 0)) for power in range(4)])},{2 * amplitude.denominator.bit_length() - 2}]"
    )


def write(automaton: TreeAutomaton, path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() != ".aut":
        raise InputError(f"a set of states is saved as a file whose name ends in .aut, not as {path!r}")
    if not automaton.tables or not automaton.tables[0][0]:
        raise InputError("the .aut format cannot hold an empty set, or a set on no qubits")
    lines, first = [], 0
    for qubit, table in enumerate(automaton.tables, start=1):
        below = first + len(table)
        lines += [
            f"[{qubit}]({below + a}, {below + b}) -> {first + s}" for s, pairs in enumerate(table) for a, b in pairs
        ]
        first = below
    leaves = [(_leaf_text(a), first + state) for state, amplitudes in enumerate(automaton.leaves) for a in amplitudes]
    symbols = [f"[{qubit + 1}]:2" for qubit in range(len(automaton.tables))] + [f"{s}:0" for s in dict(leaves)]
    states = " ".join(map(str, range(first + len(automaton.leaves))))
    head = [f"Ops {' '.join(symbols)}", "Automaton states", f"States {states}", "Final States 0", "Transitions"]
    try:
        write_atomically(Path(path), "\n".join([*head, *lines, *[f"{text} -> {state}" for text, state in leaves], ""]))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
