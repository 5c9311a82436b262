"""Rewrites networks of CX gates that only copy some wires onto others, such as a fan-out of logarithmic depth.

Such a tree entangles all its targets on the way. One CX for each target touches only that target and the source.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from pytest_autoq.budget import Budget
from pytest_autoq.operators import Gate, X


def flattened(gates: Sequence[Gate], records: Collection[int], budget: Budget) -> list[Gate]:
    """Returns gates with the same effect, in which each measurement is still one CX onto its record.

    A network ends at the first other gate that touches one of its wires.
    """
    result: list[Gate] = []
    network: list[Gate] = []
    touched: set[int] = set()
    for gate in gates:
        budget.spend(2)
        if gate.operator is X and len(gate.controls) == 1 and gate.controls[0][1] and gate.targets[0] not in records:
            network.append(gate)
            touched.update(gate.qubits)
            continue
        if not touched.isdisjoint(gate.qubits):
            result += _simplest(network, budget)
            network, touched = [], set()
        result.append(gate)
    return result + _simplest(network, budget)


def _simplest(network: list[Gate], budget: Budget) -> list[Gate]:
    """Returns one CX for each wire that is XORed into another, if no wire is both read and changed."""
    sums: dict[int, frozenset[int]] = {}
    for _, (target,), ((control, _),) in network:
        sums[target] = sums.get(target, frozenset([target])) ^ sums.get(control, frozenset([control]))
        budget.spend(1 + len(sums[target]) // 16)
    changed = {target: sources ^ {target} for target, sources in sums.items() if sources != {target}}
    if sum(map(len, changed.values())) >= len(network) or any(each & changed.keys() for each in changed.values()):
        return network
    return [Gate(X, (target,), ((source, 1),)) for target, sources in changed.items() for source in sorted(sources)]
