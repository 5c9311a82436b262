"""Multiplies gates into Pauli rotations and a Clifford tableau, merging rotations wherever they can meet.

Two rotations about one Pauli string can meet if every rotation between them commutes with it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from gmpy2 import mpq

from pytest_autoq.amplitudes.angles import Angle
from pytest_autoq.budget import Budget
from pytest_autoq.operators import Gate, H, Operator, X, Z
from pytest_autoq.stabilizer import rewriting
from pytest_autoq.stabilizer.decomposition import NoDecompositionError, PauliDecomposition, decompose
from pytest_autoq.stabilizer.pauli_strings import EXACT, RADIANS_PER_TURN, PauliString, Turns, pauli_string, total
from pytest_autoq.stabilizer.rewriting import Rewrite, Steps
from pytest_autoq.stabilizer.tableau import PhasedTableau, Tableau
from pytest_autoq.tolerances import ROTATION_ROUNDING

_WIDEST = 20_000
_MOST_GATHERED = 96
_PAIRS = ["".join(letters) for letters in itertools.product("IXYZ", repeat=2)][1:]
_GATES_BETWEEN_LOOKS = 64


class RotationProduct:
    """This holds the gates so far as exp(iπ · phase) · tableau · rotations, to within `error` in the operator norm.

    A float within `slack` of a multiple of half a turn is rounded to it. While `error` is zero, everything is exact.
    """

    def __init__(
        self, width: int, budget: Budget, *, slack: float, exactly: bool, lossless: bool, phased: bool = False
    ) -> None:
        """`exactly` looks for exact forms of gates and rewrites, and `lossless` takes no other rewrites."""
        if width > _WIDEST:
            raise NoDecompositionError
        self.tableau = PhasedTableau(width, budget) if phased else Tableau(width)
        self.error = 0.0
        self._budget = budget
        self._slack = slack
        self._exactly = exactly
        self._lossless = lossless
        self._phased = phased
        self._phase: Angle = Fraction(0)
        self._waiting: list[tuple[int, Turns, int] | None] = []
        """Each rotation is its key, its turns, and the place of the one before with that key, or None once merged."""
        self._latest: dict[int, int] = {}
        self._untidy: set[int] = set()
        self._undone = False
        self._decompositions: dict[object, PauliDecomposition] = {}
        self._rewrites: dict[object, Rewrite | None] = {}
        budget.watch(self, "unmerged rotations")

    @property
    def size(self) -> int:
        return len(self._waiting) - self._waiting.count(None)

    def rotations(self, clashes: int = -1) -> Iterator[tuple[int, Turns]]:
        """Yields the key and turns of each rotation that has a bit in `clashes`, in the order in which they act."""
        chosen = format(clashes & (1 << len(self._waiting)) - 1, "b")[::-1]
        return (entry[:2] for entry, digit in zip(self._waiting, chosen, strict=False) if entry and digit == "1")

    @property
    def phase(self) -> Angle:
        """Returns the phase in half turns. It needs `phased`, and a tableau that is a multiple of the identity."""
        assert isinstance(self.tableau, PhasedTableau)
        return self._phase + Fraction(self.tableau.eighths, 4)

    def multiply(self, gates: Sequence[Gate], *, undone: bool = False, by_pairs: bool = False) -> None:
        """Applies the gates, or if `undone` their inverse.

        With `by_pairs`, each run of gates on two qubits is also multiplied out against the rotations before it.
        """
        gates = gates[::-1] if undone else gates
        self._undone = undone
        self._decompositions.clear()
        partners: dict[int, int] = {}
        for start in range(0, len(gates), _GATES_BETWEEN_LOOKS):
            chunk = gates[start : start + _GATES_BETWEEN_LOOKS]
            self._budget.gate = start, len(gates)
            self._budget.spend(len(chunk) * (3 + (len(self._waiting) + 4 * self.tableau.width) // 8000))
            if not by_pairs:
                self._multiply(chunk)
                continue
            for gate in chunk:
                qubits = gate.qubits
                if len(qubits) > 2 or (len(qubits) == 2 and partners.get(qubits[0]) != qubits[1]):
                    for qubit in qubits:
                        if qubit in partners:
                            del partners[partners[qubit]]
                            self._settle(qubit, partners.pop(qubit))
                    if len(qubits) == 2:
                        partners.update((qubits, qubits[::-1]))
                self._multiply((gate,))
        for qubit, partner in partners.items():
            if qubit < partner:
                self._settle(qubit, partner)
        for qubit in sorted(self._untidy):
            self._tidy(qubit, 2)

    def _multiply(self, gates: Sequence[Gate]) -> None:
        tableau, untidy, decompositions, rotate = self.tableau, self._untidy, self._decompositions, self.rotate
        turn, shortcuts = tableau.turn, not self._phased
        for operator, targets, controls in gates:
            if not controls:
                if operator is H and shortcuts:
                    tableau.hadamard(targets[0])
                    continue
                kind: object = id(operator)
                qubits = targets
            elif len(controls) == 1 and (operator is X or operator is Z) and controls[0][1]:
                control, target = controls[0][0], targets[0]
                if untidy:
                    if control in untidy:
                        self._tidy(control, 2)
                    if target in untidy:
                        self._tidy(target, 0 if operator is X else 2)
                tableau.controlled(2 * control + 1, 2 * target + (operator is Z))
                continue
            else:
                qubits, values = zip(*controls, strict=True)
                kind = (id(operator), values)
                qubits += targets
            known = decompositions.get(kind)
            if known is None:
                known = decompositions[kind] = self._decompose(operator, controls)
            rotations, phase, error, axes = known
            if error:
                self.error += error
            if not shortcuts:
                self._phase += phase
            if len(qubits) == 1:
                first = 2 * qubits[0]
                for pauli, turns in rotations:
                    if type(turns) is int:
                        turn((first + pauli[0],) if len(pauli) == 1 else (first, first + 1), turns)
                    else:
                        rotate((first + pauli[0],) if len(pauli) == 1 else (first, first + 1), turns)
                continue
            self._budget.spend(3 * len(rotations))
            if untidy:
                for qubit, axis in zip(qubits, axes, strict=True):
                    if qubit in untidy:
                        self._tidy(qubit, axis)
            generators = [2 * qubit + part for qubit in qubits for part in (0, 1)]
            for pauli, turns in rotations:
                rotate(tuple([generators[index] for index in pauli]), turns)

    def _decompose(self, operator: Operator, controls: Sequence[tuple[int, int]]) -> PauliDecomposition:
        values = [value for _, value in controls]
        found = decompose(operator, values, exactly=self._exactly, phased=self._phased, undone=self._undone)
        self._budget.spend(20 + 3 * len(found.rotations))
        if operator.width == 1 and not controls:
            # Plain ints mark the Clifford rotations, which most one-qubit gates are made of.
            marked = [(p, int(t) if type(t) is EXACT and t.denominator == 1 else t) for p, t in found.rotations]
            return PauliDecomposition(marked, *found[1:])
        return found

    def rotate(self, pauli: PauliString, turns: Turns) -> None:
        """Applies one rotation. A Clifford one joins the tableau, and any other merges with an earlier one or waits."""
        tableau = self.tableau
        if type(turns) is float:
            turns = self._rounded(turns)
        denominator = turns.denominator if type(turns) is EXACT else 0
        if denominator == 1:
            tableau.turn(pauli, int(turns))
            return
        if denominator != 2 and pauli[0] >> 1 == pauli[-1] >> 1:
            self._untidy.add(pauli[0] >> 1)
        if len(pauli) == 1:
            key, power, clashes = tableau.keys[pauli[0]], tableau.powers[pauli[0]], tableau.clashes[pauli[0]]
        else:
            key, power, clashes = tableau.image(pauli)
        negated = (power - (key >> tableau.width & key).bit_count()) & 2
        waiting = self._waiting
        place = self._latest.get(key, -1)
        if place >= 0 and clashes.bit_length() <= place:
            entry = waiting[place]
            assert entry is not None
            turns = total(turns, -entry[1] if negated else entry[1])
            if type(turns) is float:
                turns = self._rounded(turns)
            if type(turns) is EXACT and turns.denominator == 1:
                self._remove(place, pauli)
                tableau.turn(pauli, int(turns))
            else:
                waiting[place] = (key, -turns if negated else turns, entry[2])
            return
        bit = 1 << len(waiting)
        for generator in pauli:
            tableau.clashes[generator ^ 1] ^= bit
        self._latest[key] = len(waiting)
        waiting.append((key, -turns if negated else turns, place))

    def _rounded(self, turns: float) -> Turns:
        self.error += ROTATION_ROUNDING * (1 + abs(turns) / 8)
        halves = round(2 * turns)
        distance = abs(turns - halves / 2) * RADIANS_PER_TURN
        if distance <= self._slack:
            self.error += distance
            return mpq(halves, 2)
        return turns

    def _remove(self, place: int, pauli: PauliString) -> None:
        waiting = self._waiting
        entry = waiting[place]
        assert entry is not None
        if entry[2] < 0:
            del self._latest[entry[0]]
        else:
            self._latest[entry[0]] = entry[2]
        waiting[place] = None
        bit = 1 << place
        for generator in pauli:
            self.tableau.clashes[generator ^ 1] ^= bit
        while waiting and waiting[-1] is None:
            waiting.pop()

    def _take(self, paulis: Mapping[str, PauliString]) -> tuple[tuple[str, Turns], ...]:
        """Removes the rotations about any of `paulis` that can act last, and returns them in order."""
        tableau, latest = self.tableau, self._latest
        images = [(letters, *tableau.image(pauli)) for letters, pauli in paulis.items()]
        images = [image for image in images if image[1] in latest]
        self._budget.spend(2 * len(paulis))
        taken: list[tuple[str, Turns]] = []
        gone = 0
        while len(taken) < _MOST_GATHERED:
            self._budget.spend(3)
            place = -1
            for letters, key, power, clashes in images:
                found = latest.get(key, -1)
                if found > place and (clashes & ~gone).bit_length() <= found:
                    entry = self._waiting[found]
                    if entry is not None and type(entry[1]) in (EXACT, float):
                        negated = (power - (key >> tableau.width & key).bit_count()) & 2
                        place, step = found, (letters, -entry[1] if negated else entry[1])
            if place < 0:
                break
            taken.append(step)
            self._remove(place, paulis[step[0]])
            gone |= 1 << place
        return tuple(reversed(taken))

    def _tidy(self, qubit: int, last_axis: int) -> None:
        """Rewrites the latest rotations on one qubit with as few as possible, which undoes a change of Euler angles."""
        paulis = {"X": (2 * qubit,), "Y": (2 * qubit, 2 * qubit + 1), "Z": (2 * qubit + 1,)}
        steps = self._take(paulis)
        if len(steps) > 1 and (steps, last_axis) not in self._rewrites:
            self._budget.spend(300 if self._exactly else 40)
            self._rewrites[steps, last_axis] = rewriting.on_one_qubit(steps, last_axis, self._slack, self._exactly)
        self._put_back(paulis, steps, self._rewrites.get((steps, last_axis)))
        self._untidy.discard(qubit)

    def _settle(self, *qubits: int) -> None:
        """Replaces the latest rotations on two qubits if their product is a Clifford gate and one-qubit gates."""
        if len(self._waiting) <= 2:
            return
        paulis = {letters: pauli_string(letters, qubits) for letters in _PAIRS}
        steps = self._take(paulis)
        if steps not in self._rewrites:
            self._budget.spend(20 + 100 * len(steps))
            self._rewrites[steps] = rewriting.on_two_qubits(steps, self._slack, self._exactly)
        self._put_back(paulis, steps, self._rewrites[steps])

    def _put_back(self, paulis: Mapping[str, PauliString], steps: Steps, rewrite: Rewrite | None) -> None:
        if rewrite is not None and not (rewrite.error and self._lossless):
            steps = [*steps[: -rewrite.replaced], *rewrite.steps]
            self.error += rewrite.error
            if self._phased:
                self._phase += rewrite.phase
        for letters, turns in steps:
            self.rotate(paulis[letters], turns)
