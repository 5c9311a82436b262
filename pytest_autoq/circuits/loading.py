"""Reads a circuit of any accepted kind."""

from __future__ import annotations

import os
import reprlib
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from pytest_autoq import run_context, textfile
from pytest_autoq.circuits.alignment import ordered
from pytest_autoq.circuits.building import reading
from pytest_autoq.circuits.model import Program
from pytest_autoq.circuits.qasm import check_convention, read_qasm
from pytest_autoq.errors import InputError


class LoadedCircuit:
    """Holds a circuit that has been read. Every check takes it in place of its source.

    `len()` counts its standard gates, measured qubits and resets, with definitions and repetitions expanded.

    Examples:
        >>> from pytest_autoq import load_circuit
        >>> circuit = load_circuit("qreg q[3]; h q; cx q[0], q[1];")
        >>> circuit.num_qubits, len(circuit)
        (3, 4)
    """

    __slots__ = ("_program",)

    def __init__(self, program: Program) -> None:
        self._program = program

    @property
    def num_qubits(self) -> int:
        """This is the number of qubits, idle ones included."""
        return self._program.num_qubits

    def __len__(self) -> int:
        return self._program.length

    def __repr__(self) -> str:
        return f"<circuit of {len(self):,} operations on {self.num_qubits:,} qubits>"


def load_circuit(
    source: object, *, qubits: Iterable[object] | None = None, u: Literal["qiskit", "specification"] | None = None
) -> LoadedCircuit:
    """Reads a circuit once, so that many checks can share the work.

    Args:
        source: A Cirq circuit, operation or op tree, OpenQASM 2 or 3 text, the path of an OpenQASM file, a Qiskit
            `QuantumCircuit`, or an object that a `pytest_autoq_load_circuit` hook converts.
        qubits: All the qubits in the order that specifications will use, idle ones included: Cirq qubits, or else
            names or positions.
        u: Whose phase OpenQASM 3's `U`, `u2` and `u3` have. It is `"qiskit"` unless a marker or a flag says otherwise.

    Returns:
        The circuit, which every check takes in place of `source`.

    Raises:
        InputError: If `source` is not a circuit or holds something that is not supported, or if an option cannot be
            used.

    Examples:
        >>> from pytest_autoq import load_circuit, run
        >>> circuit = load_circuit("qreg a[1]; qreg b[1]; x a;", qubits=["b[0]", "a[0]"])
        >>> print(run("|00>", circuit))
        |01⟩
    """
    __tracebackhide__ = True
    try:
        program = read_program(source, u)
        return LoadedCircuit(program if qubits is None else ordered(program, qubits))
    except InputError as error:
        raise error.with_traceback(None) from error.__cause__


def read_program(source: object, u: str | None = None) -> Program:
    """Reads a circuit of any accepted kind into the form that the provers take."""
    if u is not None:
        check_convention(u)
    program = _read_known(source, u)
    convert = run_context.current().convert_circuit
    if program is None and convert is not None and (converted := convert(source)) is not None:
        program = _read_known(converted, u)
        if program is None:
            raise InputError(f"pytest_autoq_load_circuit returned {_described(converted)}, which is not a circuit")
    if program is None:
        raise InputError(
            f"{_described(source)} is not a circuit. Give a Cirq circuit, operation or op tree, OpenQASM text, the "
            "path of an OpenQASM file or a Qiskit QuantumCircuit, or add the type with the pytest_autoq_load_circuit "
            "hook"
        )
    return program


def _described(source: object) -> str:
    return f"{reprlib.repr(source)} (of type {type(source).__name__})"


def _read_known(source: object, u: str | None) -> Program | None:
    """Reads a source of a built-in kind, and returns None for any other."""
    if isinstance(source, LoadedCircuit):
        source = source._program
    if isinstance(source, Program):
        return source.other_reading.read() if source.other_reading and u == "specification" else source
    if isinstance(source, str) and _is_text(source):
        return read_qasm(source, "<qasm>", lambda name: _read_include(Path(name)), u)
    if isinstance(source, str | os.PathLike):
        path = Path(os.fsdecode(source))
        return read_qasm(textfile.read_text(path), str(path), lambda name: _read_include(path.parent / name), u)
    # An object of a framework's type can exist only once the framework is imported.
    if "qiskit" in sys.modules and isinstance(source, sys.modules["qiskit"].QuantumCircuit):
        from pytest_autoq.circuits.from_qiskit import read_qiskit

        with reading():
            return read_qiskit(source)
    if "cirq" in sys.modules:
        from pytest_autoq.circuits.from_cirq import read_cirq

        with reading():
            return read_cirq(source)
    return None


def _is_text(source: str) -> bool:
    if "\n" in source or not source.strip():
        return True
    return (";" in source or source.lstrip().startswith("OPENQASM ")) and not os.path.isfile(source)


def _read_include(path: Path) -> str:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is not a regular file")
    return textfile.read_text(path)
