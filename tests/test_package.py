"""What the package exports, what it imports, and what it leaves behind."""

import gc
import subprocess
import sys

from pytest_autoq import bits, check_equivalent, check_triple, ket


def test_loading_the_plugin_imports_no_engine():
    script = (
        "import sys, pytest_autoq.plugin\n"
        "print(*sorted({'cirq', 'numpy', 'gmpy2', 'hypothesis', 'pytest_autoq.spec'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""


def test_a_qasm_check_imports_no_framework():
    script = (
        "import sys, pytest_autoq.plugin; from pytest_autoq import *\n"
        "assert_triple('|0>', 'qreg q[1]; h q;', '|+>'); assert_equivalent('qreg q[1]; z q;', 'qreg q[1]; s q; s q;')\n"
        "print(*sorted({'cirq', 'numpy', 'hypothesis', 'pysat', 'qiskit', 'z3'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""


def test_checks_leave_nothing_behind():
    def objects_after(numbers):
        for number in numbers:
            x, circuit = bits(f"x{number}", 2), f"qreg q[2]; rz({number}.25) q[0]; cx q[0], q[1];"
            assert check_triple(ket(x), circuit, ket(x[0], x.parity()), up_to="scale")
            assert check_equivalent(circuit, f"qreg q[2]; cx q[0], q[1]; rz({number}.25) q[0];")
        gc.collect()
        return len(gc.get_objects())

    settings = sys.getrecursionlimit(), gc.get_threshold()
    warm = objects_after(range(50))
    assert objects_after(range(50, 450)) - warm < 200
    assert (sys.getrecursionlimit(), gc.get_threshold()) == settings
