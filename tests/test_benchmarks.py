"""The benchmark harness runs at tiny sizes and judges verdicts. Nothing here depends on how fast anything is."""

import sys
from contextlib import closing
from functools import partial

import pytest

if sys.platform != "linux":
    pytest.skip("the benchmarks need Linux", allow_module_level=True)

import os

from benchmarks import ours, rows, triples
from benchmarks.__main__ import main
from benchmarks.groups import GROUPS
from benchmarks.measuring import Bench, Measurement
from benchmarks.rows import AUTOQ, QCEC, QCEC_SIMULATION, US, Row, Task
from benchmarks.running import measured
from benchmarks.tables import better_qcec, tables


def test_every_group_gets_its_verdicts_at_tiny_sizes(tmp_path):
    pytest.importorskip("qiskit")
    stand_in = tmp_path / "autoq"
    stand_in.write_text("#!/bin/sh\necho 'The verification process [OK]'\n")
    stand_in.chmod(0o755)
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- table: scaling -->\nstale\n<!-- end -->\n<!-- table: paper -->\nkept\n<!-- end -->\n")

    assert main(["--tiny", "--output", str(tmp_path / "out"), "--autoq", str(stand_in), "--page", str(page)]) == 0

    results = {group: rows.load(tmp_path / "out" / f"{group}.json") for group in GROUPS}
    assert [group for group, found in results.items() if not found] == ["paper"]
    for row in (row for found in results.values() for row in found):
        assert row.ours.verdict == row.expected, row
        assert all(run.verdict != "error" and run.peak_mib > 0 for run in row.measurements.values()), row
    assert all(row.decided_by(AUTOQ) for row in results["autoq"])
    text = page.read_text()
    assert [word in text for word in ("Before", "| GHZ, qubits |", "kept", "stale")] == [True, True, True, False]


@pytest.mark.parametrize("claimed", [triples.ghz_with_a_stray_z(3), triples.ghz(3)._replace(circuit="no circuit;")])
def test_a_wrong_verdict_or_an_error_fails_the_run(claimed, tmp_path, monkeypatch, capsys):
    task = Task(Row("planted", "proved", target=1), {US: ours.triple(claimed)}, cap=60)
    monkeypatch.setitem(GROUPS, "targets", lambda settings: iter([task]))
    assert main(["--tiny", "--groups", "targets", "--output", str(tmp_path)]) == 1
    assert "Wrong verdicts: planted" in capsys.readouterr().err


def test_a_job_that_reaches_its_cap_counts_as_the_cap_and_ends_its_series():
    job = ours.triple(partial(triples.hopeless, 64))
    tasks = [Task(Row(name, "refuted", series="hard"), {US: job}, cap=0.05, ever_harder=True) for name in "ab"]
    with closing(Bench(min(os.sched_getaffinity(0)), short_runs=1)) as bench:
        (row,) = measured(tasks, bench)
    assert (row.ours.verdict, row.ours.seconds, row.is_wrong) == ("timeout", 0.05, False)


def test_qcec_is_compared_at_its_better_setting():
    def row(default, simulation):
        runs = {US: Measurement("refuted", 1), QCEC: Measurement(*default), QCEC_SIMULATION: Measurement(*simulation)}
        return Row("pair", "refuted", 5, "pairs", measurements=runs)

    both, one = row(("refuted", 9), ("refuted", 2)), row(("refuted", 8), ("unknown", 0.5))
    assert (better_qcec(both).seconds, better_qcec(one).seconds) == (2, 8)
    assert "| pairs | 2 | 2 | 5.0 | 4.0× |" in tables({"faults": [both, one]})["qcec"]
