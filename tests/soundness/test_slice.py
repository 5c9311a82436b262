"""The first cases of the campaign."""

from collections import Counter

from tests.soundness.campaign import KINDS, SLICE, run_case


def test_slice_agrees_with_the_oracle():
    counts = Counter()
    for number in SLICE:
        kind, verdict, transcript = run_case(0, number)
        assert verdict != "FAULT", f"python -m tests.soundness --first {number} --cases 1 --show\n{transcript}"
        counts[kind, verdict] += 1
    assert all(counts[kind, "proved"] for kind in KINDS)
    assert sum(counts[kind, "refuted"] for kind in KINDS) > len(SLICE) // 4
    assert sum(counts[kind, "unknown"] for kind in KINDS) <= len(SLICE) // 50
