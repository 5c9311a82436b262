"""This package holds circuits as rotations about Pauli strings followed by one Clifford operator."""
