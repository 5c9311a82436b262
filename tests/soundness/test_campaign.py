"""The first cases of the campaign."""

from collections import Counter

from tests.soundness.campaign import FAULTS, KINDS, SLICE, run_case


def test_slice_agrees_with_the_oracle():
    counts = Counter()
    for number in SLICE:
        kind, _, verdict, transcript = run_case(0, number)
        assert verdict not in FAULTS, f"python -m tests.soundness --first {number} --cases 1 --show\n{transcript}"
        counts[kind, verdict] += 1
    assert all(counts[kind, "proved"] + counts[kind, "refuted"] + counts[kind, "refused"] for kind in KINDS)
    assert sum(counts[kind, "proved"] for kind in KINDS) > len(SLICE) // 2
    assert sum(counts[kind, "refuted"] for kind in KINDS) > len(SLICE) // 4
    assert sum(counts[kind, "unknown"] + counts[kind, "refused"] for kind in KINDS) <= len(SLICE) // 25
