"""Everything public has type hints that resolve, a docstring that covers it, and an example that runs."""

import ast
import doctest
import enum
import inspect
import re
import typing
from itertools import pairwise
from pathlib import Path

import pytest

import pytest_autoq
from pytest_autoq import strategies

ROOT = Path(__file__).parent.parent
EXPORTED = {name: getattr(module, name) for module in (pytest_autoq, strategies) for name in module.__all__}


def is_ours(value):
    return getattr(value, "__module__", "").startswith("pytest_autoq")


def functions_of(cls):
    """The public methods, operators and property getters that are written in the package."""
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        function = member.fget if isinstance(member, property) else member
        is_private = name.startswith("_") and not name.endswith("__")
        if inspect.isfunction(function) and is_ours(function) and not is_private and name != "__init__":
            yield name, function


def classes_in(hint):
    if inspect.isclass(hint) and is_ours(hint):
        yield hint
    for argument in typing.get_args(hint):
        yield from classes_in(argument)


def public_classes():
    """The exported classes, and those whose instances a user can get from anything public."""
    hints = [
        typing.get_type_hints(value)["return"] if inspect.isfunction(value) else value for value in EXPORTED.values()
    ]
    found = {}
    while hints:
        for cls in set(classes_in(hints.pop())) - set(found.values()):
            found[cls.__name__] = cls
            hints += [hint for name, hint in typing.get_type_hints(cls).items() if not name.startswith("_")]
            hints += [typing.get_type_hints(function).get("return") for _, function in functions_of(cls)]
    return dict(sorted(found.items()))


def constants():
    """A constant's docstring is the string after its assignment, which only the source has."""
    for module in (inspect.getmodule(pytest_autoq.phase), strategies):
        for first, second in pairwise(ast.parse(inspect.getsource(module)).body):
            if isinstance(first, ast.AnnAssign) and first.target.id in EXPORTED and isinstance(second, ast.Expr):
                yield first.target.id, second.value.value


CLASSES = public_classes()
FUNCTIONS = {name: value for name, value in EXPORTED.items() if inspect.isfunction(value)} | {
    f"{cls.__name__}.{name}": function
    for cls in CLASSES.values()
    for name, function in functions_of(cls)
    if not name.startswith("_") and callable(getattr(cls, name))
}
DOCSTRINGS = dict.fromkeys(EXPORTED, "") | dict(constants())
DOCSTRINGS |= {name: inspect.cleandoc(value.__doc__ or "") for name, value in (CLASSES | FUNCTIONS).items()}


def section(name, title):
    found = re.search(rf"^{title}:\n((?:    .*\n?)+)", DOCSTRINGS[name], re.MULTILINE)
    return found[1] if found else ""


def entries(name, title):
    return re.findall(r"^    \**(\w+): \S", section(name, title), re.MULTILINE)


def test_the_search_reaches_what_functions_return():
    assert {"Counterexample", "LoadedCircuit", "Modulus", "Mutant", "ProbabilityClaim"} <= CLASSES.keys()
    assert {"StateSet.where", "Bits.resize", "MutationScore.report"} <= FUNCTIONS.keys()


@pytest.mark.parametrize("name", DOCSTRINGS)
def test_there_is_an_example_and_it_runs(name):
    example = doctest.DocTestParser().get_doctest(section(name, "Examples"), {}, name, None, None)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_arguments_and_its_result(name):
    parameters = [each for each in inspect.signature(FUNCTIONS[name]).parameters.values() if each.name != "self"]
    hints = typing.get_type_hints(FUNCTIONS[name])
    assert not any(each.kind is each.VAR_KEYWORD for each in parameters)
    assert list(hints) == [*(each.name for each in parameters), "return"]
    assert entries(name, "Args") == [each.name for each in parameters]
    assert bool(section(name, "Returns")) == (hints["return"] is not type(None))


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_attributes(name):
    cls = CLASSES[name]
    fields = [*typing.get_type_hints(cls), *getattr(cls, "__slots__", ())]
    fields += cls.__members__ if issubclass(cls, enum.Enum) else []
    assert {field for field in fields if not field.startswith("_")} <= set(entries(name, "Attributes"))
    assert all(function.__doc__ for member, function in functions_of(cls) if not member.startswith("_"))
    assert typing.get_type_hints(cls.__init__).get("return", type(None)) is type(None)


def test_the_api_reference_has_everything_public():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^::: .*\.(\w+)$", page, re.MULTILINE)) == sorted(EXPORTED | CLASSES)
