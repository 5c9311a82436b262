"""The composition-based transformer applies any matrix: it restricts, multiplies, adds and reduces in one sweep.

The sweep walks down carrying sums of states, until each sum has become a single state or has reached the leaves.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from pytest_autoq.amplitudes.arithmetic import Factored, Leaf
from pytest_autoq.amplitudes.exact import ONE, ZERO
from pytest_autoq.automata.diagrams.levels import Levels, Transition
from pytest_autoq.automata.diagrams.weighted import NOTHING, Edge
from pytest_autoq.budget import Budget

Entries = Mapping[tuple[int, int], Factored]
"""This maps a row and a column to the matrix entry there, and leaves out zeros."""

Role = tuple[bool, int]
"""A gate's level is a target, (True, its bit's place in a matrix index), or a control, (False, its value)."""

_Term = tuple[int, int, int]
"""A term is a state, a stage of the `Transducer` that is still to be applied to it, and a weight."""

_Item = int | tuple[_Term, ...]
"""An item is a state that stays unchanged, or a sum of terms."""

_Moves = list[tuple[int, int, int]]
_DONE = 0
_SUM_WORK = 20


class Transducer:
    """A transducer reads a gate's matrix one of its levels at a time, from the top.

    `moves[stage][row]` lists (column, weight, next stage). A stage with no moves only multiplies by its entry in
    `factors`, which is what remains of a matrix entry that is not a weight. Stage 0 does nothing.
    """

    def __init__(self, entries: Entries, roles: Sequence[Role], budget: Budget) -> None:
        self.moves: dict[int, tuple[_Moves, _Moves]] = {}
        self.factors: dict[int, Leaf] = {_DONE: ONE}
        self._stages: dict[object, int] = {ONE: _DONE}
        self._roles = roles
        self._budget = budget
        self._last_control = max([step for step, (is_target, _) in enumerate(roles) if not is_target], default=-1)
        self.spread = math.sqrt(len(entries) / len({column for _, column in entries})) if entries else 1.0
        self.start = self._stage(0, dict(entries), on_diagonal=True)

    def stage_of(self, factor: Leaf) -> int:
        """Returns the stage that only multiplies by `factor`."""
        stage = self._stages.setdefault(factor, len(self._stages))
        self.factors[stage] = factor
        return stage

    def _stage(self, step: int, entries: Entries, on_diagonal: bool) -> tuple[int, int] | None:
        """Returns the weight and stage for a block of the matrix, or None if it is zero.

        On the diagonal, a control that fails leaves the identity.
        """
        self._budget.spend(2 * len(entries) + 2)
        on_diagonal = on_diagonal and step <= self._last_control
        if not entries and not on_diagonal:
            return None
        if step == len(self._roles):
            ((weight, factor),) = entries.values()
            return weight, self.stage_of(factor)
        is_target, detail = self._roles[step]
        moves: tuple[_Moves, _Moves] = ([], [])
        if is_target:
            blocks: dict[tuple[int, int], dict[tuple[int, int], Factored]] = {(0, 0): {}, (1, 1): {}}
            for place, entry in entries.items():
                blocks.setdefault((place[0] >> detail & 1, place[1] >> detail & 1), {})[place] = entry
            for (row, column), block in sorted(blocks.items()):
                if (found := self._stage(step + 1, block, on_diagonal and row == column)) is not None:
                    moves[row].append((column, *found))
        else:
            if (found := self._stage(step + 1, entries, on_diagonal)) is not None:
                moves[detail].append((detail, *found))
            if on_diagonal:
                moves[1 - detail].append((1 - detail, 0, _DONE))
        stage = self._stages.setdefault((step, tuple(moves[0]), tuple(moves[1])), len(self._stages))
        self.moves[stage] = moves
        return 0, stage


def transform(levels: Levels, touched: Sequence[int], transducer: Transducer) -> None:
    """Applies a gate whose levels, from the top, are `touched`."""
    assert transducer.start is not None
    top, gate_levels = touched[0], set(touched)
    sums = _Sums(levels, transducer)
    items: list[_Item] = [((state, transducer.start[1], 0),) for state in range(len(levels.tables[top]))]
    plans: list[list[Transition]] = []
    for level in range(top, len(levels.tables)):
        table = levels.tables[level]
        following: dict[_Item, int] = {0: 0}
        plan = []
        low: _Item
        high: _Item
        sums.remain = False
        for item in items:
            if isinstance(item, int):
                w0, low, w1, high = table[item]
            elif len(item) == 2 and level > touched[-1]:
                (u, s, _), (v, t, ratio) = item
                u_w0, u0, u_w1, u1 = table[u]
                v_w0, v0, v_w1, v1 = table[v]
                w0, low = sums.of_two(u0, s, u_w0, v0, t, v_w0 + ratio)
                w1, high = sums.of_two(u1, s, u_w1, v1, t, v_w1 + ratio)
            else:
                (w0, low), (w1, high) = sums.halves(item, table, level in gate_levels)
            index = following.setdefault(low, len(following))
            plan.append((w0, index, w1, following.setdefault(high, len(following))))
            if len(plan) & 1023 == 0:
                levels.budget.look()
        levels.budget.spend(4 * len(plan))
        plans.append(plan)
        items = list(following)
        if level >= touched[-1] and not sums.remain:
            bottom = [(0, item) for item in items if isinstance(item, int)]
            break
    else:
        bottom = _new_leaves(levels, items, transducer)
    levels.rebuild(top, plans, bottom)
    levels.arithmetic.settle(2 * len(plans), transducer.spread)


class _Sums:
    """This puts sums in a normal form, as a weight and an item."""

    def __init__(self, levels: Levels, transducer: Transducer) -> None:
        self.remain = False
        """Every item that is not a plain state sets this, so that the sweep goes on."""
        self._arithmetic = levels.arithmetic
        self._budget = levels.budget
        self._transducer = transducer

    def halves(self, terms: Sequence[_Term], table: list[Transition], is_gate_level: bool) -> list[tuple[int, _Item]]:
        halves = []
        for row in (0, 1):
            below = []
            for state, stage, weight in terms:
                transition = table[state]
                moves = self._transducer.moves.get(stage) if is_gate_level else None
                for column, entry, following in ((row, 0, stage),) if moves is None else moves[row]:
                    if child := transition[2 * column + 1]:
                        below.append((child, following, weight + entry + transition[2 * column]))
            halves.append(self._of_many(below))
        return halves

    def _of_many(self, terms: list[_Term]) -> tuple[int, _Item]:
        self._budget.spend(len(terms))
        terms.sort()
        factors = self._transducer.factors
        merged: list[_Term] = []
        for state, stage, weight in terms:
            if merged and merged[-1][0] == state and stage in factors and merged[-1][1] in factors:
                _, other, other_weight = merged.pop()
                if (total := self._total(other, other_weight, stage, weight)) is not None:
                    merged.append((state, *total))
            else:
                merged.append((state, stage, weight))
        if len(merged) <= 1:
            return self._of_one(*merged[0]) if merged else (0, 0)
        self.remain = True
        base, canonical = merged[0][2], self._arithmetic.canonical
        return base, tuple([(state, stage, canonical(weight - base)) for state, stage, weight in merged])

    def of_two(self, u: int, s: int, u_weight: int, v: int, t: int, v_weight: int) -> tuple[int, _Item]:
        """Does the work of `_of_many` for the commonest case, which is two terms below the gate."""
        if not u or not v:
            return self._of_one(u, s, u_weight) if u else self._of_one(v, t, v_weight)
        if u == v:
            total = self._total(s, u_weight, t, v_weight)
            return (0, 0) if total is None else self._of_one(u, *total)
        self.remain = True
        if u < v:
            return u_weight, ((u, s, 0), (v, t, self._arithmetic.canonical(v_weight - u_weight)))
        return v_weight, ((v, t, 0), (u, s, self._arithmetic.canonical(u_weight - v_weight)))

    def _of_one(self, state: int, stage: int, weight: int) -> tuple[int, _Item]:
        if stage == _DONE or not state:
            return weight, state
        self.remain = True
        return weight, ((state, stage, 0),)

    def _total(self, s: int, s_weight: int, t: int, t_weight: int) -> tuple[int, int] | None:
        factors = self._transducer.factors
        self._budget.spend(2 * (len(factors[s].terms) + len(factors[t].terms)))
        total = self._arithmetic.total([(s_weight, factors[s]), (t_weight, factors[t])])
        return None if total is None else (_DONE if total[1] is ONE else self._transducer.stage_of(total[1]), total[0])


def _new_leaves(levels: Levels, items: list[_Item], transducer: Transducer) -> list[Edge]:
    arithmetic = levels.arithmetic
    leaves: dict[Leaf, int] = {ZERO: 0}
    edges = [NOTHING]
    for item in items[1:]:
        terms = []
        for state, stage, weight in ((item, _DONE, 0),) if isinstance(item, int) else item:
            leaf, factor = levels.leaves[state], transducer.factors[stage]
            levels.budget.spend(_SUM_WORK + 2 * len(leaf.terms) * len(factor.terms))
            extra, product = arithmetic.product(leaf, factor)
            terms.append((weight + extra, product))
        total = arithmetic.total(terms) if len(terms) > 1 else terms[0]
        edges.append(NOTHING if total is None else (total[0], leaves.setdefault(total[1], len(leaves))))
    levels.leaves = list(leaves)
    return edges
