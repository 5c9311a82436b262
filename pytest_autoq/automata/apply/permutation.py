"""The permutation-based transformers apply gates that move amplitudes or weigh them, and never add two.

They change no level above the gate's highest qubit or below its lowest.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from pytest_autoq.automata.diagrams.levels import Levels, Transition

_Item = int | tuple[int, int, int]
"""An item says what a state of the result is made from.

n ≥ 0 is state n unchanged, and -n is state n with the flip still to come. (u, v, r) is the weight r times state v where
all the controls below hold, and state u elsewhere.
"""


def weigh(levels: Levels, controls: Mapping[int, int], weight: int) -> None:
    """Multiplies the amplitudes by `weight` where each level in `controls` has its value."""
    if len(controls) > 1:
        top = min(controls)
        _sweep(levels, None, controls, [(state, state, weight) for state in range(len(levels.tables[top]))])
    elif controls:
        ((level, value),) = controls.items()
        low, high, mask = weight * (1 - value), weight * value, levels.arithmetic.mask
        table = levels.tables[level]
        levels.budget.spend(len(table))
        levels.tables[level] = [((w0 + low) & mask, c0, (w1 + high) & mask, c1) for w0, c0, w1, c1 in table]
    else:
        levels.weight = (levels.weight + weight) & levels.arithmetic.mask


def flip(levels: Levels, target: int, controls: Mapping[int, int]) -> None:
    """Exchanges the branches of the level `target` where each level in `controls` has its value."""
    if controls:
        top = min(target, *controls)
        _sweep(levels, target, controls, [-state for state in range(len(levels.tables[top]))])
    else:
        table = levels.tables[target]
        levels.budget.spend(len(table))
        levels.tables[target] = [(w1, c1, w0, c0) for w0, c0, w1, c1 in table]


def _sweep(levels: Levels, target: int | None, controls: Mapping[int, int], items: list[_Item]) -> None:
    touched = list(controls) if target is None else [target, *controls]
    top, bottom = min(touched), max(touched)
    canonical = levels.arithmetic.canonical
    plans: list[list[Transition]] = []
    for level in range(top, bottom + 1):
        levels.budget.spend(len(items))
        table = levels.tables[level]
        wanted = controls.get(level)
        is_last = level == bottom
        following: dict[_Item, int] = {0: 0}
        plan = []
        low: _Item
        high: _Item
        for item in items:
            if isinstance(item, tuple):
                u, v, ratio = item
                w0, low, w1, high = u_w0, u0, u_w1, u1 = table[u]
                v_w0, v0, v_w1, v1 = table[v]
                if wanted != 1:
                    w0, low = (v_w0 + ratio, v0) if is_last else _pair(u_w0, u0, v_w0 + ratio, v0, canonical)
                if wanted != 0:
                    w1, high = (v_w1 + ratio, v1) if is_last else _pair(u_w1, u1, v_w1 + ratio, v1, canonical)
            elif item >= 0:
                w0, low, w1, high = table[item]
            else:
                u_w0, u0, u_w1, u1 = table[-item]
                if level != target:
                    w0, low, w1, high = u_w0, u0 if wanted == 1 else -u0, u_w1, u1 if wanted == 0 else -u1
                elif is_last:
                    w0, low, w1, high = u_w1, u1, u_w0, u0
                else:
                    w0, low = _pair(u_w0, u0, u_w1, u1, canonical)
                    w1, high = _pair(u_w1, u1, u_w0, u0, canonical)
            index = following.setdefault(low, len(following))
            plan.append((w0, index, w1, following.setdefault(high, len(following))))
        plans.append(plan)
        items = list(following)
    levels.rebuild(top, plans, [(0, item) for item in items if isinstance(item, int)])
    levels.arithmetic.settle(2 * len(plans))


def _pair(u_weight: int, u: int, v_weight: int, v: int, canonical: Callable[[int], int]) -> tuple[int, _Item]:
    if not u:
        return v_weight, (0, v, 0) if v else 0
    ratio = canonical(v_weight - u_weight) if v else 0
    return u_weight, u if u == v and not ratio else (u, v, ratio)
