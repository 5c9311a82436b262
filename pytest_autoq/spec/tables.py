"""Makes explicit tree automata from expressions and from users' dictionaries and vectors, and draws them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from pytest_autoq import limits, tolerances
from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.amplitudes.exact import Exact, Scalar
from pytest_autoq.automata.nondeterministic.store import Transitions, TreeAutomaton, Trees
from pytest_autoq.budget import Budget
from pytest_autoq.errors import InputError
from pytest_autoq.spec.coefficients import coefficient, required
from pytest_autoq.spec.expressions import Expression
from pytest_autoq.spec.number_text import number_text
from pytest_autoq.spec.realising import tree_state
from pytest_autoq.tolerances import NOISE_SHARE


def automaton_of(expression: Expression, budget: Budget) -> TreeAutomaton:
    trees = Trees(budget)
    try:
        return trees.automaton(tree_state(expression, trees, approximate=True), expression.width)
    except InexactError:
        raise InputError("a tree automaton holds plain numbers, and this set has symbolic amplitudes") from None


def from_vector(array: Iterable[Any]) -> TreeAutomaton:
    """Returns the automaton that accepts just the state with these 2**n amplitudes, with equal subtrees shared."""
    if not isinstance(array, Iterable) or isinstance(array, str | bytes | Mapping) or getattr(array, "ndim", 1) == 0:
        raise InputError(f"from_vector() takes a sequence of amplitudes, not {array!r}")
    shape = getattr(array, "shape", ())
    if len(shape) > 1 and (set(shape) == {2} or sum(size != 1 for size in shape) == 1):
        if shape == (2, 2):
            raise InputError("from_vector() was given a 2 by 2 matrix; if it is a state of two qubits, flatten it")
        array = array.reshape(-1)  # type: ignore[attr-defined]
    values = list(array.tolist() if hasattr(array, "tolist") else array)
    if len(values) < 2 or len(values).bit_count() != 1 or any(isinstance(value, list) for value in values):
        raise InputError(
            f"from_vector() takes a flat vector of 2**n amplitudes, not one of shape {shape or len(values)}"
        )
    leaves: dict[Scalar, int] = {}
    known: dict[complex, Scalar] = {}
    sizes = [abs(value) for value in values if isinstance(value, float | complex) and value]
    inexact = bool(sizes) and min(sizes) < NOISE_SHARE * max(sizes)
    states = []
    for value in values:
        if not isinstance(value, float | complex):
            scalar = required(value)._scalar
        elif (found := known.get(value)) is not None:
            scalar = found
        else:
            # One approximate amplitude makes the state approximate, and the search for exact ones can stop.
            scalar = known[value] = (
                complex(value) if inexact and abs(value) < tolerances.DECIMAL_RANGE[1] else required(value)._scalar
            )
            inexact = inexact or not isinstance(scalar, Exact)
        states.append(leaves.setdefault(scalar, len(leaves)))
    tables = []
    while len(states) > 1:
        table: dict[Transitions, int] = {}
        states = [table.setdefault((pair,), len(table)) for pair in zip(states[::2], states[1::2], strict=True)]
        tables.append(list(table))
    return TreeAutomaton(tables[::-1], [(scalar,) for scalar in leaves])


def from_transitions(root: Hashable, inner: Mapping[Any, Iterable[Any]], leaves: Mapping[Any, Any]) -> TreeAutomaton:
    """Checks a user's tables of transitions and of leaf amplitudes, and returns the automaton that they describe."""
    if not isinstance(inner, Mapping) or not isinstance(leaves, Mapping):
        raise InputError("from_transitions() takes the root's name, then two dictionaries: transitions and leaves")
    pairs = {}
    for name, transitions in inner.items():
        pairs[name] = list(transitions) if isinstance(transitions, Iterable) else [transitions]
        for pair in pairs[name]:
            is_pair = isinstance(pair, tuple | list) and len(pair) == 2 and all(isinstance(s, Hashable) for s in pair)
            if not is_pair:
                raise InputError(f"state {name!r} needs a list of (low, high) pairs of states, and has {pair!r}")
    amplitudes = {}
    for name, values in leaves.items():
        several = coefficient(values) is None and isinstance(values, Iterable) and not isinstance(values, str)
        amplitudes[name] = [required(value)._scalar for value in (values if several else [values])]
    if not isinstance(root, Hashable):
        raise InputError(f"the root is the name of one state, not {root!r}")
    return layered([root], pairs, amplitudes)


def layered(
    roots: Sequence[Hashable], inner: Mapping[Any, Sequence[Any]], leaves: Mapping[Any, Sequence[Scalar]]
) -> TreeAutomaton:
    """Sorts named states into the levels of an automaton. A state with no transitions or amplitudes accepts nothing."""
    layers = [list(dict.fromkeys(roots))]
    seen = set(roots)
    while True:
        for name in layers[-1]:
            if (name in inner) == (name in leaves):
                raise InputError(
                    f"state {name!r} is {'both an inner state and a leaf' if name in inner else 'not defined'}"
                )
        branching = [name for name in layers[-1] if inner.get(name)]
        if not branching:
            break
        if short := [name for name in layers[-1] if name in leaves]:
            raise InputError(
                f"the leaf {short[0]!r} and the inner state {branching[0]!r} are both at depth {len(layers) - 1}"
            )
        layers.append(list({child: None for name in branching for pair in inner[name] for child in pair}))
        if again := [name for name in layers[-1] if name in seen]:
            raise InputError(f"state {again[0]!r} occurs at two depths, or in a cycle; each state belongs to one qubit")
        seen.update(layers[-1])
        limits.QUBITS.check(len(layers), "the depth of the automaton")
    if len(layers) == 1:
        raise InputError("the root of the automaton has no transitions")
    alive = {name for name in layers[-1] if leaves.get(name)}
    for layer in layers[-2::-1]:
        alive.update([name for name in layer if any(map(alive.issuperset, inner[name]))])
    tables: list[list[Transitions]] = []
    states = [[pair for root in layers[0] for pair in inner[root]]]
    for _ in layers[1:]:
        below: dict[Hashable, int] = {}
        table = [
            [
                (below.setdefault(a, len(below)), below.setdefault(b, len(below)))
                for a, b in pairs
                if a in alive and b in alive
            ]
            for pairs in states
        ]
        tables.append([tuple(dict.fromkeys(pairs)) for pairs in table])
        states = [list(inner.get(name, ())) for name in below]
    return TreeAutomaton(tables, [tuple(dict.fromkeys(leaves[name])) for name in below])


def dot_text(automaton: TreeAutomaton) -> str:
    """Draws the automaton in Graphviz's DOT language.

    A circle is a state, and a dot is one of its transitions. Dashed lines lead to the 0 branch.
    """
    lines = ["digraph states {", "  node [shape=circle];"]
    for level, table in enumerate(automaton.tables):
        for state, transitions in enumerate(table):
            name = f"s{level}_{state}"
            lines.append(f'  {name} [label="q{level}"];')
            for index, (low, high) in enumerate(transitions):
                source = name if len(transitions) == 1 else f"{name}_{index}"
                if source != name:
                    lines += [f"  {source} [shape=point];", f"  {name} -> {source} [arrowhead=none];"]
                lines += [f"  {source} -> s{level + 1}_{low} [style=dashed];", f"  {source} -> s{level + 1}_{high};"]
    for state, amplitudes in enumerate(automaton.leaves):
        label = " or ".join([number_text(amplitude, 6) for amplitude in amplitudes])
        lines.append(f'  s{len(automaton.tables)}_{state} [shape=box, label="{label}"];')
    return "\n".join([*lines, "}", ""])
