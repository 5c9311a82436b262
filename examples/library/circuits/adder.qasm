// Cuccaro's ripple-carry adder, modulo 16. Bit 0 of each register is the most significant.
// @pre  |[a:4] [b:4] 0>
// @post |[a] [a + b] 0>
OPENQASM 2.0;
include "qelib1.inc";
gate majority c, b, a { cx a, b; cx a, c; ccx c, b, a; }
gate unmajority c, b, a { ccx c, b, a; cx a, c; cx c, b; }
qreg a[4];
qreg b[4];
qreg carry[1];
majority carry[0], b[3], a[3];
majority a[3], b[2], a[2];
majority a[2], b[1], a[1];
majority a[1], b[0], a[0];
unmajority a[1], b[0], a[0];
unmajority a[2], b[1], a[1];
unmajority a[3], b[2], a[2];
unmajority carry[0], b[3], a[3];
