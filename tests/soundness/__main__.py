"""The differential campaign: `python -m tests.soundness --seed 1 --cases 100000`."""

import argparse
import gc
import sys
import time
from collections import Counter

from tests.soundness.campaign import KINDS, run_case

VERDICTS = ("proved", "refuted", "unknown", "FAULT")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soundness", description="Holds verdicts against NumPy.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--kind", choices=KINDS, help="make every case of this kind")
    parser.add_argument("--show", action="store_true", help="print every case in full")
    options = parser.parse_args()
    gc.freeze()  # Spares the collector Cirq's million objects.
    counts, seconds = Counter(), Counter()
    try:
        for number in range(options.first, options.first + options.cases):
            start = time.process_time()
            kind, verdict, transcript = run_case(options.seed, number, options.kind)
            counts[kind, verdict] += 1
            seconds[kind] += time.process_time() - start
            if options.show or verdict in ("unknown", "FAULT"):
                text = transcript if options.show else transcript.strip().rpartition("\n")[2][:150]
                print(f"case {number}, {kind}, {verdict}: {text}", flush=True)
    finally:
        print(f"{'':32}{''.join(f'{verdict:>9}' for verdict in VERDICTS)}{'CPU s':>9}")
        for kind in [*sorted(seconds), "all"]:
            kinds = list(seconds) if kind == "all" else [kind]
            cells = "".join(f"{sum(counts[each, verdict] for each in kinds):9}" for verdict in VERDICTS)
            print(f"{kind:32}{cells}{sum(seconds[each] for each in kinds):9.1f}")
    return any(verdict == "FAULT" for _, verdict in counts)


if __name__ == "__main__":
    sys.exit(main())
