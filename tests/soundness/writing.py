"""Writes the oracle's programs in one plain way, as OpenQASM 3 or as Cirq circuits, for cases that test the provers."""

import math
from fractions import Fraction

import cirq
import numpy as np
import sympy

from tests.soundness.oracle import If, Linear, Measure, Op, Reset, While, steps

_HEADER = """OPENQASM 3.0;
include "stdgates.inc";
"""
TWO_QUBIT_ROTATIONS = """gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }
gate rxx(t) a, b { h a; h b; rzz(t) a, b; h a; h b; }
"""


def parameters(program):
    return sorted({a.name for s in steps(program) if isinstance(s, Op) for a in s.arguments if isinstance(a, Linear)})


def written(rng, width, *programs, cirq_only=False):
    """All in one framework, so that classical bits match by name."""
    every = [step for program in programs for step in steps(program)]
    needs_cirq = cirq_only or any(isinstance(step, Op) and step.name in ("matrix", "add") for step in every)
    needs_qasm = any(
        isinstance(step, While)
        or (isinstance(step, If) and isinstance(step.condition, tuple))
        or (isinstance(step, If) and (step.otherwise or not all(isinstance(inner, Op) for inner in step.body)))
        for step in every
    )
    write = as_cirq if needs_cirq or (not needs_qasm and rng.random() < 0.3) else as_qasm
    return [write(program, width) for program in programs]


def qasm(width, body):
    return f"{_HEADER}qubit[{width}] q;\nbit[{max(width, 4)}] c;\n{body}"


def as_qasm(program, width):
    text = "".join(_statement(step) + "\n" for step in program)
    inputs = "".join(f"input float {name};\n" for name in parameters(program))
    definitions = TWO_QUBIT_ROTATIONS if "rzz" in text or "rxx" in text else ""
    return qasm(width, definitions + inputs + text)


def _block(program):
    return "{ " + " ".join(map(_statement, program)) + " }"


def _statement(step):
    match step:
        case Measure(qubit, bit):
            return f"c[{bit}] = measure q[{qubit}];"
        case Reset(qubit):
            return f"reset q[{qubit}];"
        case If(condition, value, body, otherwise):
            rest = f" else {_block(otherwise)}" if otherwise else ""
            return f"if ({_condition_text(condition)} == {value}) {_block(body)}{rest}"
        case While(measure, value, body):
            return f"{_statement(measure)} while ({'' if value else '!'}c[{measure.bit}]) {_block([*body, measure])}"
    return gate_text(step)


def gate_text(step):
    modifiers = "".join("ctrl @ " if value else "negctrl @ " for _, value in step.controls)
    name = (modifiers + step.name.replace("sxdg", "inv @ sx")).replace("ctrl @ x", "cx", modifiers == "ctrl @ ")
    angles = f"({', '.join(map(angle_text, step.arguments))})" if step.arguments else ""
    return f"{name}{angles} {', '.join(f'q[{qubit}]' for qubit in step.qubits)};"


def _condition_text(condition):
    if isinstance(condition, int):
        return f"c[{condition}]"
    return f"({_condition_text(condition[1])} {condition[0]} {_condition_text(condition[2])})"


def angle_text(angle):
    if isinstance(angle, Linear):
        return f"{angle.factor} * {angle.name} + {angle_text(angle.offset)}"
    if isinstance(angle, float):
        return repr(angle * math.pi)
    return f"{Fraction(angle).numerator} * pi / {Fraction(angle).denominator}"


class Affine(cirq.ArithmeticGate):
    def __init__(self, width, factor, constant):
        self.width, self.factor, self.constant = width, factor, constant

    def registers(self):
        return [[2] * self.width]

    def with_registers(self, *registers):
        return Affine(len(registers[0]), self.factor, self.constant)

    def apply(self, value):
        return self.factor * value + self.constant

    def __repr__(self):
        return f"Affine({self.width}, {self.factor}, {self.constant})"


_CIRQ_GATES = {
    "x": lambda: cirq.X,
    "y": lambda: cirq.Y,
    "z": lambda: cirq.Z,
    "h": lambda: cirq.H,
    "s": lambda: cirq.S,
    "sdg": lambda: cirq.S**-1,
    "t": lambda: cirq.T,
    "tdg": lambda: cirq.T**-1,
    "sx": lambda: cirq.X**0.5,
    "sxdg": lambda: cirq.X**-0.5,
    "swap": lambda: cirq.SWAP,
    "rx": lambda t: cirq.XPowGate(exponent=t, global_shift=-0.5),
    "ry": lambda t: cirq.YPowGate(exponent=t, global_shift=-0.5),
    "rz": lambda t: cirq.ZPowGate(exponent=t, global_shift=-0.5),
    "p": lambda t: cirq.Z**t,
    "rzz": lambda t: cirq.ZZPowGate(exponent=t, global_shift=-0.5),
    "rxx": lambda t: cirq.XXPowGate(exponent=t, global_shift=-0.5),
}


def as_cirq(program, width):
    circuit = [cirq.I.on_each(cirq.LineQubit.range(width))]
    for step in program:
        match step:
            case Measure(qubit, bit):
                circuit.append(cirq.measure(cirq.LineQubit(qubit), key=f"c{bit}"))
            case Reset(qubit):
                circuit.append(cirq.reset(cirq.LineQubit(qubit)))
            case If(bit, value, body):
                condition = f"c{bit}" if value else sympy.Eq(sympy.Symbol(f"c{bit}"), 0)
                circuit += [each.with_classical_controls(condition) for op in body for each in _operations(op)]
            case _:
                circuit += _operations(step)
    return cirq.Circuit(circuit, strategy=cirq.InsertStrategy.NEW)


def _exponent(angle):
    if isinstance(angle, Linear):
        return sympy.Rational(angle.factor) * sympy.Symbol(angle.name) / sympy.pi + sympy.Rational(angle.offset)
    return float(angle)


def _operations(op):
    if op.name == "U":
        parts = [("p", op.arguments[2]), ("ry", op.arguments[0]), ("p", op.arguments[1])]
        return [_operations(op._replace(name=name, arguments=(angle,)))[0] for name, angle in parts]
    if op.name == "gphase":
        flip = Op("x", (next(q for q in [*op.qubits, 0]),))
        if op.controls:
            flips = _operations(flip) * (1 - op.controls[0][1])
            return [*flips, *_operations(Op("p", flip.targets, op.arguments, op.controls[1:])), *flips]
        if isinstance(op.arguments[0], Linear):
            return [*_operations(flip), *_operations(Op("p", (0,), op.arguments))] * 2
        return [cirq.global_phase_operation(np.exp(1j * np.pi * float(op.arguments[0])))]
    if op.name == "matrix":
        gate = cirq.MatrixGate(np.array(op.arguments[0]))
    elif op.name == "add":
        gate = Affine(len(op.targets), *op.arguments)
    else:
        gate = _CIRQ_GATES[op.name](*map(_exponent, op.arguments))
    operation = gate.on(*map(cirq.LineQubit, op.targets))
    controls = [cirq.LineQubit(qubit) for qubit, _ in op.controls]
    return [operation.controlled_by(*controls, control_values=[v for _, v in op.controls]) if controls else operation]
