"""The jobs that time pytest-autoq."""

from __future__ import annotations

import compileall
import math
import pickle
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import pytest_autoq as autoq
from benchmarks import circuits
from benchmarks.measuring import ERROR, TIMEOUT, Job, Stopwatch
from benchmarks.rows import COMPUTED
from benchmarks.triples import Triple

_ENGINE = ("benchmarks.ours", "benchmarks.preloading", "numpy")
_WITH_CIRQ = (*_ENGINE, "pytest_autoq.circuits.from_cirq")
_WITH_FRAMEWORKS = (*_WITH_CIRQ, "benchmarks.pairs")
_EXIT_STATUSES = {0: "proved", 1: "refuted", 3: "unknown"}


def triple(
    source: Triple | Callable[[], Triple], *, timeout: float = math.inf, cirq: bool = False, imports: Sequence[str] = ()
) -> Job:
    """A function is called in the child, before the stopwatch starts. The CPU cap stands in for the timeout."""
    return Job(partial(_triple, source, timeout), (*(_WITH_CIRQ if cirq else _ENGINE), *imports))


def pair(stored: Path) -> Job:
    return Job(partial(_pair, stored), _WITH_FRAMEWORKS)


def loading(gates: int) -> Job:
    return Job(partial(_loading, gates), _ENGINE)


def small_checks(count: int, *, equivalence: bool) -> Job:
    return Job(partial(_small_checks, count, equivalence), _WITH_CIRQ)


def command(*arguments: str | Path) -> Job:
    """The whole `autoq` process."""
    return Job(partial(_command, ["-m", "pytest_autoq", *arguments, "--timeout", "inf"]))


def pytest_session(folder: Path) -> Job:
    return Job(partial(_command, ["-m", "pytest", "-q", folder]))


def compile_package() -> None:
    """As installing it would, so that no job is timed compiling source."""
    compileall.compile_dir(Path(autoq.__file__).parent, quiet=2)


def _warm_up() -> None:
    autoq.assert_triple("|00>", circuits.qasm(2, circuits.ghz(2)), "(|00> + |11>)/sqrt2")


def _verdict(result: autoq.Result, watch: Stopwatch) -> str:
    watch.note = str(result).partition("\n")[0] if result.verdict == "unknown" else result.method
    if result.verdict == "refuted" and result.counterexample is None:
        return "refuted, but with no counterexample"
    return str(result.verdict)


def _triple(source: Triple | Callable[[], Triple], timeout: float, watch: Stopwatch) -> str:
    pre, circuit, post, options, exact = source if isinstance(source, Triple) else source()
    _warm_up()
    watch.start()
    loaded = autoq.load_circuit(circuit)
    watch.done_reading()
    if post is None:
        try:
            autoq.run(pre, loaded, timeout=timeout)
        except autoq.InconclusiveError as error:
            return _verdict(error.result, watch)
        return COMPUTED
    result = autoq.check_triple(pre, loaded, post, timeout=timeout, **options)
    if result and exact and not result.exact:
        return "proved, but not exactly"
    return _verdict(result, watch)


def _pair(stored: Path, watch: Stopwatch) -> str:
    first, second = pickle.loads(stored.read_bytes())
    for both in circuits.warm_up_pairs():
        autoq.check_equivalent(*both)
    watch.start()
    loaded = autoq.load_circuit(first), autoq.load_circuit(second)
    watch.done_reading()
    return _verdict(autoq.check_equivalent(*loaded, timeout=math.inf), watch)


def _loading(gates: int, watch: Stopwatch) -> str:
    text = circuits.qasm(100, circuits.random_layers(100, gates // 150 + 1, any_angle=True)[:gates])
    _warm_up()
    watch.start()
    return COMPUTED if len(autoq.load_circuit(text)) == gates else ERROR


def _small_checks(count: int, equivalence: bool, watch: Stopwatch) -> str:
    """As under Hypothesis: every check has a Cirq circuit of its own, here of eight gates."""
    gates = circuits.random_layers(3, 2 * count)
    bodies = [gates[start : start + 8] for start in range(0, 8 * count, 8)]
    made = [circuits.in_cirq(body) for body in bodies]
    if equivalence:
        rewritten = [circuits.in_cirq(step for old in body for step in _rewritten(old)) for body in bodies]
        checks = [partial(autoq.check_equivalent, *both) for both in zip(made, rewritten, strict=True)]
    else:
        start = autoq.ket("0+1")
        checks = [partial(autoq.check_triple, start, circuit, autoq.run(start, circuit)) for circuit in made]
    checks[0]()
    watch.start(repetitions=count)
    return "proved" if all(check() for check in checks) else ERROR


def _rewritten(old: circuits.Gate) -> list[circuits.Gate]:
    turn = circuits.gate("h", old.qubits[-1])
    return {"cx": [turn, old._replace(name="cz"), turn], "s": [old._replace(name="t")] * 2}.get(old.name, [old])


def _command(arguments: Sequence[str | Path], watch: Stopwatch) -> str:
    done = watch.run([sys.executable, *arguments])
    return TIMEOUT if done is None else _EXIT_STATUSES.get(done.returncode, ERROR)
