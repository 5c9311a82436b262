// Two rounds of Grover's search for 111, measured at the end.
// @pre  |000>
// @post probability("111") >= 0.94
//       drop_final_measurements=true
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[3] found;
h q;
for int round in [1:2] {
    ctrl(2) @ z q[0], q[1], q[2];
    h q;
    x q;
    ctrl(2) @ z q[0], q[1], q[2];
    x q;
    h q;
}
found = measure q;
