"""Mutation testing of the engine and the provers: `python -m tests.soundness.mutants --sample 500`.

The mutants are those of Cosmic Ray (`pip install cosmic-ray`). Its own runner starts pytest afresh for each, which
takes seconds. Here a mutant is swapped into a forked process, so no file changes, and it meets only the tests and
campaign cases that run its line, the likeliest first. Only the bodies of functions are mutated.
"""

import argparse
import gc
import importlib
import json
import os
import pickle
import pkgutil
import random
import resource
import signal
import sys
import time
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

import parso
import pytest
from cosmic_ray.operators.provider import OperatorProvider
from hypothesis import Phase, settings

from tests.soundness.campaign import FAULTS, SLICE, run_case

PACKAGE = Path(importlib.import_module("pytest_autoq").__file__).parent
MODULES = [
    "amplitudes/*.py",
    "automata/**/*.py",
    "spec/building.py",
    "spec/planning.py",
    "circuits/deferral.py",
    "circuits/segments.py",
    "stabilizer/*.py",
    "verify/portfolio.py",
    *[f"verify/{package}/**/*.py" for package in ("equivalence", "triple", "provers")],
]
# These choose an order or look for a counterexample. None of them can return a proof.
SPARED = [
    *[f"automata/ordering/{name}.py" for name in ("level_order", "reordering")],
    *[f"verify/provers/{name}.py" for name in ("random_stimuli", "residual_rotations", "sampling", "single_inputs")],
    "verify/equivalence/stimuli.py",
]
TESTS = [f"tests/{name}" for name in ("soundness", "provers", "engine", "spec", "triples", "equivalence")]
_NOT_LOGIC = ("budget.spend(", "assert ", "raise ", "budget.fraction")


class Mutant(NamedTuple):
    path: Path
    node: object
    operator: object
    index: int

    @property
    def name(self):
        line, column = self.node.start_pos
        return f"{self.path.relative_to(PACKAGE)}:{line}:{column}:{type(self.operator).__name__}:{self.index}"


def _nodes(node, *, in_body=False):
    """Those in the bodies of functions, less annotations."""
    if in_body:
        yield node
    for index, child in enumerate(getattr(node, "children", ())):
        if node.type == "funcdef" and child is not node.children[-1]:
            continue
        if not (node.type == "annassign" and index == 1):
            yield from _nodes(child, in_body=in_body or node.type == "funcdef")


def all_mutants():
    provider = OperatorProvider()
    operators = [provider[name]() for name in provider if not provider[name].arguments()]
    for path in sorted({path for pattern in MODULES for path in PACKAGE.glob(pattern)} - {PACKAGE / s for s in SPARED}):
        lines = path.read_text().splitlines()
        for node in _nodes(parso.parse(path.read_text())):
            is_inert = node.type in ("name", "newline", "string", "trailer", "atom_expr", "atom", "arglist")
            if is_inert or getattr(node, "value", "…") in "()[]{},.:=":
                continue
            if any(text in lines[node.start_pos[0] - 1] for text in _NOT_LOGIC):
                continue
            for operator in operators:
                yield from (Mutant(path, node, operator, i) for i, _ in enumerate(operator.mutation_positions(node)))


def _codes(code):
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield inner
            yield from _codes(inner)


def _plant(mutant, functions):
    """Swaps the code of the live functions, and returns the changed line."""
    siblings, root, line = mutant.node.parent.children, mutant.node.get_root_node(), mutant.node.start_pos[0]
    siblings[[each is mutant.node for each in siblings].index(True)] = mutant.operator.mutate(mutant.node, mutant.index)
    source = root.get_code()
    codes = {(c.co_qualname, c.co_firstlineno): c for c in _codes(compile(source, str(mutant.path), "exec"))}
    for function in functions[str(mutant.path)]:
        old = function.__code__
        if "<lambda>" not in old.co_qualname:
            function.__code__ = codes.get((old.co_qualname, old.co_firstlineno), old)
    return source.splitlines()[line - 1].strip()


def _in_a_fork(work, seconds):
    """What `work` yields until it ends or has had its CPU time."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
            signal.setitimer(signal.ITIMER_PROF, seconds)
            for message in work():
                os.write(writing, json.dumps(message).encode() + b"\n")
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        messages = [json.loads(line) for line in pipe]
    os.waitpid(child, 0)
    return messages


def _traced(killer):
    """Its outcome, its CPU time, and the lines that it ran. Tracing is slow, so it stops after a while."""
    lines, calls, folder, deadline = set(), Counter(), str(PACKAGE), time.monotonic() + 1.5

    def on_line(frame, _event, _argument):
        lines.add((frame.f_code.co_filename, frame.f_lineno))
        return on_line

    def on_call(frame, _event, _argument):
        if frame.f_code.co_filename.startswith(folder):
            calls[frame.f_code] += 1
            if time.monotonic() > deadline:
                sys.settrace(None)
            return on_line if calls[frame.f_code] < 300 or calls[frame.f_code] % 37 == 0 else None
        return None

    start = time.process_time()
    sys.settrace(on_call)
    outcome = killer()
    sys.settrace(None)
    return outcome, time.process_time() - start, sorted(lines)


def _passes(item):
    reports = importlib.import_module("_pytest.runner").runtestprotocol(item, log=False)
    return "FAULT" if any(report.failed for report in reports) else "passed"


def _verdict(number):
    verdict = run_case(0, number).verdict
    return "FAULT" if verdict in FAULTS else verdict


def _warm_up():
    """Does once the imports that each fork would repeat, and then forgets what the product has cached."""
    for number in SLICE[::8]:
        run_case(0, number)
    for module in pkgutil.walk_packages([str(PACKAGE)], "pytest_autoq."):
        for value in [] if "__main__" in module.name else vars(importlib.import_module(module.name)).values():
            if hasattr(value, "cache_clear") and value.__module__ == module.name:
                value.cache_clear()


class Driver:
    def __init__(self, options):
        self._options = options

    def pytest_collection(self):
        settings.register_profile("unshrunk", settings(), phases=[Phase.explicit, Phase.generate])
        settings.load_profile("unshrunk")

    def pytest_runtestloop(self, session):
        killers = {f"case {number}": partial(_verdict, number) for number in SLICE}
        killers |= {item.nodeid: partial(_passes, item) for item in session.items if "test_campaign" not in item.nodeid}
        mutants = list(all_mutants())
        _warm_up()
        functions = defaultdict(list)
        for function in [each for each in gc.get_objects() if type(each) is FunctionType]:
            functions[function.__code__.co_filename].append(function)
        baseline, covering = self._baseline(killers), defaultdict(list)
        for name, (outcome, _, lines) in baseline.items():
            for line in lines if outcome not in ("FAULT", "unknown") and name in killers else ():
                covering[tuple(line)].append(name)
        gc.freeze()
        counts, kills = Counter(), Counter()
        reach = {name: Counter(path for path, _ in lines) for name, (_, _, lines) in baseline.items()}
        for mutant in self._sample(mutants):

            def promise(name, path=mutant.path):
                """Lines run in the file, and earlier kills there, for each second."""
                worth = reach[name][str(path)] ** 2 * (1 + 3 * kills[name, path])
                return worth / (baseline[name][1] + 0.03)

            names = sorted(covering[str(mutant.path), mutant.node.start_pos[0]], key=promise, reverse=True)

            def attempt(mutant=mutant, names=names):
                yield _plant(mutant, functions)
                for name in names:
                    yield [name, time.process_time()]
                    if killers[name]() != baseline[name][0]:
                        yield "killed"
                        return
                yield "survived"

            line, *trail = _in_a_fork(attempt, self._options.seconds) or ["", "invalid"]
            fate, by = trail[-1], [each for each in trail if isinstance(each, list)]
            if isinstance(fate, list):
                hung = self._options.seconds - fate[1] > 0.3 + 3 * baseline[fate[0]][1]
                fate = "hung" if hung else "survived"
            counts[fate] += 1
            if fate == "killed":
                kills[by[-1][0], mutant.path] += 1
            print(fate, mutant.name, f"{len(by)}/{len(names)}", line, sep="\t", file=sys.__stdout__, flush=True)
        print(f"{len(mutants)} mutants exist. Of the {counts.total()} run: {dict(counts)}", file=sys.__stdout__)
        return True

    def _baseline(self, killers):
        cache = self._options.coverage
        known = pickle.loads(cache.read_bytes()) if cache and cache.exists() else {}
        missing = [name for name in killers if name not in known]
        known |= dict(_in_a_fork(lambda: ((name, _traced(killers[name])) for name in missing), 3000))
        if cache:
            cache.write_bytes(pickle.dumps(known))
        return known

    def _sample(self, mutants):
        """At most one for each place, since the eleven replacements of an operator mostly die alike."""
        options = self._options
        if options.only:
            wanted = set(options.only.read_text().split())
            return [mutant for mutant in mutants if mutant.name in wanted]
        random.Random(options.seed).shuffle(mutants)
        places = sorted({(mutant.path, mutant.node.start_pos): mutant for mutant in mutants}.items())
        random.Random(options.seed).shuffle(places)
        print(f"{len(mutants)} mutants in {len(places)} places", file=sys.__stdout__, flush=True)
        return [mutant for _, mutant in places[options.first : options.first + options.sample]]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soundness.mutants", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sample", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="how many of the shuffled places to pass over")
    parser.add_argument("--seconds", type=float, default=2, help="CPU time after which a mutant has survived")
    parser.add_argument("--only", type=Path, help="a file that names the mutants to run, such as earlier survivors")
    parser.add_argument("--coverage", type=Path, help="a file that keeps the lines of each test between runs")
    return pytest.main(
        [*TESTS, "-q", "-s", "--tb=no", "-p", "no:cacheprovider", "-p", "no:faulthandler"],
        [Driver(parser.parse_args())],
    )


if __name__ == "__main__":
    sys.exit(main())
