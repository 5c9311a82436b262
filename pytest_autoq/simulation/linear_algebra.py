"""Does the dense prover's linear algebra, in steps that can time out."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pytest_autoq.budget import Budget
from pytest_autoq.simulation.arrays import Array
from pytest_autoq.tolerances import EIGENVALUE_HEADROOM, KRYLOV_NOISE, NORM_BOUND_MARGIN

_KRYLOV_STEPS = 64
_ROWS_AT_ONCE = 128


def overlaps(left: Array, right: Array, budget: Budget) -> Array:
    """Returns left† · right, the inner products of all pairs of columns."""
    parts = []
    for start in range(0, left.shape[1], _ROWS_AT_ONCE):
        parts.append(left[:, start : start + _ROWS_AT_ONCE].conj().T @ right)
        budget.spend(10 + parts[-1].size * len(left) // 3000)
    return np.concatenate(parts)


def spectrum(hermitian: Array, budget: Budget) -> tuple[Array, Array]:
    """Returns the eigenvalues in rising order, and their vectors.

    For a large matrix they are estimates from a Krylov space, which are good at both ends.
    """
    size = len(hermitian)
    basis = np.eye(size, dtype=complex)
    if size > _KRYLOV_STEPS:
        draw = np.random.default_rng(0)
        basis = basis[:, :0]
        vector: Any = np.zeros(size, complex)
        for _ in range(_KRYLOV_STEPS):
            budget.spend(200 + hermitian.size // 500)
            vector = vector / (np.linalg.norm(vector) or 1) + KRYLOV_NOISE * draw.normal(size=size)
            for _ in range(2):
                vector -= basis @ (vector.conj() @ basis).conj()
            basis = np.column_stack([basis, vector / np.linalg.norm(vector)])
            vector = hermitian @ basis[:, -1]
    budget.spend(100 + basis.shape[1] ** 2)
    values, vectors = np.linalg.eigh(basis.conj().T @ hermitian @ basis)
    return values, basis @ vectors


def norm_bound(matrix: Array, budget: Budget) -> float:
    """Returns an upper bound on the operator norm.

    It is an estimate that a Cholesky factorisation shows not to be too small, or failing that the Frobenius norm.
    """
    gram = overlaps(matrix, matrix, budget)
    square = float(spectrum(gram, budget)[0][-1].real) * EIGENVALUE_HEADROOM
    budget.spend(len(gram) ** 3 // 10_000)
    try:
        np.linalg.cholesky(square * np.eye(len(gram)) - gram)
    except np.linalg.LinAlgError:
        square = float(np.trace(gram).real)
    return math.sqrt(square) * (1 + NORM_BOUND_MARGIN)
