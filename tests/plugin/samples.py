"""Small circuits for the tests of the plugin and the command, and helpers that read a run."""

import textwrap

BELL_CLAIM = "// @pre |00>\n// @post (|00> + |11>)/sqrt2\n"
BELL_GATES = "h q[0];\ncx q[0], q[1];\n"


def qasm(gates, width=2, comments=""):
    return f'{comments}OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{width}];\n{gates}\n'


BELL = qasm(BELL_GATES, comments=BELL_CLAIM)
BELL_REWRITTEN = qasm("h q;\ncz q[0], q[1];\nh q[1];", comments=BELL_CLAIM)
# The extra gate does nothing to |00>, so the triple misses it.
BELL_CHANGED = qasm(f"z q[1];\n{BELL_GATES}", comments=BELL_CLAIM)


def hopeless_gates(width=60, layers=12):
    """Entangles all qubits with angles that never repeat, so that no method finishes."""
    return "\n".join(
        f"ry({0.1 + 0.37 * layer + 0.011 * qubit}) q[{qubit}]; cx q[{qubit}], q[{(qubit + 7 * layer + 1) % width}];"
        for layer in range(layers)
        for qubit in range(width)
        if (7 * layer + 1) % width
    )


HOPELESS = qasm(hopeless_gates(), width=60)
HOPELESS_PRE = f"|{'0' * 60}>"
HOPELESS_POST = f'probability("1{"*" * 59}") >= 0.1'

# The start of a test module, with a check of each verdict.
PRELUDE = f"""
import pytest
import pytest_autoq
from pytest_autoq import *

X, Y, Z, I = (f"qreg q[1]; {{gate}} q;" for gate in ("x", "y", "z", "id"))
HOPELESS = {(HOPELESS_PRE, HOPELESS, HOPELESS_POST)!r}

def proved(): pytest_autoq.assert_triple("|0>", X, "|1>")
def refuted(): pytest_autoq.assert_triple("|0>", X, "|0>")
def unknown(): pytest_autoq.assert_triple(*HOPELESS, timeout=0.01)
"""


def summary_of(result):
    """The summary's lines, without those that hold times."""
    return [line for line in result.outlines if line.startswith("autoq: ") and "slowest" not in line]


def run_module(project, source, *arguments):
    project.write("test_it.py", PRELUDE + textwrap.dedent(source))
    return project.run("-rA", *arguments)


def outcomes_of(result):
    """Each test's outcome by its name; -rA does not name skipped tests."""
    lines = (line.split() for line in result.outlines if line.startswith(("PASSED ", "FAILED ", "ERROR ")))
    return {words[1].partition("::")[2]: words[0].lower() for words in lines}


def assert_named_outcomes(result):
    """A test's name says how it must end."""
    outcomes = outcomes_of(result)
    assert outcomes
    for name, outcome in outcomes.items():
        assert outcome in name, result.stdout.str()
