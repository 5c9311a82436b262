"""The differential campaign: `python -m tests.soundness --seed 1 --cases 100000`."""

import argparse
import gc
import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ.setdefault("OMP_NUM_THREADS", "1")  # The matrices are small, and each core has a process of its own.

from tests.soundness.campaign import FAULTS, KINDS, VERDICTS, run_case


def _timed(seed, kinds, number):
    start = time.process_time()
    outcome = run_case(seed, number, kinds and kinds[number % len(kinds)])
    return number, outcome, time.process_time() - start


def _print_counts(counts, seconds, faults):
    print(f"\n{'':32}{''.join(f'{verdict:>9}' for verdict in VERDICTS)}{'CPU s':>9}")
    for kind in [*sorted(seconds), "all"]:
        kinds = list(seconds) if kind == "all" else [kind]
        cells = "".join(f"{sum(counts[each, verdict] for each in kinds):9}" for verdict in VERDICTS)
        print(f"{kind:32}{cells}{sum(seconds[each] for each in kinds):9.1f}")
    for (kind, topic, verdict), numbers in sorted(faults.items()):
        print(f"{len(numbers):6} {verdict:6} {kind}{', ' * bool(topic)}{topic}: case {numbers[0]}")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soundness", description="Holds verdicts against an oracle.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--kind", choices=KINDS, action="append", help="take turns among these kinds alone")
    parser.add_argument("--show", action="store_true", help="print every case in full")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="the number of processes")
    options = parser.parse_args()
    gc.freeze()  # Spares the collector Cirq's million objects.
    counts, seconds, faults = Counter(), Counter(), {}
    numbers, run = range(options.first, options.first + options.cases), partial(_timed, options.seed, options.kind)
    pool = ProcessPoolExecutor(min(options.jobs, options.cases))
    try:
        for number, (kind, topic, verdict, transcript), spent in pool.map(run, numbers, chunksize=20):
            counts[kind, verdict] += 1
            seconds[kind] += spent
            if verdict in FAULTS:
                faults.setdefault((kind, topic, verdict), []).append(number)
            if options.show or verdict in ("unknown", *FAULTS):
                text = "\n" + transcript if options.show else transcript.strip().rpartition("\n")[2][:150]
                print(f"case {number}, {kind}, {verdict}: {text}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
        _print_counts(counts, seconds, faults)
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
