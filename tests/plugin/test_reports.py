import textwrap
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from tests.plugin.samples import PRELUDE, summary_of

MARKUP = "<script>alert(1)</script><img src=x>"


@pytest.fixture
def verdicts(project):
    source = f"""
        def test_exact(): proved(); proved()
        def test_approximate(): assert_triple("|0>", "qreg q[1]; ry(0.2) q;", "0.99500417|0> + 0.09983342|1>")
        def test_unknown(): proved(); unknown()
        def test_bad_input(): assert_triple("|0>", "{MARKUP}.qasm", "|0>")
        def test_no_check(): pass

        @pytest.mark.parametrize("name", ["{MARKUP}"])
        def test_refuted(name):
            x = bits(name, 1)
            assert_triple(ket(x, "+").where(x == 1), "qreg q[2]; s q[1];", ket(x, "+"))

        @pytest.fixture
        def tidy(): yield; proved()
        def test_teardown(tidy): pass
    """
    project.write("test_it.py", PRELUDE + textwrap.dedent(source))
    return project


def test_the_summary_and_the_json_report(verdicts):
    result, report = verdicts.report()
    counts = "autoq: 4 proved exactly, 1 proved within tolerance, 1 refuted, 1 unknown, 1 bad input"
    result.stdout.fnmatch_lines([counts, "autoq: slowest: * s test_it.py::test_*"])
    assert (report["format"], report["version"]) == ("pytest-autoq report", 1)
    assert list(report["summary"].values()) == [4, 1, 1, 1, 1]
    assert [error["test"] for error in report["errors"]] == ["test_it.py::test_bad_input"]
    (refuted,) = (check for check in report["checks"] if check["verdict"] == "refuted")
    assert refuted.keys() == {"test", "verdict", "exact", "method", "seconds", "warnings", "report", "counterexample"}
    half = pytest.approx(0.5**0.5)
    assert refuted["counterexample"]["values"] == {MARKUP: 1}
    assert refuted["counterexample"]["amplitudes"] == [
        {"basis": "10", "output": [half, 0], "expected": [half, 0]},
        {"basis": "11", "output": [0, half], "expected": [half, 0]},
    ]


def test_deselected_tests_are_not_counted(verdicts):
    assert summary_of(verdicts.run("-k", "exact")) == ["autoq: 2 proved exactly"]


def test_junit_properties(verdicts):
    verdicts.run("--junitxml=junit.xml")
    cases = {
        case.get("name"): [(entry.get("name"), entry.get("value")) for entry in case.iter("property")]
        for case in ElementTree.parse(verdicts.path / "junit.xml").iter("testcase")
    }
    assert cases["test_no_check"] == []
    assert len(cases["test_exact"]) == 5
    assert {("autoq_verdict", "proved"), ("autoq_exact", "true"), ("autoq_checks", "2")} < set(cases["test_exact"])
    assert ("autoq_exact", "false") in cases["test_approximate"]
    assert ("autoq_verdict", "unknown") in cases["test_unknown"]
    assert ("autoq_checks", "1") in cases["test_teardown"]


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, text):
        self.text += text


def test_the_page_is_self_contained_and_keeps_text_as_text(verdicts):
    verdicts.configure("autoq_report = out/report.html")
    verdicts.run()
    page = Page((verdicts.path / "out/report.html").read_text(encoding="utf-8"))
    assert not {"script", "img", "link"} & set(page.tags)
    assert not {"src", "href"} & page.attributes
    assert f"test_refuted[{MARKUP}]" in page.text
    assert f"{MARKUP}.qasm" in page.text
    assert page.tags.count("svg") == 4
    assert "0.707107 ∠ 90°" in page.text


def test_a_huge_counterexample_is_cut_to_what_differs(project):
    source = """
        def test_it():
            state = ket("+" * 40 + "0" * 960)
            operands = ", ".join(f"q[{index}]" for index in range(10))
            assert_triple(state, f"qubit[1000] q; ctrl(9) @ z {operands};", state)
    """
    project.write("test_it.py", PRELUDE + textwrap.dedent(source))
    rows = project.report()[1]["checks"][0]["counterexample"]["amplitudes"]
    differing = [row for row in rows if row["output"] != row["expected"]]
    assert len(rows) <= 16
    assert differing
    assert all(row["basis"].startswith("1" * 10) for row in differing)


def test_a_report_that_cannot_be_written_fails_the_run(verdicts):
    result = verdicts.run("-k", "exact", "--autoq-report=test_it.py/report.json")
    assert result.ret != 0
    result.stdout.fnmatch_lines(["autoq: cannot write the report*"])


def test_failures_survive_an_ascii_terminal(verdicts, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    output = verdicts.pytester.runpytest_subprocess("-k", "refuted").stdout.str()
    assert "|10>" in output
    assert "\\u" not in output
