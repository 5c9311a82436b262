"""One list of instructions, and the readers that make it from OpenQASM, Cirq and Qiskit."""
