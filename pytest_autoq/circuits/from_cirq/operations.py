"""Walks Cirq's operations: wrappers, sub-circuits, measurements and decompositions."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial, reduce
from typing import Any, Literal

import cirq

from pytest_autoq import limits
from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.circuits import matrices, modifiers
from pytest_autoq.circuits.building import ProgramBuilder, RefusalError, are_numeric_gates, only_gates, refuse_over
from pytest_autoq.circuits.from_cirq.gates import Templates
from pytest_autoq.circuits.from_cirq.records import Records
from pytest_autoq.circuits.measurements import inversion
from pytest_autoq.circuits.model import Block, If, Instruction, Loop, Measure, Program, Reset
from pytest_autoq.circuits.standard_gates import Template
from pytest_autoq.circuits.symbolic import real_value
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate

Places = Mapping[cirq.Qid, int]
# Operations that are no more than their gate on their qubits.
_PLAIN = (cirq.GateOperation, cirq.SingleQubitPauliStringGateOperation, cirq.PauliString, cirq.PauliStringPhasor)
# Their decompositions keep the phase, and their matrices are slow to make.
_FAITHFUL = (cirq.QuantumFourierTransformGate, cirq.PhaseGradientGate, cirq.ParallelGate)
_LONGEST_NAME = 120


def read_cirq(source: object) -> Program | None:
    """Reads a Cirq circuit, operation or op tree. Returns None if `source` is not a Cirq object."""
    steps: Sequence[Iterable[cirq.Operation]]
    if isinstance(source, cirq.AbstractCircuit):
        unit, steps = "moment", [moment.operations for moment in source.moments]
    elif isinstance(source, cirq.Gate) and not isinstance(source, cirq.Operation):
        raise InputError(f"{_name(source)} is a gate, not a circuit; put it on qubits with .on(...)")
    else:
        operations: list[cirq.Operation] = []
        if not _flatten(source, operations, 0) or not (operations or isinstance(source, list | tuple | Iterator)):
            return None
        unit, steps = "operation", [(operation,) for operation in operations]
    qubits = sorted({qubit for step in steps for operation in step for qubit in operation.qubits})
    limits.QUBITS.check(len(qubits), "the width of the circuit")
    reader = _CirqReader(len(qubits), unit)
    reader.read(steps, {qubit: position for position, qubit in enumerate(qubits)})
    builder, locate = reader.builder, f"{unit} {{}}".format
    names, ancillas = list(map(str, qubits)), tuple(reader.ancillas)
    warnings = tuple(builder.warnings)
    return Program(
        builder.block, names, builder.bit_names, locate, builder.length, ancillas, tuple(qubits), warnings=warnings
    )


def _flatten(tree: object, operations: list[cirq.Operation], depth: int) -> bool:
    if isinstance(tree, cirq.Operation):
        operations.append(tree)
        return True
    if isinstance(tree, str | bytes | Mapping) or not isinstance(tree, Iterable):
        if operations:
            raise InputError(f"this op tree holds {_name(tree)}, which is not a Cirq operation")
        return False
    limits.NESTING.check(depth, "this op tree")
    limits.GATES.check(len(operations), "this op tree")
    return all(_flatten(branch, operations, depth + 1) for branch in tree)


def _name(thing: object) -> str:
    try:
        text = str(thing)
    except Exception:  # Cirq draws a sub-circuit, and cannot draw every gate.
        text = object.__repr__(thing)
    if isinstance(thing, cirq.Operation) and ("\n" in text or " object at 0x" in text or len(text) > _LONGEST_NAME):
        text = f"{type(thing.gate or thing.untagged).__name__}({', '.join(map(str, thing.qubits))})"
    return text if len(text) <= _LONGEST_NAME else f"{text[:_LONGEST_NAME]}..."


class _CirqReader:
    """Adds Cirq operations to a `ProgramBuilder`, and allocates the work qubits that their decompositions ask for."""

    def __init__(self, width: int, unit: str) -> None:
        self.builder = ProgramBuilder()
        self.ancillas: list[Literal["clean", "borrowed"]] = []
        self._width = width
        self._unit = unit
        self._origin = 0
        self._is_controlled = False
        self._suspect: set[str] = set()
        self._path: list[cirq.Operation] = []
        self._templates = Templates()
        self._records = Records(self.builder)
        self._context = cirq.DecompositionContext(cirq.ops.SimpleQubitManager(prefix="autoq"))
        self._composites: dict[tuple[object, ...], tuple[object, Sequence[Instruction], int]] = {}

    def read(self, steps: Sequence[Iterable[cirq.Operation]], places: Places) -> None:
        qudits = {qubit for qubit in places if qubit.dimension != 2}
        try:
            for self._origin, step in enumerate(steps):
                for operation in step:
                    if qudits and not qudits.isdisjoint(operation.qubits):
                        self._path.append(operation)
                        _require_qubits(operation.qubits)
                    self._operation(operation, places)
        except (RefusalError, InputError) as error:
            within = f" in {_name(self._path[0])}" if len(self._path) > 1 else ""
            place = f"{self._unit} {self._origin}: {_name(self._path[-1])}{within}"
            raise InputError(f"{place}: {error}") from error.__cause__

    def _operation(self, operation: cirq.Operation, places: Places) -> None:
        # An error leaves the path as it is, for the message.
        self._path.append(operation)
        operation = operation.untagged
        gate = operation.gate if type(operation) in _PLAIN else None
        template = None if gate is None else self._templates.get(gate)
        if template is not None:
            qubits = tuple([places[qubit] for qubit in operation.qubits])
            self.builder.add(modifiers.placed(template, qubits), self._origin)
        else:
            refuse_over(limits.NESTING, len(self._path), "this operation")
            self._compound(operation, gate, places)
        self._path.pop()

    def _compound(self, operation: cirq.Operation, gate: cirq.Gate | None, places: Places) -> None:
        if type(gate) is cirq.MeasurementGate:
            self._measurement(gate, [places[qubit] for qubit in operation.qubits])
        elif type(gate) is cirq.ResetChannel:
            self.builder.add([Reset(places[operation.qubits[0]])], self._origin)
        elif type(gate) is cirq.ControlledGate:
            controls, targets = operation.qubits[: gate.num_controls()], operation.qubits[gate.num_controls() :]
            self._controlled(gate.sub_gate.on(*targets), controls, gate.control_values, places)
        elif type(operation) is cirq.ControlledOperation:
            self._controlled(operation.sub_operation, operation.controls, operation.control_values, places)
        elif type(operation) is cirq.ClassicallyControlledOperation:
            conditions = map(self._records.condition, sorted(operation.classical_controls, key=str))
            condition = reduce(operator.and_, conditions) if operation.classical_controls else None
            with self.builder.nested() as block:
                self._operation(operation.without_classical_controls(), places)
            guarded = block.instructions if condition is None else [If(condition, block, Block())]
            self.builder.add(guarded, self._origin, 0)
        elif type(operation) is cirq.CircuitOperation:
            self._subcircuit(operation, places)
        else:
            key = id(operation if gate is None else gate), *(places[qubit] for qubit in operation.qubits)
            self._once(key, operation, lambda: self._custom(operation, places))

    def _once(self, key: tuple[object, ...], owner: object, read: Callable[[], None]) -> None:
        """Calls `read`, or repeats the gates it gave for this key before. `owner` keeps the key's ids valid."""
        builder = self.builder
        key += (self._is_controlled,)
        if key in self._composites:
            _, instructions, length = self._composites[key]
            builder.add(instructions, self._origin, length)
            return
        mark, ancillas = builder.mark(), len(self.ancillas)
        read()
        instructions = builder.block.instructions[mark.position :]
        # Each use gets work qubits of its own, so that one use cannot hide what another left in them.
        if len(self.ancillas) == ancillas and set(map(type, instructions)) <= {Gate}:
            self._composites[key] = owner, instructions, builder.length - mark.length

    def _measurement(self, gate: cirq.MeasurementGate, qubits: Sequence[int]) -> None:
        if gate.confusion_map:
            raise RefusalError("a confusion map is noise, which is not modelled; measure without it")
        instructions: list[Instruction] = []
        bits = self._records.new(gate.key, len(qubits))
        for qubit, bit, inverted in zip(qubits, bits, gate.full_invert_mask(), strict=True):
            instructions += [Measure(qubit, bit), inversion(bit)] if inverted else [Measure(qubit, bit)]
        self.builder.add(instructions, self._origin, len(qubits))

    def _controlled(self, operation: cirq.Operation, qubits: Sequence[cirq.Qid], values: Any, places: Places) -> None:
        mark = self.builder.mark()
        outer, self._is_controlled = self._is_controlled, True
        try:
            self._operation(operation, places)
        finally:
            self._is_controlled = outer
        instructions, length = self.builder.take_since(mark)
        gates, positions = only_gates(instructions, "controlled"), [places[qubit] for qubit in qubits]
        if isinstance(values, cirq.ProductOfSums):
            allowed = zip(positions, map(set, values), strict=True)
            cases = [tuple((position, int(min(bits))) for position, bits in allowed if len(bits) == 1)]
        else:
            cases = [tuple(zip(positions, map(int, bits), strict=True)) for bits in sorted(set(values.expand()))]
        controlled = [gate for case in cases for gate in modifiers.controlled(gates, case)]
        self.builder.add(controlled, self._origin, length)

    def _subcircuit(self, operation: cirq.CircuitOperation, places: Places) -> None:
        repetitions = real_value(operation.repetitions)
        if isinstance(repetitions, Parametric) or repetitions % 1:
            raise RefusalError(f"it is repeated {operation.repetitions} times; resolve that to a whole number")
        times = abs(int(repetitions))
        if operation.repeat_until is not None:
            # These two are what Cirq's simulator runs; no public method applies the key maps to a loop.
            with self._records.in_loop(), self.builder.nested() as body:
                self._all(operation._mapped_single_loop(), places)
                until = self._records.condition(operation._mapped_repeat_until)
            self.builder.add([Loop(~until, body, tests_first=False)], self._origin, 0)
        elif _asked(lambda: cirq.measurement_keys_touched(operation.circuit), "keys"):
            refuse_over(limits.GATES, times * sum(map(len, operation.circuit)), "this repetition")
            self._all(_asked(operation.mapped_circuit, "unrolled circuit"), places)
        elif times:
            mark, ancillas, bits = self.builder.mark(), len(self.ancillas), len(self.builder.bit_names)
            self._one_round(operation, places, inverted=repetitions < 0)
            # A decomposition may measure without declaring a key, and each round then has records of its own.
            if len(self.ancillas) == ancillas and len(self.builder.bit_names) == bits:
                self.builder.repeat_since(mark, times - 1)
                return
            refuse_over(limits.QUBITS, times * (len(self.ancillas) - ancillas), "the number of work qubits")
            for _ in range(times - 1):
                self._one_round(operation, places, inverted=repetitions < 0)

    def _one_round(self, operation: cirq.CircuitOperation, places: Places, *, inverted: bool) -> None:
        circuit, qubit_map = operation.circuit, operation.qubit_map
        inner = {qubit: places[qubit_map.get(qubit, qubit)] for qubit in circuit.all_qubits()}
        if operation.param_resolver:
            resolve = partial(cirq.resolve_parameters, circuit, operation.param_resolver, recursive=False)
            circuit = _asked(resolve, "resolved circuit")
        read = self._all_inverted if inverted else self._all
        self._once((id(circuit), inverted, *inner.items()), circuit, lambda: read(circuit, inner))

    def _all(self, circuit: cirq.AbstractCircuit, places: Places) -> None:
        for operation in circuit.all_operations():
            self._operation(operation, places)

    def _all_inverted(self, circuit: cirq.AbstractCircuit, places: Places) -> None:
        """Adds the inverse of a circuit, as Cirq would run it.

        Cirq runs each operation's own `**-1`, which is sure to be the true inverse only for a standard gate.
        """
        for operation in reversed([each.untagged for each in circuit.all_operations()]):
            gate = operation.gate if type(operation) in _PLAIN else None
            template = None if gate is None or isinstance(gate, cirq.ArithmeticGate) else self._templates.get(gate)
            qubits = tuple([places[qubit] for qubit in operation.qubits])
            if template is not None:
                self.builder.add(modifiers.inverted(modifiers.placed(template, qubits)), self._origin)
            else:
                key = "inverse", id(operation if gate is None else gate), *qubits
                self._once(key, operation, partial(self._inverse, operation, places))

    def _inverse(self, operation: cirq.Operation, places: Places) -> None:
        self._operation(_asked(lambda: cirq.inverse(operation), "inverse"), places)

    def _custom(self, operation: cirq.Operation, places: Places) -> None:
        subject = operation.gate if type(operation) in _PLAIN else operation
        name, qubits = type(subject).__name__, tuple(places[qubit] for qubit in operation.qubits)

        @cache
        def own_matrix() -> Any:
            if not (hasattr(subject, "_unitary_") or hasattr(subject, "_apply_unitary_")):
                return None
            return _asked(lambda: None if cirq.is_parameterized(subject) else cirq.unitary(subject, None), "matrix")

        mark, depth, ancillas = self.builder.mark(), len(self._path), len(self.ancillas)
        try:
            self._decompose(operation, places)
        except RefusalError:
            if len(qubits) > matrices.WIDEST or (matrix := own_matrix()) is None:
                raise
            del self._path[depth:], self.ancillas[ancillas:]
            self.builder.take_since(mark)
            template = self._templates.shared(matrices.from_matrix(name, matrix, len(qubits)))
            self.builder.add(modifiers.placed(template, qubits), self._origin)
            return
        parts: Any = self.builder.block.instructions[mark.position :]
        if len(qubits) <= matrices.WIDEST_DENSE and type(subject) not in _FAITHFUL and are_numeric_gates(parts):
            gates: Template = matrices.reconciled(name, parts, qubits, own_matrix)
            if gates is not parts:
                if gates != parts and not type(subject).__module__.startswith("cirq."):
                    self._warn_of_disagreement(name, parts, qubits, own_matrix())
                _, length = self.builder.take_since(mark)
                self.builder.add(self._templates.shared(gates), self._origin, length)

    def _warn_of_disagreement(self, name: str, parts: Template, qubits: Sequence[int], matrix: Any) -> None:
        if name in self._suspect:
            return
        if how := matrices.disagreement(parts, qubits, matrix, phase_matters=self._is_controlled):
            self._suspect.add(name)
            self.builder.warnings.append(
                f"{self._unit} {self._origin}: the matrix and the decomposition of the gate {name} {how}. Cirq "
                "simulates the matrix, which was checked, but compiles the decomposition. Correct one of the two."
            )

    def _decompose(self, operation: cirq.Operation, places: Places) -> None:
        parts = _asked(lambda: cirq.decompose_once(operation, None, context=self._context), "decomposition")
        if parts is None:
            raise RefusalError(_why_unreadable(operation))
        inner = {qubit: places[qubit] for qubit in operation.qubits}
        work_qubits = sorted({qubit for part in parts for qubit in part.qubits}.difference(inner))
        _require_qubits(work_qubits)
        for qubit in work_qubits:
            inner[qubit] = self._width + len(self.ancillas)
            self.ancillas.append("borrowed" if isinstance(qubit, cirq.ops.BorrowableQubit) else "clean")
        refuse_over(limits.QUBITS, self._width + len(self.ancillas), "the number of qubits, with work qubits,")
        for part in parts:
            self._operation(part, inner)


def _asked(ask: Callable[[], Any], what: str) -> Any:
    """Runs the user's own code, or Cirq's on the user's objects, and turns its exceptions into refusals."""
    try:
        return ask()
    except RecursionError:
        raise
    except Exception as error:
        raise RefusalError(f"asking for its {what} raised {error!r}") from error


def _require_qubits(qids: Iterable[cirq.Qid]) -> None:
    for qid in qids:
        if qid.dimension != 2:
            raise RefusalError(f"{qid} is a qudit, and only qubits are supported; encode each qudit in qubits")


def _why_unreadable(operation: cirq.Operation) -> str:
    if cirq.is_parameterized(operation):
        names = ", ".join(sorted(cirq.parameter_names(operation)))
        return f"it has the unresolved parameters {names} and no decomposition; use cirq.resolve_parameters"
    if cirq.has_unitary(operation):
        return f"it has no decomposition, and a matrix is read on at most {matrices.WIDEST} qubits; add _decompose_"
    if isinstance(operation.gate, cirq.StatePreparationChannel):
        return "a state preparation channel is not unitary; put the state in the precondition, or prepare it with gates"
    if cirq.has_kraus(operation) or cirq.has_mixture(operation):
        return "it is a noise channel, which is not modelled; check the circuit without noise"
    return "it has neither a unitary nor a decomposition; give it _unitary_ or _decompose_"
