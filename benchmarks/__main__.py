"""The command: measures the chosen groups, then writes the tables and the plot."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from benchmarks import ours, report, rows, running
from benchmarks.groups import GROUPS
from benchmarks.measuring import Bench


def main(arguments: Sequence[str] | None = None) -> int:
    options = _options(arguments)
    settings = rows.Settings(options.output, options.corpus, options.autoq, options.tiny, not options.no_peers)
    settings.output.mkdir(parents=True, exist_ok=True)
    ours.compile_package()
    wrong = []
    with closing(Bench(options.core, short_runs=settings.size(3, 1))) as bench:
        for group in options.groups:
            done = []
            for row in running.measured(GROUPS[group](settings), bench):
                print(f"{group}: {running.progress_line(row)}", flush=True)
                done.append(row)
            rows.save(done, settings.output / f"{group}.json")
            wrong += [row.name for row in done if row.is_wrong]
    report.write(settings.output, options.page)
    print(f"The tables are in {settings.output / 'tables.md'}")
    if wrong:
        print(f"Wrong verdicts: {'; '.join(wrong)}", file=sys.stderr)
    return 1 if wrong else 0


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Times pytest-autoq beside its peers.")
    add, cores = parser.add_argument, sorted(os.sched_getaffinity(0))
    add("--groups", nargs="*", choices=GROUPS, default=list(GROUPS), help="all by default; none only writes the tables")
    add("--corpus", type=_existing, metavar="FOLDER", help="public circuits, laid out as docs/performance.md says")
    add("--autoq", type=_existing, metavar="BINARY", help="the command of AutoQ 2.0")
    add("--no-peers", action="store_true", help="leave out QCEC, DDSIM and Cirq's simulator")
    add("--tiny", action="store_true", help="the smallest sizes, to test the harness")
    add("--core", type=int, choices=cores, default=cores[-1], help="the core that every job is pinned to")
    add("--output", type=_absolute, metavar="FOLDER", default="build/benchmarks", help="default: %(default)s")
    add("--page", type=_existing, metavar="FILE", help="a Markdown page whose marked tables and plot to rewrite")
    return parser.parse_args(arguments)


def _absolute(text: str) -> Path:
    return Path(text).absolute()


def _existing(text: str) -> Path:
    if not os.path.exists(text):
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return _absolute(text)


if __name__ == "__main__":
    sys.exit(main())
