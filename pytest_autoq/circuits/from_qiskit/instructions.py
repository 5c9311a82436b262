"""Walks a Qiskit circuit: definitions, modifiers, measurements and control flow."""

from __future__ import annotations

import operator
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from qiskit import circuit as qiskit_circuit
from qiskit.circuit import ParameterExpression
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford

from pytest_autoq import limits
from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.circuits import matrices, modifiers, standard_gates
from pytest_autoq.circuits.building import ProgramBuilder, RefusalError, are_numeric_gates, only_gates, refuse_over
from pytest_autoq.circuits.classical import Integer, combine
from pytest_autoq.circuits.from_qiskit import expressions, views
from pytest_autoq.circuits.from_qiskit.gates import big_endian, template_of
from pytest_autoq.circuits.jumps import Jumps
from pytest_autoq.circuits.model import Assign, Block, If, Layout, Measure, Program, Reset, local_name
from pytest_autoq.circuits.standard_gates import STANDARD_GATES, Template
from pytest_autoq.circuits.symbolic import real_value
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import constant


def read_qiskit(circuit: Any) -> Program:
    limits.QUBITS.check(circuit.num_qubits, "the width of the circuit")
    reader = _QiskitReader()
    builder = reader.builder
    try:
        if inputs := [variable.name for variable in circuit.iter_input_vars()]:
            raise RefusalError(f"the input variables {', '.join(inputs)} have no values; declare them with add_var")
        bits = [(bit,) for bit in builder.new_bits(_names(circuit, circuit.clbits))]
        reader.circuit(circuit, _CallFrame(tuple(range(circuit.num_qubits)), bits, ChainMap(), {}))
    except (RefusalError, QiskitError) as error:
        path = reader.path
        within = f" in {path[0]}" if len(path) > 1 else ""
        place = f"instruction {reader.origin}: {path[-1]}{within}" if path else f"the circuit {circuit.name}"
        raise InputError(f"{place}: {error}") from None
    names, locate = _names(circuit, circuit.qubits), "instruction {}".format
    layout, warnings = _layout(circuit), tuple(builder.warnings)
    program = Program(builder.block, names, builder.bit_names, locate, builder.length, layout=layout, warnings=warnings)
    return replace(program, variable_bits=frozenset(range(circuit.num_clbits, len(builder.bit_names))))


def _names(circuit: Any, bits: Sequence[Any]) -> list[str]:
    homes = [circuit.find_bit(bit) for bit in bits]
    return [
        f"{home.registers[0][0].name}[{home.registers[0][1]}]" if home.registers else str(home.index) for home in homes
    ]


def _layout(circuit: Any) -> Layout | None:
    if (layout := circuit.layout) is None:
        return None
    logical = len(layout.initial_index_layout(filter_ancillas=True))
    initial, final = (
        layout.initial_index_layout(filter_ancillas=False),
        layout.final_index_layout(filter_ancillas=False),
    )
    if not sorted(initial) == sorted(final) == list(range(circuit.num_qubits)):
        raise InputError(f"the layout of the circuit {circuit.name} does not cover its qubits; transpile it again")
    return Layout(logical, tuple(initial), tuple(final))


@dataclass(frozen=True)
class _CallFrame:
    """Holds the qubits, bits and variables that an operation, or the circuit inside it, acts on."""

    qubits: tuple[int, ...]
    bits: Sequence[Sequence[int]]
    storage: ChainMap[Any, Sequence[int]]
    counters: Mapping[Any, float]
    """This maps the parameter of each enclosing `for` loop to its current value."""
    phase_matters: bool = False
    """This is true under a control or a fractional power, where a gate's global phase becomes observable."""

    def evaluate(self, value: Any) -> float | Parametric:
        if isinstance(value, ParameterExpression):
            if known := {parameter: self.counters[parameter] for parameter in value.parameters & self.counters.keys()}:
                try:
                    value = value.bind(known)
                except ZeroDivisionError:
                    raise RefusalError(f"the angle {value} divides by zero") from None
            value = _as_sympy(value) if value.parameters else value.numeric()
        return real_value(value)


def _as_sympy(expression: Any) -> Any:
    import sympy

    return sympy.sympify(expression.sympify(), strict=True)  # Qiskit 2.0 gives SymEngine's expressions.


class _QiskitReader:
    """Adds the instructions of a Qiskit circuit to a `ProgramBuilder`, expanding definitions as it meets them."""

    def __init__(self) -> None:
        self.builder = ProgramBuilder()
        self.origin = 0
        self.path: list[str] = []
        """This names the operations being read, outermost first. An error leaves it as it is, for the message."""
        self._loops: list[Jumps] = []
        self._standard: dict[tuple[object, ...], Template] = {}
        self._expanded: dict[tuple[int, bool], tuple[object, Template, int]] = {}
        self._suspect: set[str] = set()
        self._disagreements = 0
        """This counts how often a gate was read whose matrix disagrees with its definition."""

    def circuit(self, circuit: Any, frame: _CallFrame) -> None:
        builder, outermost = self.builder, not self.path
        if (circuit.num_qubits, circuit.num_clbits) != (len(frame.qubits), len(frame.bits)):
            raise RefusalError("its definition has other numbers of qubits and bits than it has itself")
        places = dict(zip(circuit.qubits, frame.qubits, strict=True))
        storage = frame.storage.new_child(dict(zip(circuit.clbits, frame.bits, strict=True)))
        for variable in circuit.iter_declared_vars():
            storage[variable] = self._new_variable(variable)
        builder.add(
            standard_gates.global_phase(standard_gates.radians(frame.evaluate(circuit.global_phase))), self.origin, 0
        )
        for index, instruction in enumerate(circuit.data):
            if outermost:
                self.origin = index
            self.path.append(instruction.name)
            qubits = tuple([places[qubit] for qubit in instruction.qubits])
            if instruction.is_standard_gate() and instruction.name in STANDARD_GATES:
                builder.add(modifiers.placed(self._standard_gate(instruction, frame), qubits), self.origin)
            else:
                bits = [storage[bit] for bit in instruction.clbits]
                self._operation(
                    instruction.operation, _CallFrame(qubits, bits, storage, frame.counters, frame.phase_matters)
                )
            self.path.pop()

    def _new_variable(self, variable: Any) -> Sequence[int]:
        names = [f"{variable.name}[{index}]" for index in range(expressions.width_of(variable.type))]
        return self.builder.new_bits(map(local_name, names) if self.path else names)

    def _standard_gate(self, instruction: Any, frame: _CallFrame) -> Template:
        values = [frame.evaluate(value) for value in instruction.params]
        key = instruction.name, *values
        if key not in self._standard:
            self._standard[key] = STANDARD_GATES[instruction.name].template(*map(standard_gates.radians, values))
        return self._standard[key]

    def _operation(self, operation: Any, frame: _CallFrame) -> None:
        builder, origin = self.builder, self.origin
        refuse_over(limits.NESTING, len(self.path), "this operation")
        if isinstance(operation, qiskit_circuit.Barrier | qiskit_circuit.Delay):
            return
        # A subclass of these two may define itself otherwise, as a measurement in another basis does.
        if isinstance(operation, qiskit_circuit.Measure) and operation.definition is None:
            builder.add([Measure(frame.qubits[0], frame.bits[0][0])], origin)
        elif isinstance(operation, qiskit_circuit.Reset) and operation.definition is None:
            builder.add([Reset(frame.qubits[0])], origin)
        elif isinstance(operation, qiskit_circuit.Store):
            bits = expressions.location(operation.lvalue, frame.storage)
            value = Integer(expressions.value(operation.rvalue, frame.storage)).resized(len(bits))
            builder.add([Assign(tuple(bits[::-1]), value)], origin, 0)
        elif isinstance(operation, qiskit_circuit.BreakLoopOp | qiskit_circuit.ContinueLoopOp):
            if not self._loops:
                raise RefusalError("it stands outside any loop")
            self._loops[-1].add(leaves=isinstance(operation, qiskit_circuit.BreakLoopOp))
        elif isinstance(operation, qiskit_circuit.ControlFlowOp):
            self._control_flow(operation, frame)
        elif isinstance(operation, qiskit_circuit.AnnotatedOperation) or hasattr(operation, "to_matrix"):
            template, length = self._gate(operation, frame)
            builder.add(modifiers.placed(template, frame.qubits), origin, length)
        elif views.definition_of(operation) is not None:
            views.check_bound(operation, operation.definition)
            self.circuit(operation.definition, frame)
        elif operation.name in ("kraus", "quantum_channel", "superop", "qerror", "roerror"):
            raise RefusalError("it is a noise channel, which is not modelled; check the circuit without noise")
        else:
            raise RefusalError("it is opaque, so what it does is unknown; give it a definition, or remove it")

    def _gate(self, gate: Any, frame: _CallFrame) -> tuple[Template, int]:
        """Returns a gate's template, and the number of operations that it counts as."""
        key = id(gate), frame.phase_matters
        if frame.counters or key not in self._expanded:
            mark, disagreements = self.builder.mark(), self._disagreements
            self._expand(gate, replace(frame, qubits=tuple(range(gate.num_qubits))))
            instructions, length = self.builder.take_since(mark)
            template = only_gates(instructions, "part of a gate")
            if frame.counters or self._disagreements > disagreements:
                return template, length
            self._expanded[key] = gate, template, length
        return self._expanded[key][1:]

    def _part(self, operation: Any, frame: _CallFrame) -> tuple[Template, int]:
        self.path.append(operation.name)
        refuse_over(limits.NESTING, len(self.path), "this operation")
        found = self._gate(operation, frame)
        self.path.pop()
        return found

    def _expand(self, gate: Any, frame: _CallFrame) -> None:
        builder = self.builder
        if (template := template_of(gate, frame.evaluate)) is not None:
            builder.add(template, self.origin)
        elif isinstance(gate, qiskit_circuit.AnnotatedOperation):
            self._annotated(gate, frame)
        elif isinstance(gate, Clifford):
            self._defined(gate, gate.to_circuit(), frame)
        elif _is_only_controlled(gate):
            if gate.base_class is qiskit_circuit.ControlledGate and gate.definition is not None:
                template, length = self._plain_controlled(gate, frame)
            else:
                template, length = self._controlled_base(gate, gate.base_gate, frame)
            builder.add(template, self.origin, length)
        elif views.definition_of(gate) is not None:
            views.check_bound(gate, gate.definition)
            self._defined(gate, gate.definition, frame)
            self._warn_of_disagreement(gate, frame)
        elif gate.num_qubits <= matrices.WIDEST and (matrix := _own_matrix(gate)) is not None:
            builder.add(matrices.from_matrix(gate.name, matrix, gate.num_qubits), self.origin)
        else:
            raise RefusalError("it is opaque, so what it does is unknown; give it a definition")

    def _controlled_base(self, gate: Any, base: Any, frame: _CallFrame) -> tuple[Template, int]:
        template, length = self._part(base, replace(frame, phase_matters=True))
        return _controlled(template, gate, base.num_qubits), length

    def _plain_controlled(self, gate: Any, frame: _CallFrame) -> tuple[Template, int]:
        """Reads a plain `ControlledGate`, whose meaning is its definition.

        Its base gate has more structure, and is used instead where the two are seen to agree.
        """
        definition = gate.definition
        mark, depth, disagreements = self.builder.mark(), len(self.path), self._disagreements
        views.check_bound(gate, definition)
        try:
            template, length = self._controlled_base(gate, views.bound_base_gate(gate), frame)
        except (RefusalError, QiskitError):
            self.builder.take_since(mark)
            del self.path[depth:]
            return self._gates_of(definition, frame)
        if gate.num_qubits <= matrices.WIDEST_DENSE and are_numeric_gates(template):
            defined = self._gates_of(definition, frame)
            agrees = are_numeric_gates(defined[0]) and matrices.agree(template, defined[0], gate.num_qubits)
            return (template, length) if agrees else defined
        if self._disagreements > disagreements or views.has_own_definition(gate):
            return self._gates_of(definition, frame)
        return template, length

    def _warn_of_disagreement(self, gate: Any, frame: _CallFrame) -> None:
        if gate.num_qubits <= matrices.WIDEST_DENSE and (how := views.disagreement(gate, frame.phase_matters)):
            self._disagreements += 1
            if gate.name not in self._suspect:
                self._suspect.add(gate.name)
                self.builder.warnings.append(
                    f"instruction {self.origin}: the matrix and the decomposition of the gate {gate.name} {how}. "
                    "Qiskit simulates the matrix, but transpiles and controls the definition. Correct one of the two."
                )

    def _gates_of(self, definition: Any, frame: _CallFrame) -> tuple[Template, int]:
        mark = self.builder.mark()
        self.circuit(definition, frame)
        instructions, length = self.builder.take_since(mark)
        return only_gates(instructions, "part of a gate"), length

    def _defined(self, gate: Any, definition: Any, frame: _CallFrame) -> None:
        gates, length = self._gates_of(definition, frame)
        if gate.num_qubits <= matrices.WIDEST_DENSE and are_numeric_gates(gates):
            gates = matrices.reconciled(gate.name, gates, frame.qubits, lambda: _own_matrix(gate))
        self.builder.add(gates, self.origin, length)

    def _annotated(self, operation: Any, frame: _CallFrame) -> None:
        exposed = any(
            isinstance(each, qiskit_circuit.ControlModifier) or not isinstance(getattr(each, "power", 1), int)
            for each in operation.modifiers
        )
        template, length = self._part(operation.base_op, replace(frame, phase_matters=frame.phase_matters or exposed))
        width = operation.base_op.num_qubits
        for modifier in operation.modifiers:
            if isinstance(modifier, qiskit_circuit.ControlModifier):
                template, width = _controlled(template, modifier, width), width + modifier.num_ctrl_qubits
            elif isinstance(modifier, qiskit_circuit.PowerModifier):
                template = modifiers.powered(template, frame.evaluate(modifier.power))
            elif isinstance(modifier, qiskit_circuit.InverseModifier):
                template = modifiers.inverted(template)
            else:
                raise RefusalError(f"the modifier {modifier} is not supported; transpile the circuit first")
        self.builder.add(template, self.origin, length)

    def _block(self, circuit: Any, frame: _CallFrame) -> Block:
        with self.builder.nested() as block:
            if circuit is not None:
                self.circuit(circuit, frame)
        return block

    def _control_flow(self, operation: Any, frame: _CallFrame) -> None:
        if isinstance(operation, qiskit_circuit.IfElseOp):
            then, otherwise = (self._block(body, frame) for body in operation.params)
            test = expressions.condition(operation.condition, frame.storage)
            self.builder.add([If(test, then, otherwise)], self.origin, 0)
        elif isinstance(operation, qiskit_circuit.SwitchCaseOp):
            self._switch(operation, frame)
        elif isinstance(operation, qiskit_circuit.WhileLoopOp):
            self._loops.append(Jumps(self.builder, self.origin))
            body, test = self._block(operation.blocks[0], frame), operation.condition
            endless = getattr(test, "value", False) is True
            self._loops.pop().finish_while(None if endless else expressions.condition(test, frame.storage), body)
        elif isinstance(operation, qiskit_circuit.ForLoopOp):
            self._for(operation, frame)
        elif isinstance(operation, qiskit_circuit.BoxOp) and not getattr(operation, "annotations", None):
            self.circuit(operation.blocks[0], frame)
        else:
            raise RefusalError("this control flow, or its annotations, are not modelled; write its body out")

    def _switch(self, operation: Any, frame: _CallFrame) -> None:
        target = Integer(expressions.value(operation.target, frame.storage))
        cases = [(labels, self._block(body, frame)) for labels, body in operation.cases_specifier()]
        rest = Block()
        for labels, block in reversed(cases):
            if qiskit_circuit.CASE_DEFAULT in labels:
                rest = block
            else:
                matches = reduce(operator.or_, (combine("==", target, int(label)).bits for label in labels))
                rest = Block([If(matches, block, rest)], [self.origin])
        self.builder.splice(rest)

    def _for(self, operation: Any, frame: _CallFrame) -> None:
        values, counter, body = operation.params
        builder, jumps = self.builder, Jumps(self.builder, self.origin)
        refuse_over(limits.GATES, len(values), "this loop")
        is_variable = counter is not None and not isinstance(counter, ParameterExpression)
        if is_variable:
            frame = replace(frame, storage=frame.storage.new_child({counter: self._new_variable(counter)}))
        self._loops.append(jumps)
        rounds = []
        for value in values:
            with builder.nested() as block:
                mark = builder.mark()
                rounds.append(block)
                if is_variable:
                    bits = frame.storage[counter]
                    builder.add([Assign(tuple(bits[::-1]), constant(value, len(bits)))], self.origin, 0)
                elif counter is not None:
                    frame = replace(frame, counters={**frame.counters, counter: value})
                self.circuit(body, frame)
                if not (is_variable or jumps.used or counter in set(body.parameters)):
                    builder.repeat_since(mark, len(values) - 1)
                    break
        self._loops.pop().finish_unrolled(rounds)


def _is_only_controlled(gate: Any) -> bool:
    """Tells whether the gate is just its `base_gate` with controls added.

    It is not if it has work qubits or several targets, or if it is a `cu`, whose phase the base gate lacks.
    """
    if not isinstance(gate, qiskit_circuit.ControlledGate) or not gate.base_class.__module__.startswith("qiskit."):
        return False
    base = gate.base_gate
    if base is None or gate.num_qubits != gate.num_ctrl_qubits + base.num_qubits:
        return False
    if base.name in STANDARD_GATES and len(base.params) != STANDARD_GATES[base.name].angles:
        return False
    return gate.base_class is qiskit_circuit.ControlledGate or not views.has_own_definition(gate)


def _controlled(template: Template, control: Any, width: int) -> Template:
    count = control.num_ctrl_qubits
    controls = tuple((qubit, control.ctrl_state >> qubit & 1) for qubit in range(count))
    return modifiers.controlled(modifiers.placed(template, tuple(range(count, count + width))), controls)


def _own_matrix(gate: Any) -> Any:
    return None if (matrix := views.own_matrix(gate)) is None else big_endian(matrix)
