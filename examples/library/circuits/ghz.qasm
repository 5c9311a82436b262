// Makes a GHZ state, whose sign is the first input qubit.
// @pre  |0000>
// @post ../specs/ghz.hsl
//
// @pre  |1000>
// @post (|0000> - |1111>)/sqrt2
OPENQASM 2.0;
include "qelib1.inc";
qreg q[4];
h q[0];
cx q[0], q[1];
cx q[1], q[2];
cx q[2], q[3];
