"""A Clifford tableau keeps a Clifford operator as its action on Pauli strings (Aaronson and Gottesman, 2004)."""

from __future__ import annotations

from pytest_autoq.budget import Budget
from pytest_autoq.stabilizer.pauli_strings import PauliString


class Tableau:
    """This is a Clifford operator F, up to a phase. For each generator g it keeps F†gF = i^power · X^x · Z^z.

    `keys[g]` is x | z << width. `clashes[g]` has one bit for each rotation that waits before F, set if that rotation
    anticommutes with F†gF. Those bits are linear in g, as the keys are, so gates update both alike.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        self.keys = [1 << shift for qubit in range(width) for shift in (qubit, qubit + width)]
        self._first_keys = list(self.keys)
        self.powers = [0] * (2 * width)
        self.clashes = [0] * (2 * width)

    def fixes(self, generator: int, but_for: int = 0) -> bool:
        """Tells whether F†gF is g, perhaps times some of the Z's in the key `but_for`."""
        return not (self.keys[generator] ^ self._first_keys[generator]) & ~but_for and not self.powers[generator] & 3

    def image(self, pauli: PauliString) -> tuple[int, int, int]:
        """Returns the key, the power of i and the clashes of F†PF for the Pauli string P."""
        keys, powers, width = self.keys, self.powers, self.width
        key = power = clashes = 0
        previous = -2
        for generator in pauli:
            own = keys[generator]
            power += powers[generator] + 2 * (key >> width & own).bit_count() + (generator == previous ^ 1)
            key ^= own
            clashes ^= self.clashes[generator]
            previous = generator
        return key, power & 3, clashes

    def turn(self, pauli: PauliString, turns: int) -> None:
        """Follows F by a whole number of turns about `pauli`."""
        powers = self.powers
        if not turns & 1:
            for generator in pauli:
                powers[generator ^ 1] ^= turns & 2
            return
        keys, width = self.keys, self.width
        if len(pauli) == 1:
            generator = pauli[0]
            key, power, clashes = keys[generator], powers[generator], self.clashes[generator]
        else:
            key, power, clashes = self.image(pauli)
        for generator in pauli:
            other = generator ^ 1
            own = keys[other]
            powers[other] = (powers[other] + power - turns + 2 * (own >> width & key).bit_count()) & 3
            keys[other] = own ^ key
            self.clashes[other] ^= clashes

    def hadamard(self, qubit: int) -> None:
        x, z = 2 * qubit, 2 * qubit + 1
        keys, powers, clashes = self.keys, self.powers, self.clashes
        keys[x], keys[z] = keys[z], keys[x]
        powers[x], powers[z] = powers[z], powers[x]
        clashes[x], clashes[z] = clashes[z], clashes[x]

    def controlled(self, first: int, second: int) -> None:
        """Follows F by the gate that applies one generator where another, on a different qubit, is −1."""
        keys, powers, clashes, width = self.keys, self.powers, self.clashes, self.width
        for changed, factor in ((first ^ 1, second), (second ^ 1, first)):
            own = keys[changed]
            powers[changed] = (powers[changed] + powers[factor] + 2 * (own >> width & keys[factor]).bit_count()) & 3
            keys[changed] = own ^ keys[factor]
            clashes[changed] ^= clashes[factor]


class PhasedTableau(Tableau):
    """This tableau knows F's phase too, through one amplitude of F|0…0⟩: that of `_bits` has the phase of ω^eighths.

    Only `turn` and `controlled` keep the phase up to date, so `hadamard` must not be used.
    """

    def __init__(self, width: int, budget: Budget) -> None:
        super().__init__(width)
        self.eighths = 0
        self._bits = [0] * width
        self._budget = budget

    def turn(self, pauli: PauliString, turns: int) -> None:
        if turns & 1:
            # (1 − iP)/√2 multiplies the amplitude by (1 − i·i^ratio)/√2, which may be zero.
            ratio = self._ratio(pauli)
            if ratio == 3:
                self._follow(pauli)
            elif ratio is not None:
                self.eighths += ratio - 1
            super().turn(pauli, 1)
        if turns & 2:
            self._follow(pauli)
            super().turn(pauli, 2)
        self.eighths = (self.eighths + (turns & 4)) & 7

    def controlled(self, first: int, second: int) -> None:
        """The generator `first` must be a Z, so that the gate takes each basis state to a basis state."""
        if self._bits[first >> 1]:
            self.eighths += 4 * (second & self._bits[second >> 1])
            self._bits[second >> 1] ^= ~second & 1
        super().controlled(first, second)

    def _follow(self, pauli: PauliString) -> None:
        """Moves the known amplitude as −i times the Pauli string moves it."""
        self.eighths -= 2
        previous = -2
        for generator in reversed(pauli):
            if generator & 1:
                self.eighths += 4 * self._bits[generator >> 1]
            else:
                self._bits[generator >> 1] ^= 1
                self.eighths += 2 * (previous == generator + 1)
            previous = generator

    def _ratio(self, pauli: PauliString) -> int | None:
        """Returns the power of i by which `pauli` changes the known amplitude, or None if it makes it zero.

        It looks for Z's that make a stabilizer of `pauli`, by elimination on the X parts of their images.
        """
        if all(generator & 1 for generator in pauli):
            return 2 * sum([self._bits[generator >> 1] for generator in pauli]) & 3
        width = self.width
        flips = (1 << width) - 1
        pivots: dict[int, tuple[int, int]] = {}

        def reduced(key: int, power: int) -> tuple[int, int]:
            while pivot := pivots.get((key & flips).bit_length()):
                self._budget.spend()
                power += pivot[1] + 2 * (pivot[0] >> width & key).bit_count()
                key ^= pivot[0]
            return key, power

        key, power, _ = self.image(pauli)
        if key & flips:
            self._budget.spend(width // 8)
            for qubit, own in enumerate(self.keys[1::2]):
                if own & flips:
                    row = reduced(own, self.powers[2 * qubit + 1] + 2 * self._bits[qubit])
                    if row[0] & flips:
                        pivots[(row[0] & flips).bit_length()] = row
            key, power = reduced(key, power)
        return None if key & flips else power & 3
