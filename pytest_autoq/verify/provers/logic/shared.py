"""What the logic provers of triples and of equivalence share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from pytest_autoq.reversible.claims import Model, Obligations
from pytest_autoq.reversible.deciding import Decision
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.verify.outcome import Undecided

NAME = "reversible logic"
WORK_FOR_THE_LEAST = 1_500_000
_WORK_FOR_A_MEMBER = 200_000
BUILDING_SHARE = 5
"""Running the gates is linear and is lost if it is cut short, so it may take this many times a turn's work."""


def number_of(model: Model, bits: int) -> int:
    return int("0" + "".join(map(str, model[:bits])), 2)


def least_member(search: Decision, bits: int) -> Model | None:
    """Phases are compared with those of this input, so it may be the counterexample too."""
    if search.model is None or not any(search.model):
        return search.model
    with search.graph.budget.aside():
        return search.minimise(bits, _WORK_FOR_A_MEMBER)


def open_text(decision: Decision) -> Undecided:
    left, total = len(decision.open), decision.total
    return Undecided(f"ran the circuit on a netlist, and ruled out {total - left:,} of {total:,} ways to fail")


def method_of(decision: Decision) -> str:
    return f"{NAME}, by {decision.engine}"


def suspect_models(graph: Graph, suspects: Iterable[int], assumption: int, bits: int, work: int) -> Iterator[Model]:
    """Yields inputs on which a gadget stays in superposition. Only a run of the circuit tells if that is a fault."""
    tried = set()
    for suspect in suspects:
        if suspect in tried:
            continue
        tried.add(suspect)
        decision = Decision(graph, Obligations([suspect], assumption))
        decision.advance(work)
        if (model := decision.model) is not None:
            # A superposition may do no harm to the least of them, on which little else happens.
            yield from map(list, dict.fromkeys(map(tuple, [decision.minimise(bits, work // 4), model])))
