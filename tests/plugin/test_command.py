import json
import os
import signal
import subprocess
import sys

import pytest

import pytest_autoq
from pytest_autoq.cli import main
from tests.plugin.samples import BELL, BELL_CHANGED, BELL_REWRITTEN, HOPELESS, HOPELESS_POST, HOPELESS_PRE, qasm

PAIR = "(|00> + |11>)/sqrt2"
COMMAND = [sys.executable, "-m", "pytest_autoq"]
FILES = {
    "bell.qasm": BELL,
    "same.qasm": BELL_REWRITTEN,
    "other.qasm": BELL_CHANGED,
    "x.qasm": qasm("x q[0];"),
    "y.qasm": qasm("y q[0];"),
    "rx.qasm": qasm("rx(pi) q[0];"),
    "near.qasm": qasm("rx(3.1416) q[0];"),
    "both.qasm": qasm("x q;"),
    "swapped.qasm": qasm("x q[0]; swap q[0], q[1];"),
    "measured.qasm": qasm("creg c[2]; h q[0]; cx q[0], q[1]; measure q -> c;"),
    "loop.qasm": "qubit q; bit c; h q; c = measure q; while (c) { h q; c = measure q; }",
    "hopeless.qasm": HOPELESS,
    "zero.hsl": "Extended Dirac\n{|00>}\n",
}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["check", "|00>", "bell.qasm", PAIR], 0),
        (["check", "zero.hsl", "bell.qasm", "|00>"], 1),
        (["check", "-|00>", "x.qasm", "-|10>"], 0),
        (["check", "|00>", "y.qasm", "|10>"], 1),
        (["check", "|00>", "y.qasm", "|10>", "--up-to", "global_phase"], 0),
        (["check", "|00>", "x.qasm", "{|10>, |11>}", "--equal"], 1),
        (["check", "|00>", "x.qasm", "|01>", "--qubits", "q[1],0"], 0),
        (["check", "|00>", "measured.qasm", PAIR, "--drop-final-measurements"], 0),
        (["check", "|0>", "loop.qasm", "|0>", "--invariant", "{|+>, |->}"], 0),
        (["check", "|0>", "loop.qasm", "|0>", "--invariant", "|1>"], 1),
        (["check", HOPELESS_PRE, "hopeless.qasm", HOPELESS_POST, "--timeout", "0.01"], 3),
        (["equiv", "bell.qasm", "same.qasm"], 0),
        (["equiv", "bell.qasm", "other.qasm"], 1),
        (["equiv", "bell.qasm", "other.qasm", "--inputs", "zero.hsl"], 0),
        (["equiv", "x.qasm", "rx.qasm"], 0),
        (["equiv", "x.qasm", "rx.qasm", "--up-to=none"], 1),
        (["equiv", "x.qasm", "near.qasm"], 1),
        (["equiv", "x.qasm", "near.qasm", "--atol=1e-3"], 0),
        (["equiv", "x.qasm", "swapped.qasm", "--permutation=1,0"], 0),
        (["equiv", "x.qasm", "both.qasm", "--ignore=1"], 0),
        (["run", HOPELESS_PRE, "hopeless.qasm", "--timeout", "0.01"], 3),
        (["mutate", "|00>", "bell.qasm", PAIR, "--mutants=20", "--min-score=1"], 1),
        (["mutate", "|00>", "bell.qasm", "|00>"], 1),
    ],
)
def test_exit_statuses(capsys, arguments, status):
    assert main(arguments) == status
    assert capsys.readouterr().out.strip()
    assert main([*arguments, "--json"]) == status
    answer = json.loads(capsys.readouterr().out)
    assert (answer["format"], answer["version"]) == ("pytest-autoq result", 1)
    assert "score" in answer or answer["verdict"] == {0: "proved", 1: "refuted", 3: "unknown"}[status]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "COMMAND"),
        (["equiv", "bell.qasm"], "required: B"),
        (["equiv", "bell.qasm", "gone.qasm"], "gone.qasm: no such file"),
        (["equiv", "bell.qasm", "bell.qasm", "--equal"], "--equal"),
        (["equiv", "bell.qasm", "bell.qasm", "--up-to=sign"], "up_to must be one of"),
        (["equiv", "bell.qasm", "bell.qasm", "--timeout=soon"], "timeout must be a number"),
        (["equiv", "bell.qasm", "bell.qasm", "--permutation=0,0"], "permutation"),
        (["check", "|0>", "bell.qasm", "|0>"], "1 qubit"),
        (["check", "gone.hsl", "bell.qasm", "|00>"], "gone.hsl"),
        (["run", "|00>", "bell.qasm", "--output=gone/out.aut"], "gone/out.aut"),
        (["mutate", "|00>", "bell.qasm", PAIR, "--min-score=90"], "from 0 to 1"),
    ],
)
def test_bad_input(capsys, arguments, message):
    assert main(arguments) == 2
    output = capsys.readouterr()
    assert output.out == ""
    assert message in output.err
    assert main([*arguments, "--json"]) == 2
    assert message in json.loads(capsys.readouterr().out)["error"]


def test_what_run_prints_and_saves_is_a_postcondition(capsys):
    assert main(["run", "|*0>", "bell.qasm", "--output=out.aut"]) == 0
    for post in (capsys.readouterr().out, "out.aut"):
        assert main(["check", "|*0>", "bell.qasm", post, "--equal"]) == 0
    capsys.readouterr()
    main(["run", "|*0>", "bell.qasm", "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert (answer["num_qubits"], answer["count"], len(answer["states"])) == (2, 2, 2)


def test_mutate_lists_survivors_with_their_line(capsys):
    assert main(["mutate", "|00>", "bell.qasm", PAIR, "--mutants=60"]) == 0
    assert "z on q[1] before bell.qasm:6" in capsys.readouterr().out


def test_a_fault_of_ours_is_no_verdict(monkeypatch, capsys):
    monkeypatch.setattr(pytest_autoq, "check_equivalent", lambda *_: 1 / 0)
    assert main(["equiv", "bell.qasm", "bell.qasm"]) == 70
    assert "internal error" in capsys.readouterr().err


def test_an_ascii_terminal_and_a_light_start():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "equiv", "bell.qasm", "other.qasm"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, text=True)
    assert done.returncode == 1
    assert "|01>" in done.stdout
    assert "\\u" not in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pytest_autoq.cli" in imported
    assert not {"cirq", "pytest", "qiskit", "hypothesis"} & imported


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_long_check_shows_progress_and_stops_cleanly():
    ours, theirs = os.openpty()
    with subprocess.Popen(
        [*COMMAND, "check", HOPELESS_PRE, "hopeless.qasm", HOPELESS_POST],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job inherits "ignore".
    ) as process:
        os.close(theirs)
        shown = os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        while not shown.endswith(b"\n"):
            shown += os.read(ours, 1000)
        assert (process.stdout.read(), process.wait()) == (b"", 130)
    os.close(ours)
    assert shown.startswith(b"\r[")
    assert shown.endswith(b" \rautoq: interrupted; nothing was decided\r\n")
