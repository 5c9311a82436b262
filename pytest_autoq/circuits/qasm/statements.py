"""Runs OpenQASM statements. What is known beforehand is computed, and the rest becomes instructions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

from pytest_autoq import limits
from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.circuits import modifiers
from pytest_autoq.circuits.building import ProgramBuilder, RefusalError, only_gates, refuse_over
from pytest_autoq.circuits.classical import DEFAULT_WIDTH, Integer, Unsigned
from pytest_autoq.circuits.jumps import Jumps
from pytest_autoq.circuits.model import Assign, Block, If, Measure, Reset, local_name
from pytest_autoq.circuits.qasm import arithmetic
from pytest_autoq.circuits.qasm.angles import AngleInput, AngleValue, check_fine_enough
from pytest_autoq.circuits.qasm.arithmetic import Value
from pytest_autoq.circuits.qasm.conventions import Convention
from pytest_autoq.circuits.qasm.gates import TOP_LEVEL_ONLY, Arguments, Definition, Expansion, Expansions, GateSet
from pytest_autoq.circuits.qasm.scope import Scope, Variable, Wires, explained
from pytest_autoq.circuits.qasm.syntax import Node
from pytest_autoq.circuits.qasm.tokens import Token
from pytest_autoq.errors import InputError

# Nothing tells how long a `while` on known values will run, so an endless one must use up the allowance quickly.
_STEPS_PER_WHILE_ROUND = 100


class Allowance:
    """Bounds the work of loops and includes that run long without adding gates."""

    def __init__(self) -> None:
        self.spent = 0
        self._most = max(limits.GATES.value, limits.GATES.default)

    def spend(self, steps: int, foreseen: int = 0) -> None:
        """Charges `steps`, and refuses if the total, with the steps `foreseen` for later, would pass the limit."""
        self.spent += steps
        if self.spent + foreseen > self._most:
            raise RefusalError(f"the work of expanding this is {limits.GATES.complaint()}")


@dataclass
class _ActiveLoop:
    """Holds the state of a loop whose body is being run."""

    body: Node
    jumps: Jumps
    branches: int | None
    """This counts the measured conditions that enclose the loop. It is None if the loop is not being unrolled."""


class _KnownJump(Exception):
    """Unwinds to the enclosing loop for a `break` or `continue` that no measurement affects."""

    def __init__(self, *, leaves: bool) -> None:
        self.leaves = leaves


class QasmInterpreter:
    """Runs the statements of a file, or of one gate's body, and adds their instructions to `builder`."""

    def __init__(
        self,
        scope: Scope,
        own_gates: dict[str, Definition],
        expansions: Expansions,
        convention: Convention,
        allowance: Allowance,
    ) -> None:
        self.scope = scope
        self.allowance = allowance
        self.gates = GateSet(own_gates, expansions, convention, self._run_gate_body)
        self.builder = ProgramBuilder()
        self.qubit_names: list[str] = []
        self.changes = 0
        """This counter grows whenever the same statement may come to mean something else."""
        self._loops: list[_ActiveLoop] = []
        self._branches = 0
        self._disputed: Token | None = None
        self._sized_inputs: list[tuple[Token, int]] = []
        self._outputs: list[tuple[Token, Variable]] = []

    def run(self, node: Node) -> None:
        try:
            self.allowance.spend(1)
            if node.kind in TOP_LEVEL_ONLY and len(self.scope.levels) > 1:
                raise RefusalError("this statement may stand only at the top level of a file")
            _RUNNERS[node.kind](self, node)
        except InputError:
            raise
        except (RefusalError, ArithmeticError, ValueError) as error:
            raise node.token.error(explained(error)) from None

    def finish(self) -> None:
        """Ends the file: checks that its angle inputs are wide enough, and gives bits to outputs that have none."""
        try:
            for name, width in self._sized_inputs:
                check_fine_enough(name.text, width, self.builder.block)
            for name, variable in self._outputs:
                if variable.bits is None:
                    self._add_known_output(name, variable)
        except RefusalError as error:
            raise name.error(error) from None

    def _add_known_output(self, name: Token, variable: Variable) -> None:
        """Gives bits to an output that has needed none, since its value was known all along."""
        if (pattern := arithmetic.pattern(variable.value or 0, variable.kind, variable.width)) is None:
            self.builder.warnings.append(
                f"{name.source.name}:{name.line + 1}: the output {name.text} depends on an input, and is not checked. "
                "Declare it without `output`."
            )
            return
        bits = self.builder.new_bits(_element_names(name.text, None if variable.single else pattern.width))
        if pattern:
            self._set_bits(bits, pattern, name)

    def _run_gate_body(self, definition: Definition, arguments: Arguments) -> Expansion:
        scope = definition.scope(arguments, self.scope.version)
        inner = QasmInterpreter(scope, definition.callees, self.gates.expansions, self.gates.convention, self.allowance)
        inner._block(definition.node.parts[2])
        gates = only_gates(inner.builder.block.instructions, "part of a gate")
        return Expansion(gates, inner.builder.length, inner._disputed)

    def _block(self, node: Node) -> None:
        with self.scope.inner():
            for statement in node.parts if node.kind in ("block", "absent") else (node,):
                self.run(statement)

    def _call(self, node: Node) -> None:
        (template, length, disputed), rows = self.gates.call(node, self.scope)
        self._disputed = self._disputed or disputed
        if len(rows) > 1:
            refuse_over(limits.GATES, len(rows) * len(template), "this broadcast")
        for qubits in rows:
            self.builder.add(modifiers.placed(template, qubits), node.token.origin, length)

    def _define(self, node: Node) -> None:
        self.gates.define(node, self.scope)
        self.changes += 1

    def _idle(self, node: Node) -> None:
        for operand in node.parts:
            self.scope.qubits(operand)

    def _reset(self, node: Node) -> None:
        if not node.parts:
            raise RefusalError("reset needs a qubit")
        resets = [Reset(qubit) for operand in node.parts for qubit in self.scope.qubits(operand).indices]
        self.builder.add(resets, node.token.origin, len(resets))

    def _measure(self, node: Node, bits: Sequence[int] | None = None) -> None:
        qubits = self.scope.qubits(node.parts[0]).indices
        if bits is None:
            bits = self.builder.new_bits(f"({self.qubit_name(qubit)})" for qubit in qubits)
        if len(bits) != len(qubits):
            raise RefusalError(f"measure needs as many bits as qubits, and has {len(bits)} for {len(qubits)}")
        self.builder.add(list(map(Measure, qubits, bits)), node.token.origin, len(qubits))

    def qubit_name(self, qubit: int) -> str:
        return self.qubit_names[qubit] if self.qubit_names else f"${qubit}"

    def _declare_qubits(self, node: Node) -> None:
        if self.scope.physical_qubits:
            raise RefusalError("declared qubits cannot be mixed with physical ones; use one kind throughout")
        self.scope.allows_physical = False
        size, start = self.scope.size(node.parts[0], smallest=0), len(self.qubit_names)
        refuse_over(limits.QUBITS, start + (size or 0), "the number of qubits")
        self.qubit_names += _element_names(node.token.text, size)
        self.scope.declare(node.token, Wires(range(start, len(self.qubit_names)), quantum=True, single=size is None))
        self.changes += 1

    def _declare(self, node: Node) -> None:
        name, (declared, initial) = node.token, node.parts
        kind = declared.token.text
        if kind == "bit" and self.scope.size(declared.parts[0], smallest=0) == 0:
            self.scope.declare(name, Wires((), quantum=False, single=False))
            return
        variable = Variable(*self.scope.type(declared), constant=node.kind in ("const", "input"))
        variable.local = len(self.scope.levels) > 1
        if node.kind == "output" or (kind == "bit" and not variable.constant and not variable.local):
            self._outputs.append((name, variable))
        variable.single = kind in ("bit", "bool") and declared.parts[0].kind == "absent"
        if node.kind == "input":
            if kind not in ("float", "angle") or initial.kind != "absent":
                raise RefusalError(f"the input {name.shown} must be a float or an angle; make it a const with a value")
            variable.value = Parametric.named(name.text)
            if kind == "angle":
                variable.value = AngleValue(Parametric.named(AngleInput(name.text)), variable.width)
                self._sized_inputs += [(name, variable.width)] if variable.width else []
        elif initial.kind == "measure":
            self._measure(initial, self._bits_of(variable, name))
        elif initial.kind != "absent":
            self._store(variable, name, self.scope.value(initial))
        elif kind == "bit":
            # Each round of a loop that is not unrolled uses the same bits.
            variable.value = 0 if any(loop.branches is None for loop in self._loops) else None
            self._bits_of(variable, name)
        if variable.constant and variable.value is None:
            raise RefusalError(f"the const {name.shown} needs a value that no measurement affects")
        self.scope.declare(name, variable)
        self.changes += 1

    def _let(self, node: Node) -> None:
        self._expect_writes(node)
        self.scope.declare(node.token, self.scope.wires(node.parts[0]))
        self.changes += len(self.scope.levels) == 1

    def _assign(self, node: Node) -> None:
        target, source = node.parts
        if node.token.text == "measure":
            self.scope.qubits(source.parts[0])  # Of two faults, the one written first is reported.
        name, meaning = target.token, self.scope.find(target.token)
        if meaning.constant if isinstance(meaning, Variable) else meaning.quantum:
            raise name.error(f"{name.shown} is not a variable, so it cannot be assigned to")
        symbol = node.token.text.removesuffix("=") if node.token.kind == "symbol" else ""
        if source.kind == "measure":
            if symbol:
                raise RefusalError("the outcome of a measurement must be stored with a plain =")
            self._expect_writes(node)
            self._measure(source, self.scope.wires(target).indices)
            return
        if symbol:
            source = Node("chain", node.token, (target, Node("step", node.token._replace(text=symbol), (source,))))
        value = self.scope.value(source)
        if isinstance(meaning, Variable) and target.kind == "name":
            self._store(meaning, name, value)
        else:
            self._expect_writes(node)
            wires = self.scope.wires(target)
            if wires.single and self.scope.version == 3:
                value = arithmetic.truth(value)
            self._set_bits(wires.indices, value, name)

    def _store(self, variable: Variable, name: Token, value: Value) -> None:
        if variable.kind == "bit" and isinstance(value, Unsigned) and value.width > (variable.width or 1):
            raise RefusalError(f"{name.shown} has {variable.width} bits, and this value has {value.width}")
        value = arithmetic.converted(value, variable.kind, variable.width)
        if isinstance(value, Integer) or variable.bits is not None:
            variable.value = None
            self._set_bits(self._bits_of(variable, name), value, name)
        else:
            variable.value = value
            self.changes += 1

    def _set_bits(self, bits: Sequence[int], value: Value, name: Token) -> None:
        if not bits:
            raise name.error(f"{name.shown} has no bits")
        word = Integer.of(arithmetic.whole(value)).resized(len(bits))
        self.builder.add([Assign(tuple(bits[::-1]), word)], name.origin, 0)

    def _bits_of(self, variable: Variable, name: Token) -> Sequence[int]:
        """Moves a variable into classical bits, if it is not there yet."""
        if variable.bits is None:
            if variable.kind in ("float", "angle"):
                raise name.error(f"the {variable.kind} {name.shown} cannot depend on a measurement; use if statements")
            size = None if variable.single else variable.width or DEFAULT_WIDTH
            names = _element_names(name.text, size)
            variable.bits = self.builder.new_bits(map(local_name, names) if variable.local else names)
            if variable.value is not None:
                self._set_bits(variable.bits, variable.value, name)
            variable.value = None
            self.changes += 1
        return variable.bits

    def _expect_writes(self, tree: Node) -> None:
        """Moves into bits every variable that `tree` may write, or make an alias of."""
        for node in tree.walk():
            if node.kind in ("assign", "let"):
                target = node.parts[0]
                joined = [step.parts[0] for step in target.parts[1:]] if target.kind == "chain" else []
                for part, level in product((target, *joined), self.scope.levels):
                    meaning = level.get(part.token.text)
                    if isinstance(meaning, Variable) and not meaning.constant:
                        self._bits_of(meaning, part.token)

    def _if(self, node: Node) -> None:
        condition, then, otherwise = node.parts
        self._choose(node, [(self.scope.value(condition), then)], otherwise)

    def _switch(self, node: Node) -> None:
        value = self.scope.value(node.parts[0])
        cases = []
        for case in node.parts[1:-1]:
            matches: Value = 0
            for label in case.parts[0].parts:
                equal = arithmetic.binary("==", value, self.scope.integer(label), self.scope.version)
                matches = arithmetic.binary("||", matches, equal, self.scope.version)
            cases.append((matches, case.parts[1]))
        self._choose(node, cases, node.parts[-1])

    def _choose(self, node: Node, cases: Sequence[tuple[Value, Node]], otherwise: Node) -> None:
        """Runs the first case that holds."""
        measured: list[tuple[Integer, Node]] = []
        for value, body in cases:
            if isinstance(holds := arithmetic.truth(value), Integer):
                measured.append((holds, body))
            elif holds:
                otherwise = body
                break
        if not measured:
            self._block(otherwise)
            return
        # After a possible jump, the rest of the loop depends on the measurement too.
        self._expect_writes(self._loops[-1].body if self._loops and _jumps(node) else node)
        blocks = [self._branch(body) for _, body in measured]
        rest = self._branch(otherwise)
        for (condition, _), block in zip(reversed(measured), reversed(blocks), strict=True):
            rest = Block([If(condition.bits, block, rest)], [node.token.origin])
        self.builder.add(rest.instructions, node.token.origin, 0)

    def _branch(self, body: Node) -> Block:
        self._branches += 1
        with self.builder.nested() as block:
            self._block(body)
        self._branches -= 1
        return block

    def _jump(self, node: Node) -> None:
        if not self._loops:
            raise RefusalError(f"{node.token.text} stands outside any loop")
        loop, leaves = self._loops[-1], node.token.text == "break"
        if loop.branches == self._branches and not loop.jumps.used:
            raise _KnownJump(leaves=leaves)
        loop.jumps.add(leaves=leaves)

    def _round(self, loop: _ActiveLoop) -> bool:
        """Runs a loop's body, and tells whether the loop is known to be over."""
        self._loops.append(loop)
        try:
            self._block(loop.body)
        except _KnownJump as jump:
            return jump.leaves
        finally:
            self._loops.pop()
        return False

    def _while(self, node: Node) -> None:
        condition, body = node.parts
        loop = _ActiveLoop(body, Jumps(self.builder, node.token.origin), self._branches)
        unrolled = not (_jumps(body) and any(part.kind == "measure" for part in body.walk()))
        while unrolled and not isinstance(holds := arithmetic.truth(self.scope.value(condition)), Integer):
            changes = self.changes
            self.allowance.spend(_STEPS_PER_WHILE_ROUND)
            if not holds or self._round(loop):
                return
            if loop.jumps.used:
                raise RefusalError("this loop is left on a bit that it never measures; test the bit before the loop")
            if self.changes == changes:
                raise RefusalError("this while loop never ends")
        self._expect_writes(body)
        holds = arithmetic.truth(self.scope.value(condition))
        if isinstance(holds, Integer) or holds:
            loop.branches = None
            with self.builder.nested() as block:
                self._round(loop)
            loop.jumps.finish_while(holds.bits if isinstance(holds, Integer) else None, block)

    def _for(self, node: Node) -> None:
        declared, name, written, body = node.parts
        values, count = self._loop_values(written)
        kind, width = ("int", None) if declared.kind == "absent" else self.scope.type(declared)
        loop = _ActiveLoop(body, Jumps(self.builder, node.token.origin), self._branches)
        rounds: list[Block] = []
        cheapest = None
        for done, value in enumerate(values, 1):
            value = value if declared.kind == "absent" else arithmetic.converted(value, kind, width)
            variable = Variable(kind, width, value, constant=True)
            changes, spent = self.changes, self.allowance.spent
            with self.builder.nested() as block, self.scope.inner():
                self.scope.declare(name.token, variable)
                mark = self.builder.mark()
                over = self._round(loop)
                if not (over or variable.was_read or loop.jumps.used) and self.changes == changes:
                    self.builder.repeat_since(mark, count - done)
                    over = True
            if block.instructions:
                rounds.append(block)
            if over:
                break
            # Refuse at once what would take minutes to reach the limit. Rounds may shrink, hence the half.
            cost = self.allowance.spent - spent + self.builder.size - mark.size + 1
            cheapest = min(cost, cheapest or cost)
            self.allowance.spend(1, foreseen=cheapest * (count - done) // 2 if done > 1 else 0)
        loop.jumps.finish_unrolled(rounds)

    def _loop_values(self, node: Node) -> tuple[Sequence[Value], int]:
        if node.kind == "range":
            steps = self.scope.range(node)
            return steps, max(0, -((steps.start - steps.stop) // steps.step))
        if node.kind == "list":
            values = [self.scope.value(part) for part in node.parts]
        elif isinstance(register := self.scope.value(node), Unsigned):
            values = [Unsigned(register >> index, 1) for index in range(register.width)]
        else:
            raise node.token.error("a loop runs over a range, a set, or bits that no measurement affects")
        if any(isinstance(value, Integer) for value in values):
            raise node.token.error("the values of a loop must not depend on a measurement")
        return values, len(values)


def _jumps(node: Node) -> bool:
    """Tells whether a statement holds a `break` or `continue` of the enclosing loop."""
    return node.kind == "jump" or (node.kind in ("block", "if", "switch", "case") and any(map(_jumps, node.parts)))


def _element_names(name: str, size: int | None) -> list[str]:
    return [name] if size is None else [f"{name}[{index}]" for index in range(size)]


_RUNNERS: dict[str, Callable[[QasmInterpreter, Node], None]] = {
    "block": QasmInterpreter._block,
    "call": QasmInterpreter._call,
    "gate": QasmInterpreter._define,
    "opaque": QasmInterpreter._define,
    "idle": QasmInterpreter._idle,
    "reset": QasmInterpreter._reset,
    "measure": QasmInterpreter._measure,
    "qubits": QasmInterpreter._declare_qubits,
    "variable": QasmInterpreter._declare,
    "const": QasmInterpreter._declare,
    "input": QasmInterpreter._declare,
    "output": QasmInterpreter._declare,
    "let": QasmInterpreter._let,
    "assign": QasmInterpreter._assign,
    "if": QasmInterpreter._if,
    "switch": QasmInterpreter._switch,
    "jump": QasmInterpreter._jump,
    "while": QasmInterpreter._while,
    "for": QasmInterpreter._for,
}
