"""Defines `Program`, the one form that every circuit takes, and reads it from OpenQASM, Cirq and Qiskit."""
