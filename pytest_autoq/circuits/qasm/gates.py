"""Records a file's gate definitions, and expands gate calls with their modifiers."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pytest_autoq import limits
from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.circuits import modifiers, standard_gates
from pytest_autoq.circuits.building import RefusalError, counted, refuse_over
from pytest_autoq.circuits.qasm import arithmetic
from pytest_autoq.circuits.qasm.angles import without_needless_wrapping
from pytest_autoq.circuits.qasm.conventions import Convention
from pytest_autoq.circuits.qasm.scope import Scope, Variable, Wires
from pytest_autoq.circuits.qasm.syntax import Node
from pytest_autoq.circuits.qasm.tokens import Token
from pytest_autoq.circuits.standard_gates import STANDARD_GATES, StandardGate, Template

Arguments = tuple[float | Parametric, ...]
TOP_LEVEL_ONLY = ("gate", "opaque", "qubits", "input", "output", "include", "OPENQASM")
_NOT_IN_GATES = {*TOP_LEVEL_ONLY, "measure", "reset", "while", "physical"}


class Expansion(NamedTuple):
    """Holds the gates that a call expands to, and the number of operations that they count as."""

    template: Template
    length: int
    disputed: Token | None = None
    """This is the token of a gate in the expansion whose phase depends on the convention, if there is one."""


@dataclass(eq=False)
class Definition:
    """Describes a gate that the file defines. Names in its body keep the meanings they had where it was defined."""

    node: Node
    angles: int
    width: int
    callees: dict[str, Definition] = field(default_factory=dict)
    constants: dict[str, Variable] = field(default_factory=dict)
    least_length: int = 1
    depth: int = 1

    def scope(self, arguments: Arguments, version: int) -> Scope:
        """Returns the scope in which the body runs for these arguments, with its qubits at positions 0, 1, ..."""
        angles, qubits = self.node.parts[:2]
        names: dict[str, Wires | Variable] = dict(self.constants)
        for name, value in zip(angles.parts, arguments, strict=True):
            names[name.token.text] = Variable("float", None, value, constant=True)
        for position, name in enumerate(qubits.parts):
            names[name.token.text] = Wires((position,), quantum=True, single=True)
        return Scope(version, names)


Expansions = dict[tuple[Definition | StandardGate, Arguments], Expansion]


class GateSet:
    """Defines, finds and expands the gates that can be called. A file's own gates hide the standard ones."""

    def __init__(
        self,
        own: dict[str, Definition],
        expansions: Expansions,
        convention: Convention,
        run_body: Callable[[Definition, Arguments], Expansion],
    ) -> None:
        self.own = own
        self.expansions = expansions
        self.convention = convention
        self._run_body = run_body

    def find(self, name: Token) -> Definition | StandardGate:
        if (gate := self.own.get(name.text) or self.convention.gates.get(name.text)) is not None:
            return gate
        close = difflib.get_close_matches(name.text[:100].lower(), [*self.own, *STANDARD_GATES], 1, 0.75)
        advice = f"did you mean {close[0]!r}?" if close else "define it, or include its file, before it is used"
        raise name.error(f"the gate {name.shown} is not defined; {advice}")

    def define(self, node: Node, scope: Scope) -> None:
        name, (angles, qubits, *body) = node.token, node.parts
        if name.text in self.own:
            raise name.error(f"the gate {name.shown} is already defined")
        if not qubits.parts:
            raise name.error(f"the gate {name.shown} needs at least one qubit")
        known: set[str] = set()
        for part in (*angles.parts, *qubits.parts):
            if part.token.text in known:
                raise part.token.error(f"{part.token.shown} is already declared")
            known.add(part.token.text)
        definition = Definition(node, len(angles.parts), len(qubits.parts))
        if body:
            self._bind(definition, body[0], known, scope.levels[0])
        self.own[name.text] = definition

    def _bind(self, definition: Definition, body: Node, known: set[str], outer: Mapping[str, Wires | Variable]) -> None:
        for node in body.walk():
            token = node.token
            if node.kind in _NOT_IN_GATES:
                raise token.error(f"{token.shown} cannot stand in a gate definition")
            if node.kind in ("for", "const", "variable", "let"):
                known.add(node.parts[1].token.text if node.kind == "for" else token.text)
            elif node.kind == "name":
                meaning = outer.get(token.text)
                if isinstance(meaning, Variable) and meaning.constant:
                    definition.constants[token.text] = meaning
                elif token.text not in known and token.text not in arithmetic.CONSTANTS:
                    raise token.error(f"{token.shown} is not declared as an argument of this gate or as a const")
            elif node.kind == "call":
                if token.text == definition.node.token.text and token.text not in STANDARD_GATES:
                    raise token.error(f"the gate {token.shown} calls itself, and gates cannot be recursive")
                callee = self.find(token)
                _check_counts(node, callee, None if node.parts[0].parts else 0)
                if isinstance(callee, Definition):
                    definition.callees[token.text] = callee
                    definition.depth = max(definition.depth, callee.depth + 1)
        # Known before anything is expanded, so that definitions that keep doubling are refused at once.
        calls = [definition.callees.get(node.token.text) for node in body.parts if node.kind == "call"]
        definition.least_length = max(1, sum(callee.least_length if callee else 1 for callee in calls))

    def expand(self, gate: Definition | StandardGate, arguments: Arguments) -> Expansion:
        if (expansion := self.expansions.get((gate, arguments))) is None:
            expansion = self.expansions[gate, arguments] = self._expand_afresh(gate, arguments)
        return expansion

    def _expand_afresh(self, gate: Definition | StandardGate, arguments: Arguments) -> Expansion:
        if isinstance(gate, StandardGate):
            template = gate.template(*map(standard_gates.radians, arguments))
            symbolic = any(isinstance(argument, Parametric) for argument in arguments)
            return Expansion(without_needless_wrapping(template) if symbolic else template, 1)
        name = gate.node.token.shown
        if gate.node.kind == "opaque":
            raise RefusalError(f"the gate {name} is opaque, so what it does is unknown; give it a definition")
        refuse_over(limits.GATES, gate.least_length, f"the gate {name}")
        refuse_over(limits.NESTING, gate.depth, f"the gate {name}")
        return self._run_body(gate, arguments)

    def call(self, node: Node, scope: Scope) -> tuple[Expansion, list[tuple[int, ...]]]:
        """Returns the expansion of a call statement, and the qubits of each application, since a call may broadcast."""
        written_modifiers, arguments, operands = node.parts
        gate = self.find(node.token)
        control_values: list[int] = []
        exponents: list[float | Parametric] = []
        for modifier in written_modifiers.parts:
            kind, given = modifier.token.text, modifier.parts
            if len(given) not in {"inv": (0,), "pow": (1,)}.get(kind, (0, 1)):
                raise modifier.token.error(f"{kind} cannot take {len(given)} arguments")
            if kind in ("inv", "pow"):
                value = scope.value(given[0]) if given else -1
                exponents.append(value if isinstance(value, int) else arithmetic.real(value))
            else:
                control_values += [int(kind == "ctrl")] * ((given and scope.size(given[0])) or 1)
                refuse_over(limits.QUBITS, len(control_values), "the number of controls")
        controls = len(control_values)
        _check_counts(node, gate, controls)
        angles = tuple([arithmetic.real(scope.value(part)) for part in arguments.parts])
        template, length, disputed = self.expand(gate, angles)
        convention, name = self.convention, node.token.text
        if isinstance(gate, StandardGate) and name in convention.disputed:
            disputed = node.token if convention.differs(name, list(map(standard_gates.radians, angles))) else None
        convention.first_use = convention.first_use or disputed
        if controls or any(isinstance(exponent, Parametric) or exponent % 1 for exponent in exponents):
            convention.first_exposed = convention.first_exposed or disputed
        for exponent in reversed(exponents):
            before, template = len(template), modifiers.powered(template, exponent)
            length *= max(1, len(template) // max(1, before))
        if controls:
            template = modifiers.placed(template, tuple(range(controls, controls + gate.width)))
            template = modifiers.controlled(template, tuple(enumerate(control_values)))
        registers = [scope.qubits(part) for part in operands.parts]
        if not gate.width:  # A phase may name qubits after its controls.
            if not all(register.single for register in registers[controls:]):
                raise RefusalError("a global phase is not applied to a register; leave the register out")
            registers = registers[:controls]
        return Expansion(template, length, disputed), _broadcast(node, registers)


def _check_counts(call: Node, gate: Definition | StandardGate, controls: int | None) -> None:
    name, (_, arguments, operands) = call.token, call.parts
    if len(arguments.parts) != gate.angles:
        raise name.error(f"{name.shown} takes {counted(gate.angles, 'parameter')}, not {len(arguments.parts)}")
    if controls is not None:
        wanted, given = gate.width + controls, len(operands.parts)
        if given < wanted or (given > wanted and gate.width):
            subject = f"{name.shown} with {counted(controls, 'control')}" if controls else name.shown
            raise name.error(f"{subject} takes {counted(wanted, 'qubit')}, not {given}")


def _broadcast(call: Node, registers: Sequence[Wires]) -> list[tuple[int, ...]]:
    sizes = sorted({len(register.indices) for register in registers if not register.single}) or [1]
    if len(sizes) > 1:
        raise call.token.error(f"these registers must be of one size, and they have {sizes[0]} and {sizes[-1]} qubits")
    rows = []
    for row in range(sizes[0]):
        qubits = tuple([register.indices[0 if register.single else row] for register in registers])
        if len(set(qubits)) < len(qubits):
            again = next(position for position, qubit in enumerate(qubits) if qubit in qubits[:position])
            raise call.parts[2].parts[again].token.error(f"{call.token.shown} is given the same qubit twice")
        rows.append(qubits)
    return rows
