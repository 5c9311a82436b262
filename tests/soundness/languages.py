"""Writes a program as users of each language do, and says what the written program means."""

import re
from fractions import Fraction
from typing import NamedTuple

from tests.soundness import frameworks
from tests.soundness.oracle import (
    REGISTER,
    Assign,
    If,
    Linear,
    Loop,
    Measure,
    Op,
    Repeat,
    Reset,
    Table,
    bits_read,
    has,
    steps,
)
from tests.soundness.writing import TWO_QUBIT_ROTATIONS, angle_text, gate_text, parameters

LANGUAGES = ["cirq", "cirq", "qiskit", "qiskit", "qasm3", "qasm3", "qasm2", "hqslib1"]


class Meaning(NamedTuple):
    program: list
    bits: list
    """The names of the classical bits that are declared, by their numbers in the program."""
    language: str


class UnwritableError(Exception):
    """The language cannot say this."""


def write(case, name, program, width, *, bits=0, values=None, languages=LANGUAGES, means=True):
    """Defines `name` in the case, with at least `bits` classical bits.

    Symbolic angles are bound to `values` in the language's own way, and without values they stay free. Returns the
    meaning, if `means` asks for it.
    """
    used = [0 if bit == REGISTER else bit for step in steps(program) for bit in _bits_of(step) - {None}]
    bits = max(bits, max(used, default=-1) + 1)
    for language in [*case.rng.sample(languages, len(languages)), "qasm3"]:
        writer = _WRITERS[language](case.rng, width, bits, values)
        try:
            source = writer.source(name, program)
        except UnwritableError:
            continue
        if isinstance(writer, _Qasm):
            case.define(**{name: source})
            return Meaning(bound(program, values or {}), list(map(writer.bit, range(bits))), language)
        case.execute(source)
        if not means:
            return None
        return Meaning(*(frameworks.of_cirq if language == "cirq" else frameworks.of_qiskit)(case[name]), language)
    raise AssertionError("OpenQASM 3 can say everything")


def _bits_of(step):
    return {getattr(step, "bit", None), *bits_read(getattr(step, "condition", None))}


def bound(program, values):
    """With numbers for the symbolic angles that have values, which are in units of π."""

    def number(angle):
        is_bound = isinstance(angle, Linear) and angle.name in values
        return Fraction(angle.factor) * values[angle.name] + angle.offset if is_bound else angle

    def one(step):
        if isinstance(step, Op):
            return step._replace(arguments=tuple(map(number, step.arguments)))
        blocks = [field for field in ("body", "otherwise") if field in step._fields]
        return step._replace(**{field: bound(getattr(step, field), values) for field in blocks})

    return list(map(one, program))


class _Writer:
    def __init__(self, rng, width, bits, values):
        self.rng, self.width, self.bits, self.values = rng, width, bits, values or {}
        self.register = rng.choice("ccccm")
        self.definitions = []

    def bit(self, bit):
        return f"{self.register}[{bit}]"

    def lines(self, program):
        return [line for step in program for line in self.step(step)]

    def fresh(self, stem, definition):
        """A new name. The definition has {0} in its place."""
        name = f"{stem}{len(self.definitions)}"
        self.definitions.append(definition.format(name))
        return name

    def wraps(self, op):
        """Whether to put the gate in a sub-circuit of its own, below its controls."""
        return parameters([op]) and self.rng.random() < 0.7


class _Qasm(_Writer):
    def condition(self, condition):
        match condition:
            case Table((), (value,)):
                return str(value)
            case (symbol, left, right):
                return f"({self.condition(left)} {symbol} {self.condition(right)})"
        return self.register if condition == REGISTER else self.bit(condition)


class _Qasm3(_Qasm):
    def source(self, _, program):
        body = "\n".join(self.lines(program))
        head = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{self.width}] q;"]
        head += [f"bit[{self.bits}] {self.register};"] * bool(self.bits)
        for name in parameters(program):
            value = self.values.get(name)
            head.append(f"input float {name};" if value is None else f"const float {name} = {angle_text(value)};")
        rotations = any(isinstance(step, Op) and step.name in ("rzz", "rxx") for step in steps(program))
        return "\n".join([*head, *[TWO_QUBIT_ROTATIONS] * rotations, *self.definitions, body, ""])

    def block(self, program):
        return "{ " + " ".join(self.lines(program)) + " }"

    def test(self, condition, value):
        text = self.condition(condition)
        is_bare = condition != REGISTER and self.rng.random() < 0.5
        return "!" * (not value) + text if is_bare else f"{text} == {value}"

    def step(self, step):
        match step:
            case Measure(qubit, bit):
                return [
                    self.rng.choice(["{1} = measure q[{0}];", "measure q[{0}] -> {1};"]).format(qubit, self.bit(bit))
                ]
            case Reset(qubit):
                return [f"reset q[{qubit}];"]
            case Assign(bit, condition):
                return [f"{self.bit(bit)} = {self.condition(condition)};"]
            case If(condition, value, body, otherwise):
                rest = f" else {self.block(otherwise)}" if otherwise else ""
                return [f"if ({self.test(condition, value)}) {self.block(body)}{rest}"]
            case Loop(condition, value, body):
                return [f"while ({self.test(condition, value)}) {self.block(body)}"]
            case Repeat(count, body) if self.rng.random() < 0.5:
                return [f"for uint round in [1:{count}] {self.block(body)}"]
            case Repeat(count, body):
                counter = self.fresh("i", "uint[3] {0} = 0;")
                return [f"while ({counter} < {count}) {{", *self.lines(body), f"{counter} += 1; }}"]
        if self.wraps(step):
            operands = ", ".join("ab"[: len(step.targets)])
            step = step._replace(name=self.fresh("g", f"gate {{0}}(t) {operands} {{{{ {step.name}(t) {operands}; }}}}"))
        return [gate_text(step)]


_QELIB1 = "cx cy cz ch csx cswap crx cry crz cp ccx ccz"


class _Qasm2(_Qasm):
    """A condition reads a whole register, so a bit that is tested alone needs a register of its own."""

    LIBRARY = "qelib1.inc"
    is_split = False

    def source(self, _, program):
        if parameters(program) and not self.values:
            raise UnwritableError
        self.is_split = self.splits({step.condition for step in steps(program) if isinstance(step, If)})
        sizes = {f"c{bit}": 1 for bit in range(self.bits)} if self.is_split else {self.register: self.bits}
        head = ["OPENQASM 2.0;", f'include "{self.LIBRARY}";', f"qreg q[{self.width}];"]
        head += [f"creg {name}[{size}];" for name, size in sizes.items() if size]
        return "\n".join([*head, *self.lines(bound(program, self.values)), ""])

    def splits(self, conditions):
        if REGISTER in conditions and len(conditions) > 1:
            raise UnwritableError
        return self.bits > 1 and bool(conditions - {REGISTER})

    def bit(self, bit):
        return f"c{bit}[0]" if self.is_split else super().bit(bit)

    def tested(self, condition):
        return re.sub(r"\[0\]", "", self.condition(condition))

    def step(self, step):
        match step:
            case Measure(qubit, bit):
                return [f"measure q[{qubit}] -> {self.bit(bit)};"]
            case Reset(qubit):
                return [f"reset q[{qubit}];"]
            case Repeat(count, body):
                return self.lines(body * count)
            case If(int() | str() as condition, value, body, []) if not has(body, Measure | If | Assign):
                return [f"if({self.tested(condition)}=={value}) {line}" for line in self.lines(body)]
            case Op(name, targets, _, controls) if targets:
                name = "c" * len(controls) + name
                if not controls or name in _QELIB1.split():
                    flips = [f"x q[{qubit}];" for qubit, value in controls if not value]
                    return [
                        *flips,
                        gate_text(Op(name, step.qubits, step.arguments)).replace("inv @ sx", "sxdg"),
                        *flips,
                    ]
        raise UnwritableError


class _Hqslib1(_Qasm2):
    """As pytket writes it: version 2 with assignments, and with tests of single bits."""

    LIBRARY = "hqslib1.inc"

    def splits(self, _):
        return False

    def tested(self, condition):
        return self.condition(condition)

    def step(self, step):
        if isinstance(step, Assign):
            return [f"{self.bit(step.bit)} = {self.condition(step.condition)};"]
        return super().step(step)


_CIRQ_GATES = {
    **{name: f"cirq.{name.upper()}" for name in ("x", "y", "z", "h", "s", "t", "swap")},
    "sdg": "(cirq.S**-1)",
    "tdg": "(cirq.T**-1)",
    "sx": "(cirq.X**0.5)",
    "sxdg": "(cirq.X**-0.5)",
    **{name: f"cirq.{name}({{}})" for name in ("rx", "ry", "rz")},
    "p": "(cirq.Z ** (({}) / pi))",
    "rzz": "cirq.ZZPowGate(exponent=({}) / pi, global_shift=-0.5)",
    "rxx": "cirq.XXPowGate(exponent=({}) / pi, global_shift=-0.5)",
    "gphase": "cirq.GlobalPhaseGate(1j ** (2 * ({}) / pi))",
}


class _Cirq(_Writer):
    """A key is measured once, and before it is read. The measurements at the end share one."""

    def source(self, name, program):
        self.measured = set()
        self.resolver = "{" + ", ".join(f"{key!r}: {angle_text(value)}" for key, value in self.values.items()) + "}"
        symbols = [f"{symbol} = sympy.Symbol({symbol!r})" for symbol in parameters(program)]
        body, ends = program, []
        while body and isinstance(body[-1], Measure) and body[-1].qubit not in ends:
            body, ends = body[:-1], [body[-1].qubit, *ends]
        if len(ends) > 1:
            lines = [*self.lines(body), f"cirq.measure({', '.join(f'q[{qubit}]' for qubit in ends)}, key='out')"]
        else:
            lines = self.lines(program)
        circuit = f"cirq.Circuit({', '.join([f'cirq.I.on_each(q[:{self.width}])', *lines])})"
        circuit = f"cirq.resolve_parameters({circuit}, {self.resolver})" if symbols and self.values else circuit
        return "\n".join([*symbols, f"{name} = {circuit}"])

    def test(self, condition, value):
        if not bits_read(condition) <= self.measured:
            raise UnwritableError
        match condition:
            case int() if value:
                return f"'c{condition}'"
            case int():
                return f"cirq.BitMaskKeyCondition('c{condition}', target_value=0, equal_target=True)"
            case ("^", int(left), int(right)):
                return f"sympy.{'Ne' if value else 'Eq'}(*sympy.symbols('c{left} c{right}'))"
        raise UnwritableError

    def step(self, step):
        match step:
            case Measure(qubit, bit) if bit not in self.measured:
                self.measured.add(bit)
                return [f"cirq.measure(q[{qubit}], key='c{bit}')"]
            case Reset(qubit):
                return [f"cirq.reset(q[{qubit}])"]
            case Repeat(count, body) if body:
                return [
                    f"cirq.CircuitOperation(cirq.FrozenCircuit({', '.join(self.lines(body))}), repetitions={count})"
                ]
            case If(condition, value, body, otherwise) if not has([*body, *otherwise], Measure | If):
                arms = [(self.test(condition, value), body), (self.test(condition, 1 - value), otherwise)]
                return [f"{line}.with_classical_controls({test})" for test, arm in arms for line in self.lines(arm)]
            case Op(name, targets, angles, controls):
                text = f"{_CIRQ_GATES[name].format(*map(angle_text, angles))}({', '.join(f'q[{t}]' for t in targets)})"
                if self.wraps(step):
                    resolver = f", param_resolver={self.resolver}" * (self.rng.random() < 0.5)
                    text = f"cirq.CircuitOperation(cirq.FrozenCircuit({text}){resolver})"
                listed = "".join(f"q[{qubit}], " for qubit, _ in controls)
                return [text + f".controlled_by({listed}control_values={[v for _, v in controls]})" * bool(controls)]
        raise UnwritableError


_QISKIT_GATES = {"sdg": "Sdg", "tdg": "Tdg", "sxdg": "SXdg", "swap": "Swap", "p": "Phase", "gphase": "GlobalPhase"}
_QISKIT_OPERATORS = {"^": "bit_xor", "&": "logic_and", "|": "logic_or"}


class _Qiskit(_Writer):
    def source(self, name, program):
        self.counter = f"{name}_round"  # Variables of one name would be compared.
        body = self.lines(program)
        head = [f"{symbol} = qiskit.circuit.Parameter({symbol!r})" for symbol in parameters(program)]
        head += [f"qc = qiskit.QuantumCircuit({self.width})"]
        head += [f"qc.add_register(cr := qiskit.ClassicalRegister({self.bits}, {self.register!r}))"] * bool(self.bits)
        given = ", ".join(f"{key}: {angle_text(self.values[key])}" for key in parameters(program) if key in self.values)
        return "\n".join(
            [*head, *self.definitions, *body, f"{name} = qc" + f".assign_parameters({{{given}}})" * bool(given)]
        )

    def condition(self, condition):
        match condition:
            case Table((), (value,)):
                return f"expr.lift({bool(value)})"
            case ("<", left, right):
                return f"expr.logic_and(expr.logic_not({self.condition(left)}), {self.condition(right)})"
            case (symbol, left, right):
                return f"expr.{_QISKIT_OPERATORS[symbol]}({self.condition(left)}, {self.condition(right)})"
        return "cr" if condition == REGISTER else f"cr[{condition}]"

    def test(self, condition, value):
        text = self.condition(condition)
        if condition == REGISTER or (isinstance(condition, int) and self.rng.random() < 0.7):
            return f"({text}, {value})"
        return f"expr.lift({text})" if value else f"expr.logic_not({text})"

    def block(self, head, program, *more):
        return [f"with {head}:", *[f"    {line}" for line in [*self.lines(program), *more] or ["pass"]]]

    def step(self, step):
        match step:
            case Measure(qubit, bit):
                return [f"qc.measure({qubit}, {bit})"]
            case Reset(qubit):
                return [f"qc.reset({qubit})"]
            case Assign(bit, condition):
                return [f"qc.store(cr[{bit}], {self.condition(condition)})"]
            case If(condition, value, body, otherwise):
                head = f"qc.if_test({self.test(condition, value)})"
                if otherwise:
                    return self.block(f"{head} as otherwise", body) + self.block("otherwise", otherwise)
                return self.block(head, body)
            case Loop(condition, value, body):
                return self.block(f"qc.while_loop({self.test(condition, value)})", body)
            case Repeat(count, body) if self.rng.random() < 0.4:
                return self.block(f"qc.for_loop(range({count}))", body)
            case Repeat(count, body):
                i = self.fresh(self.counter, "{0} = qc.add_var('{0}', expr.lift(0, types.Uint(3)))")
                return self.block(f"qc.while_loop(expr.less({i}, {count}))", body, f"qc.store({i}, expr.add({i}, 1))")
        return self.gate(step)

    def gate(self, op):
        name, targets, angles, controls = op
        gate = f"library.{_QISKIT_GATES.get(name, name.upper())}Gate({', '.join(map(angle_text, angles))})"
        state = sum(value << place for place, (_, value) in enumerate(controls))
        # Qiskit takes long to synthesise most gates with several controls.
        annotated = name not in "xz" and (len(controls) + len(targets) > 2 or self.rng.random() < 0.2)
        control = f".control({len(controls)}, ctrl_state={state}, annotated={annotated})" * bool(controls)
        if annotated and controls and parameters([op]):
            control = control.replace("True", "False")  # `assign_parameters` does not reach inside an annotation.
        if not self.wraps(op):
            return [f"qc.append({gate}{control}, {list(op.qubits)})"]
        use = self.rng.choice(["append(sub.to_gate(){}, {})", "compose(sub{}, {}, inplace=True)"])
        own = [f"sub = qiskit.QuantumCircuit({len(targets)})", f"sub.append({gate}, sub.qubits)"]
        return [*own, "qc." + use.format(control, list(op.qubits))]


_WRITERS = {"cirq": _Cirq, "qiskit": _Qiskit, "qasm3": _Qasm3, "qasm2": _Qasm2, "hqslib1": _Hqslib1}
