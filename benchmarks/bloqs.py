"""Walks a Qualtran bloq's own decomposition down to Cirq operations.

`cirq.decompose` will not do, since it puts Cirq's decomposition of a controlled bloq in place of Qualtran's.
"""

from __future__ import annotations

from typing import Any

import cirq
import numpy as np
from qualtran import DecomposeNotImplementedError, DecomposeTypeError, LeftDangle, RightDangle
from qualtran.bloqs.basic_gates import OneEffect, ZeroEffect
from qualtran.bloqs.mcmt import And

_Registers = dict[str, Any]


class Walk(cirq.QubitManager):
    """`qubits` are the bloq's, in the order of its signature, and then work qubits, which start and end as 0."""

    def __init__(self, bloq: Any, *, measured: bool) -> None:
        """With `measured`, an And is Clifford+T and its inverse measures. Otherwise both are Toffoli gates."""
        self.qubits: list[cirq.LineQubit] = []
        self.operations: list[cirq.Operation] = []
        self._measured, self._parts = measured, dict[Any, Any]()
        homes = {
            register.name: np.array(self.qalloc(register.total_bits())).reshape(*register.shape, register.bitsize)
            for register in bloq.signature
        }
        ends = self._emit(bloq, {register.name: homes[register.name] for register in bloq.signature.lefts()})
        self._bring_home({a: b for name in ends for a, b in zip(ends[name].flat, homes[name].flat, strict=True)})

    def qalloc(self, n: int, dim: int = 2) -> list[Any]:
        fresh = cirq.LineQubit.range(len(self.qubits), len(self.qubits) + n)
        self.qubits += fresh
        return fresh

    def qborrow(self, n: int, dim: int = 2) -> list[Any]:
        return self.qalloc(n)

    def qfree(self, qubits: Any) -> None:
        """No qubit is used again, so that each must end as 0."""

    def _emit(self, bloq: Any, registers: _Registers) -> _Registers:
        if isinstance(bloq, And):
            return self._and(bloq, registers)
        if isinstance(bloq, ZeroEffect | OneEffect):
            self.operations += [cirq.X(registers["q"][0])] * isinstance(bloq, OneEffect)
            return {}
        if (whole := self._decomposition(bloq)) is None:
            operation, ends = bloq.as_cirq_op(qubit_manager=self, **registers)
            self.operations += [] if operation is None else [operation]
            return {name: np.asarray(qubits) for name, qubits in ends.items()}
        steps, connections = whole
        outputs = {LeftDangle: registers}
        for instance, incoming, _ in steps:
            outputs[instance] = self._emit(instance.bloq, _gathered(incoming, outputs))
        return _gathered([each for each in connections if each.right.binst is RightDangle], outputs)

    def _decomposition(self, bloq: Any) -> Any:
        if bloq not in self._parts:
            try:
                whole = bloq.decompose_bloq()
                self._parts[bloq] = list(whole.iter_bloqnections()), whole.connections
            except (DecomposeTypeError, DecomposeNotImplementedError):
                self._parts[bloq] = None
        return self._parts[bloq]

    def _and(self, bloq: Any, registers: _Registers) -> _Registers:
        controls = registers["ctrl"]
        target = registers["target"] if bloq.uncompute else np.array(self.qalloc(1))
        if self._measured:
            self.operations += cirq.flatten_to_ops(
                bloq.decompose_from_registers(context=None, ctrl=controls, target=target)
            )
        else:
            values = [int(bloq.cv1), int(bloq.cv2)]
            self.operations.append(cirq.X(target[0]).controlled_by(*controls.flat, control_values=values))
        return {"ctrl": controls} if bloq.uncompute else {"ctrl": controls, "target": target}

    def _bring_home(self, homes: dict[Any, Any]) -> None:
        moves = {now: home for now, home in homes.items() if now != home}
        # A qubit that is in the way goes to a place that was left.
        moves |= zip(sorted({*moves.values()} - moves.keys()), sorted(moves.keys() - {*moves.values()}), strict=True)
        places = {qubit: place for place, qubit in enumerate(sorted(moves))}
        if moves:
            self.operations.append(cirq.QubitPermutationGate([places[moves[each]] for each in places]).on(*places))


def _gathered(connections: Any, outputs: dict[Any, _Registers]) -> _Registers:
    registers: _Registers = {}
    for connection in connections:
        left, right = connection.left, connection.right
        register = registers.setdefault(right.reg.name, np.empty((*right.reg.shape, right.reg.bitsize), object))
        register[right.idx] = outputs[left.binst][left.reg.name][left.idx]
    return registers
