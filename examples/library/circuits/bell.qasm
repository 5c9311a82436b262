// Makes a Bell pair.
// @pre  |00>
// @post (|00> + |11>)/sqrt2
OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
h q[0];
cx q[0], q[1];
