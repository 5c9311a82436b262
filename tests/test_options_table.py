"""The table of options agrees with the public signatures, and each way of giving an option follows it."""

import inspect
import typing
from pathlib import Path

import pytest

import pytest_autoq
from pytest_autoq import InputError, check_triple, mutation_score, run_context
from pytest_autoq.cli.arguments import parse
from pytest_autoq.options import OPTIONS, TABLE, Check, options_of

FUNCTIONS = {
    "assert_triple": Check.TRIPLE,
    "check_triple": Check.TRIPLE,
    "assert_equivalent": Check.EQUIVALENCE,
    "check_equivalent": Check.EQUIVALENCE,
    "run": Check.RUN,
    "mutation_score": Check.MUTATION,
}
Y = "qreg q[1]; y q;"


def values_of(hint):
    if typing.get_origin(hint) is typing.Literal:
        return set(typing.get_args(hint))
    return {bool: {True, False}, type(None): {None}}.get(hint) or set().union(*map(values_of, typing.get_args(hint)))


@pytest.mark.parametrize(("name", "check"), FUNCTIONS.items())
def test_signatures_match_the_table(name, check):
    function = getattr(pytest_autoq, name)
    parameters = inspect.signature(function).parameters.values()
    rows = [option for option in options_of(check).values() if not option.ambient]
    assert {each.name: each.default for each in parameters if each.kind is not each.POSITIONAL_OR_KEYWORD} == {
        option.name: None if option.none_is_unset else option.default for option in rows
    }
    hints = typing.get_type_hints(function)
    for option in rows:
        if option.values:
            assert values_of(hints[option.name]) == set(option.values)


def test_no_check_has_two_rows_of_one_name_and_the_widest_row_is_last():
    for check in Check:
        assert len(options_of(check)) == sum(check in option.checks for option in TABLE)
    assert all(set(option.values) <= set(OPTIONS[option.name].values) for option in TABLE)


def test_the_manual_lists_every_flag():
    page = (Path(__file__).parent.parent / "docs" / "command-line.md").read_text(encoding="utf-8")
    flags = [f"`--{option.entry or option.name}".replace("_", "-") for option in TABLE if option.checks]
    assert [flag for flag in flags if f"{flag} " not in page and f"{flag}`" not in page] == []


def test_flags_are_read_into_arguments():
    flags = "--equal --up-to=global-phase --qubits=a,1 --invariant=|0> --invariant=|1> --atol=1e-3 --seed=-2 --coherent"
    assert parse(["mutate", *flags.split(), "pre", "circuit", "post"])[2] == {
        "equal": True,
        "up_to": "global_phase",
        "qubits": ["a", 1],
        "invariants": ["|0>", "|1>"],
        "atol": 1e-3,
        "seed": -2,
        "coherent": True,
    }


@pytest.mark.parametrize(
    ("name", "text", "wanted"),
    [
        ("equal", "none", "true or false"),
        ("coherent", "1", "true, false or none"),
        ("u", "Qiskit", "qiskit or specification"),
        ("ignore", "a", "a list of positions, such as 2,3"),
        ("mutants", "2.5", "a whole number"),
    ],
)
def test_bad_text_is_told_what_is_wanted(name, text, wanted):
    with pytest.raises(InputError) as raised:
        OPTIONS[name].read(text)
    assert str(raised.value) == f"{name} must be {wanted}, not {text!r}"


@pytest.mark.parametrize(
    "prove",
    [
        lambda **options: pytest_autoq.assert_triple("|0>", Y, "|1>", **options),
        lambda **options: pytest_autoq.assert_equivalent(Y, "qreg q[1]; z q; x q;", **options),
        lambda **options: mutation_score("|0>", Y, "|1>", mutants=2, **options),
    ],
    ids=["assert_triple", "assert_equivalent", "mutation_score"],
)
def test_a_default_applies_only_to_an_option_that_was_left_out(prove):
    with run_context.within(run_context.RunContext({"up_to": "global_phase"})):
        prove()
        with pytest.raises(pytest_autoq.RefutedError):
            prove(up_to=None)
    with run_context.within(run_context.RunContext({"timeout": -1})):
        prove(up_to="global_phase", timeout=30)
        with pytest.raises(InputError, match="timeout must be"):
            prove(up_to="global_phase", timeout=None)


def test_a_generator_of_qubits_serves_every_mutant():
    assert check_triple("|0>", Y, "|1>", up_to="scale", qubits=iter([0]))
    assert mutation_score("|0>", Y, "|1>", up_to="scale", qubits=iter([0]), mutants=5).total == 5
