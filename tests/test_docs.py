"""The manual's examples run, and the output that it quotes is real."""

import re
from itertools import pairwise
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def unicode_terminal(monkeypatch):
    monkeypatch.setenv("PYTHONUTF8", "1")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if "python" in dict(blocks(page))], ids=lambda page: page.name)
def test_examples_run(pytester, page):
    found = blocks(page)
    pytester.makepyfile(test_page="\n\n".join(code for language, code in found if language == "python"))
    # A page may show a weak proof on purpose. Those that a newcomer copies from must hold none.
    strict = page.name in ("README.md", "tutorial.md", "pytest.md")
    result = pytester.runpytest_subprocess("-s", "--strict-markers", f"-oautoq_strict={strict}")
    assert result.ret in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
    for (language, code), (following, text) in pairwise(found):
        if language == "python" and "print(" in code and following == "text":
            assert " ".join(text.split()) in " ".join(result.stdout.str().split())


def test_the_readme_quotes_the_planted_bug(pytester):
    source = (ROOT / "examples" / "planted_bug.py").read_text(encoding="utf-8")
    pytester.makepyfile(test_bug=source)
    result = pytester.runpytest_subprocess()
    result.assert_outcomes(failed=1)
    quoted = dict(blocks(ROOT / "README.md"))
    assert quoted["py"] in source
    assert {line.rstrip() for line in quoted["text"].splitlines()} <= set(map(str.rstrip, result.outlines))
    assert "pytest_autoq/" not in result.stdout.str()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", BLOCK.sub("", page.read_text("utf-8"))
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
