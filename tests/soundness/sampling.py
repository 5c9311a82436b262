"""Triples of every kind, with single inputs run before any proof, as they are on a circuit that is hard to prove."""

from contextlib import nullcontext
from importlib.util import find_spec

from tests.soundness import coherence, edges, floats, instruments, logic, probabilities, symbolic, triples
from tests.soundness.case import require_verdict

_KINDS = (
    coherence.measuring_programs,
    coherence.classical_control,
    coherence.symbolic_states,
    edges.triples,
    floats.faint_outcomes,
    floats.short_states,
    instruments.coherent_gadgets,
    instruments.outcomes,
    instruments.thin_differences,
    logic.triples,
    probabilities.probabilities,
    symbolic.bound_symbols,
    symbolic.free_symbols,
    triples.loops,
    triples.measurements,
    triples.named_bits,
    triples.near_tolerance,
    triples.plain_sets,
)


def _reordered():
    """A release from before the schedule runs as it is."""
    if find_spec("pytest_autoq.verify.schedule") is None:
        return nullcontext()
    from tests.provers.harness import single_inputs_first

    return single_inputs_first()


def any_triple(case):
    with _reordered():
        return case.rng.choice(_KINDS)(case)


def beyond_kets(case):
    """A simulator can follow one history of this circuit, but that may not settle the postcondition."""
    rng, (width, pre, post) = case.rng, logic.measuring_triple(case)
    options = {"up_to": rng.choice([None, "global_phase", "scale"]), "coherent": rng.choice([None, True])}
    if rng.random() < 0.3:
        pattern = "".join(rng.sample("0" + "*" * (width - 1), width))
        post, options = f"probability({pattern!r}) {rng.choice(['==', '>=', '<='])} 0.5", {}
        pre = pre.replace("ket(v, '0')", rng.choice(["ket(v, '0')", "ket(v, '+')"]))
    else:
        factor = rng.choice(["2", "symbols('a b')[0]", "phase(1, 3)", "phase(v, 3)", "(0.6 + 0.8j)", "SQRT2"])
        post = rng.choice([f"{factor} * {post}", f"{post} | {factor} * {post}"])
    given = {name: repr(value) for name, value in options.items() if value is not None}
    usual = case.check("check_triple", pre, "circuit", post, **given).verdict
    with _reordered():
        verdict = case.check("check_triple", pre, "circuit", post, **given).verdict
    require_verdict({usual, verdict} != {"proved", "refuted"}, "the verdict depends on which prover goes first")
    return verdict
