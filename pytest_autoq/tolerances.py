"""The floating-point tolerances, each with its reason, grouped by what would go wrong if it were wrong.

None of them is the user's `atol`. The bounds on rounding are generous estimates that tests support, and are not
derived rigorously.
"""

from fractions import Fraction

# A proof rests on these, and so may a refutation. They decide what a float in the input is taken to mean, and what
# they overlook is not always charged to an error bound. `amplitudes.recognition` has the rule that they serve.

INPUT_ROUNDING = 1e-15
"""A few operations in double precision leave this relative error on a given number, so it is not counted."""

INPUT_NOISE = 5e-14
"""A given exponent or matrix entry may stand for a simple one this near. Optimizers leave up to 1.3e-14."""

NOISE_SHARE = 1e-5
"""A float this small beside its neighbour may be noise, even that of single precision, so it is not taken as exact."""

LEAST_EXACT_AMPLITUDE = 1e-13
"""A smaller float stays approximate, since what a simulator leaves of a cancellation only looks simple."""

LEAST_RING_AMPLITUDE = 1e-3
"""A smaller float is not matched with (a + b√2)/2^k, which can come near a small number by accident."""

MOST_TOTAL_DEVIATION = 1e-9
"""A circuit is exact only if the distances of all its gates from their exact forms add up to no more than this."""

FINEST_CLEAR_DENOMINATOR = 1 << 44
"""Noise on an exponent is a whole number of last places, so an angle with a larger denominator may be noise."""

BELOW_NOISE = Fraction(1, 1 << 60)
"""An angle of at most this many half turns is smaller than noise is, so it was meant."""

LADDER_FOOT = 1 << 40
"""A doubtful angle was meant if the circuit has every denominator above this one up to its own, as a QFT does."""

CANCELLED_COEFFICIENT = 1e-14
"""A parameter drops out of a sum of angles if it cancels to this fraction, which is the rounding of a factor of π."""

COMMENSURATE_COEFFICIENTS = 1e-14
"""Coefficients of a parameter are taken to have a simple ratio, and so a common period, if they have it this nearly."""

EXACT_GATES_ERROR = 1e-9
"""A proof in floats about exact gates may err by this much, since those gates may have been given as floats."""

FINEST_ANGLE_MARGIN = 1e4
"""A proof in floats about exact gates must err this many times less than their finest angle, lest it miss one."""

MATRIX_AGREEMENT = 1e-11
"""A decomposition stands in for a gate only if no amplitude differs by more than this, which rounding explains."""

MATRIX_DISAGREEMENT = 1e-5
"""A gate whose matrix and decomposition differ by more than this gets a warning.

It also decides whether a wide controlled Qiskit gate may be read from its base gate. It is above the error of entries
typed with eight digits, or of a framework's own synthesis.
"""

BRANCH_CUT_MARGIN = 1e-11
"""For a fractional power, an eigenvalue's phase this near −π counts as π, lest rounding pick the other root."""

UNITARITY_DEFECT = 5e-7
"""A matrix further from unitary is refused. This admits single precision, and entries typed with eight digits."""

STORED_UNITARITY_DEFECT = 1e-6
"""A baseline with a matrix further from unitary is damaged. This leaves room above `UNITARITY_DEFECT`."""

SAME_MEMBER = 1e-9
"""A difference or intersection of sets takes states whose amplitudes agree to this fraction for the same member."""

# A proof rests on these, and so may a refutation. They bound the engines' own rounding, or say what they overlook.

DIAGRAM_ROUNDING = 2e-15
"""One operation on a decision diagram, or on the array that stands in for it, errs by this fraction of the norm."""

DISTANCE_ROUNDING = 4e-16
"""Measuring a distance in a decision diagram adds this relative error at each level."""

CANCELLED_SUM = 1e-12
"""A sum this small beside its terms is zero. It is charged as error, but a branch that faint is not examined."""

FAINT_ENTRY = 2 * INPUT_NOISE
"""Noise on an angle leaves this of a zero in a matrix. It counts as error, lest a measurement make a branch of it."""

SHORT_STATE = 1e-3
"""`atol` shrinks in step with a norm or a probability below this, which it would otherwise swallow whole."""

LARGEST_RATIO_TOLERANCE = 0.01
"""Approximate equality compares logarithms of amplitudes, which are like relative errors only up to about this."""

RATIO_TOLERANCE_SHARE = 0.99
"""Approximate equality uses this share of its tolerance, and the rest covers the higher orders of the logarithm."""

STEP_DRIFT = 1e-10
"""A step whose error is passed on, such as a round of a loop, must hold this closely. A smaller drift is not seen."""

UNIT_NORM = 1e-10
"""A check of coherence takes an input for a unit vector if its squared norm is this near 1."""

ABSORBED_FACTOR = 1e-10
"""Free symbols absorb a factor if scaling them scales each amplitude alike, to within this fraction."""

COSINE_ROUNDING = 1e-7
"""A member is ruled out by its angle from a state only if the cosine falls short by more than this."""

ROTATION_ROUNDING = 4e-15
"""One floating-point step on Pauli rotations errs by at most this in the operator norm."""

ROTATION_NOISE = 1e-12
"""Floating point leaves this on the angle of a Pauli rotation.

A rewrite within ten times this of a short Clifford+T product is taken to equal it, so this must stay far below the
distance between two such products. It is also the least slack with which rotations are merged.
"""

NORM_BOUND_MARGIN = 1e-9
"""A bound on an operator norm is raised by this fraction, for the rounding of the factorisation that confirms it."""

DENSE_ROUNDING = 1e-15
"""One gate, or one step of linear algebra, errs by at most this on a unit column of a dense matrix."""

GRAM_ROUNDING = 1e-13
"""The least eigenvalue of the Gram matrix of some inputs is lowered by this for each input, to allow for rounding."""

STRUCTURAL_ZERO = 1e-15
"""Entries up to this do not count when a gate's sparsity bounds how errors add up over a superposition."""

# Only a refutation rests on these. They bound the error of running one input, or rule out a candidate for a match.

PRODUCT_STATE_ROUNDING = 2e-15
"""One gate on a product state errs by at most this."""

ROUNDED_ZERO_ENTRY = 3e-16
"""A gate on a product state leaves out matrix entries up to this, and `PRODUCT_STATE_ROUNDING` covers the loss."""

STATE_VECTOR_ROUNDING = 1e-14
"""One gate on a state vector errs by at most this. Amplitudes up to this are dropped, and charged as error too."""

SPARSE_AMPLITUDE_CUTOFF = 1e-15
"""A state that runs through the unmerged Pauli rotations drops amplitudes up to this, and is charged for them."""

LEAST_REFUTING_DISTANCE = 1e-10
"""Where no `atol` applies, outputs in floats refute an equivalence only if they are this far apart beyond the error."""

REPLAY_TOLERANCE_SHARE = 0.5
"""A replay confirms a difference of this share of `atol`. The rest allows for the replay's own rounding."""

SAME_FACTOR = 1e-10
"""A check of coherence tries only one of several candidate factors that agree to this fraction."""

# No verdict is made wrong by these. They steer a search or word a report: what they lead to is checked again, or is
# charged to an error bound in full. A poor value costs time, or turns a verdict into unknown.

WEIGHT_CELL = 1 << 16
"""Approximate weights that share a cell of this many last places, about 1e-12, are merged."""

NEGLIGIBLE_AMPLITUDE = 1e-11
"""A product state drops an amplitude or an entanglement this small, so that noise does not keep its factors joined."""

NEARLY_DYADIC = 1e-9
"""A float whose scaled mantissa is this near a whole number is worth comparing exactly with a dyadic angle."""

RATIO_ROUNDING_SHARES = (0.4, 0.04)
"""Approximate equality spends these shares of its tolerance on rounding ratios. The first is cheaper, and coarser."""

PRUNING_SHARES = (0.3, 0.003)
"""Approximate equality tries again without the branches that are below these shares of its tolerance."""

LIKELY_BRANCH_SHARES = (0.5, 1e-3, 1e-6)
"""Branches with these shares of the greatest probability are searched first, since they are fewer."""

CLEARLY_LONGER = 0.01
"""Of two parallel members the second is preferred if log2 of its norm is greater by this, so noise breaks no tie."""

CLEARLY_LARGER = 1e-12
"""A counterexample prefers the bit 1 if log2 of the modulus there is greater by this, so noise breaks no tie."""

EULER_SLACK = 1e-13
"""A one-qubit matrix is decomposed into fewer rotations if they come about this near to it."""

TINY_TURNS = 1e-7
"""In an approximate check, a smaller exact rotation becomes a float, so that merging may round it away."""

PURITY_ROUNDING = 1e-9
"""A two-qubit operator whose purity is this near that of a tensor product is worth trying to factor."""

KRYLOV_NOISE = 1e-6
"""This much random noise keeps a Krylov space growing when the matrix has few different eigenvalues."""

EIGENVALUE_HEADROOM = 1.002
"""An estimate of the largest eigenvalue is raised by this factor, so that it can be confirmed as a bound."""

USUAL_MERGING_SLACK = 2e-7
"""Merging first rounds the angles of Pauli rotations by up to this, which undoes the digits that exporters cut off."""

DROPPED_ROTATION_SLACK = 1e-11
"""Merging tries again with this slack, which covers little more than the rotations that optimizers drop."""

LARGEST_MERGING_SLACK = 0.01
"""Merging at last takes all of `atol` as its slack, but no more than this."""

LARGEST_REPORTED_BOUND = 0.01
"""Merging passes on a bound that is too large for a proof if it is at most this, so a report can suggest an `atol`."""

PRINTED_BOUND_HEADROOM = 1.05
"""A suggested `atol` is raised by this factor, so that printing it with two digits does not round it down."""

FINEST_FLOAT_DENOMINATOR = 1 << 20
"""Unmerged rotations run in exact numbers, where they can, if an angle has a larger denominator than this."""

LEAST_SINGULAR_VALUE = 1e-12
"""The dense prover gives up on inputs with a smaller singular value, since it divides its error bound by that."""

NEARLY_LARGEST_JUMP = 0.99
"""The dense prover tries the first pair of inputs whose phases differ by this share of the largest difference."""

WITNESS_AMPLITUDE_CUTOFF = 1e-15
"""A counterexample from the dense prover leaves out amplitudes up to this, which are noise."""

SUSPECT_PHASE = 1e-10
"""A sampled input is checked in full if its output's phase factor is further than this from the expected one."""

PROBABILITY_NOISE = 1e-10
"""A bit that is not compared gets a warning if its probabilities vary with the input by this much more than `atol`."""

PROBABILITY_OVERSHOOT = 1e-9
"""A bound on a probability is accepted this far outside 0 to 1, where rounding may have put it. It is used as given."""

CERTAIN_BRANCH_SLACK = 1e-9
"""A report treats a branch as the only one if its probability is this near 1."""

PARALLEL_BRANCH_SINE = 1e-9
"""A report takes two branches for the same state if the sine of the angle between them is at most this."""

SMALL_DIFFERENCE = 1e-4
"""A report prints more digits, and the amplitudes that differ, if two outputs are nearer than this."""

MARKED_DIFFERENCE = 1e-9
"""The web page marks two amplitudes as different if they differ by more than this fraction of the largest one."""

SAME_SHAPE = 1e-7
"""A hint calls two states proportional if their sine is at most this, and two norms equal if they agree this well."""

NEARLY_SIMPLE_PHASE = 1e-12
"""A hint prints a phase as a multiple of π/1024 if it is within this many half turns of one."""

PHASE_HINT_SINE = 0.1
"""The hint about a global phase is worth checking only if the sine between the two outputs is below this."""

PERMUTATION_HINT_SLACK = 1e-4
"""The hint about a permutation is worth checking only if the outputs' sums of amplitudes agree about this well."""

FINEST_SIMULATED_ANGLE = 1e-8
"""The hint about the all-zero input rests on a run in floats, so it needs every exact angle to be coarser than this."""

MUTANT_DIFFERENCE = 1e-3
"""A mutant from a Hypothesis strategy changes an entry of the matrix by more than this, far above the usual `atol`."""

# These guard against overflow and underflow. No verdict rests on their exact values.

LEAST_DIVISOR = 1e-300
"""A norm is raised to this before it divides anything."""

LARGEST_EXPONENT = 1023.0
"""This is the exponent of the largest power of two that a float holds."""

FLOAT_SAFE_BITS = 500
"""An exact number with longer integers is scaled in gmpy2 on its way to a float."""

PLAIN_LOG_NORM = 100
"""A norm between 2 to the minus this and 2 to this needs no unit of its own, and its square fits a float too."""

EXTREME_LOG_NORM = 1000
"""log2 of a norm in a given unit is clamped to plus or minus this, so that only the zero vector has the norm zero."""

DECIMAL_RANGE = (1e-300, 1e300)
"""A given number becomes a float only between these, where that float neither overflows nor loses digits."""

DENSE_NORM_RANGE = (1e-100, 1e100)
"""The dense prover takes only inputs whose norms lie between these, so that their squares fit a float."""

LARGEST_LOG_SPREAD = 500
"""log2 of the factor by which errors add up over a superposition is capped here, far beyond what a proof survives."""

LARGEST_MAGNIFICATION = 1e20
"""The factor by which a loop's rare outcomes magnify rounding is capped here, long after the last digit is lost."""

ARRAY_LOG_RANGE = 400
"""A decision diagram moves to an array of floats only if log2 of each amplitude is within plus or minus this."""
