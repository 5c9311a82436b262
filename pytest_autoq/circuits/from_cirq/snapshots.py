"""Copies a gate that will be evaluated later, so that changes to the user's object cannot affect the check."""

from __future__ import annotations

import copy
import io
import pickle
from collections.abc import Hashable
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import cirq


class _Fingerprinter(pickle.Pickler):
    """Pickles attributes only in order to compare them. Classes, functions and modules are written as their ids."""

    def persistent_id(self, obj: object) -> int | None:
        # Local classes and lambdas cannot be pickled.
        return id(obj) if isinstance(obj, type | FunctionType | ModuleType) else None


def snapshot(gate: cirq.ArithmeticGate) -> tuple[cirq.ArithmeticGate, Hashable]:
    """Returns a copy of the gate, and a key that is equal only for the same object with the same attributes."""
    kept = copy.copy(gate)
    attributes = {name: value for name, value in (_class_data(gate) | vars(gate)).items() if not _is_cache(name)}
    for name, value in attributes.items():
        with suppress(Exception):  # It holds something like an open file, which stays shared.
            vars(kept)[name] = copy.deepcopy(value, {id(gate): kept})
    text = io.BytesIO()
    try:
        _Fingerprinter(text).dump((attributes, _slots(gate)))
    except Exception:
        return kept, object()
    # A bound method is compared by the identity of its object, and keeps that alive.
    return kept, (gate.apply, text.getvalue())


def _class_data(gate: cirq.ArithmeticGate) -> dict[str, Any]:
    own = [kind for kind in reversed(type(gate).__mro__) if kind not in cirq.ArithmeticGate.__mro__]
    merged = {name: value for kind in own for name, value in vars(kind).items()}
    return {
        name: value
        for name, value in merged.items()
        if not name.startswith(("__", "_abc_")) and not hasattr(value, "__get__")
    }


def _slots(gate: cirq.ArithmeticGate) -> object:
    state = object.__getstate__(gate)
    return state[1] if isinstance(state, tuple) else None


def _is_cache(name: str) -> bool:
    """Tells whether an attribute is one of the caches that Cirq adds when a gate is hashed or compared."""
    return name.startswith("_method_cache_")
