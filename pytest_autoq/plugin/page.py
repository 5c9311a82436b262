"""Renders the report as one web page, with no script and nothing to fetch. Every text passes through `escape`."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator
from html import escape
from itertools import groupby

from pytest_autoq.plugin.inventory import heading
from pytest_autoq.spec.printing import abridged
from pytest_autoq.tolerances import MARKED_DIFFERENCE
from pytest_autoq.verify.reporting.records import JsonObject, is_weak, outcome_of, warnings_in

_MOST_DIGITS = 48
_MOST_WINDOWS = 6
_BAR_WIDTH = 120
_DIAL_RADIUS = 10

_STYLE = """
:root { color-scheme: light dark; --line: #8885; --soft: #8881; --good: #1a7f37; --bad: #cf222e; --open: #9a6700;
  --expected: #0969da; --output: #bc4c00 }
@media (prefers-color-scheme: dark) {
  :root { --good: #3fb950; --bad: #ff7b72; --open: #d29922; --expected: #58a6ff; --output: #ffa657 } }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem } h2 { font-size: 1.2rem; margin-top: 2rem } h3 { font-size: 1rem; margin: 0 }
h3, li, .test { overflow-wrap: anywhere }
code, pre, h3, .test { font-family: ui-monospace, "DejaVu Sans Mono", monospace }
code, pre, .test { font-size: 13px }
.wide { overflow-x: auto } details { margin-top: .5rem }
pre { background: var(--soft); padding: .75rem; border-radius: 4px; white-space: pre-wrap; overflow-wrap: anywhere }
.counts { display: flex; flex-wrap: wrap; gap: .5rem; padding: 0; list-style: none }
.counts li, article { border: 1px solid var(--line); border-radius: 6px; padding: .6rem 1rem }
.counts b { display: block; font-size: 1.5rem } article { margin: 1rem 0 }
table { border-collapse: collapse } caption { text-align: left; padding: .3rem 0 }
th, td { text-align: left; padding: .2rem .7rem; border-bottom: 1px solid var(--line); white-space: nowrap }
td.test, td.method { white-space: normal } .all { width: 100% } .number { text-align: right }
svg { vertical-align: middle; margin-right: .5rem } .differs { background: #f802 }
.proved_exactly, .proved_within_tolerance { color: var(--good) } .unknown, .weak { color: var(--open) }
.refuted, .bad_input { color: var(--bad) } .none { color: inherit; opacity: .6 }
.expected { color: var(--expected) } .output { color: var(--output) }
"""


def page_of(report: JsonObject) -> str:
    counts = [
        f'<li class="{outcome if count else "none"}"><b>{count}</b> {_words(outcome)}</li>'
        for outcome, count in report["summary"].items()
    ]
    if weak := list(filter(is_weak, report["checks"])):
        counts.append(f'<li class="weak"><b>{len(weak)}</b> of the proofs weak</li>')
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        f"<title>Circuit checks</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>Circuit checks</h1>",
        f'<ul class="counts">{"".join(counts)}</ul>',
        *_section("Not proved", _failures(report["checks"])),
        *_section("Weak proofs", _weak_proofs(weak)),
        *_section("Bad input", (_card(error["test"], _text(error["message"])) for error in report["errors"])),
        *_section("Files", _files(report)),
        *_section("All checks", _table_of(report["checks"])),
        "</body>\n</html>\n",
    ]
    return "\n".join(parts)


def _words(outcome: str) -> str:
    return outcome.replace("_", " ")


def _section(title: str, parts: Iterable[str]) -> list[str]:
    body = list(parts)
    return [f"<h2>{title}</h2>", *body] if body else []


def _card(test: str, body: str) -> str:
    return f"<article><h3>{escape(test)}</h3>\n{body}</article>"


def _text(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def _failures(checks: list[JsonObject]) -> Iterator[str]:
    for test, group in groupby((check for check in checks if check["verdict"] != "proved"), lambda c: c["test"]):
        # Last first: where Hypothesis shrank a circuit, the last is the simplest.
        failed = list(group)[::-1]
        shown = [_text(check["report"]) + _drawing(check["counterexample"]) for check in failed]
        earlier = f"<details><summary>{len(shown) - 1} earlier in this test</summary>{''.join(shown[1:])}</details>"
        yield _card(test, shown[0] + earlier * (len(shown) > 1))


def _weak_proofs(checks: list[JsonObject]) -> Iterator[str]:
    if checks:
        yield "<p>These claims hold as written, and may not be what their authors meant.</p>"
    for test, group in groupby(checks, lambda check: check["test"]):
        yield _card(test, f"<ul>{''.join(f'<li>{escape(warning)}</li>' for warning in warnings_in(group))}</ul>")


def _drawing(example: JsonObject | None) -> str:
    if example is None or not example["amplitudes"]:
        return ""
    rows = example["amplitudes"]
    sides = [side for side in ("expected", "output") if rows[0][side] is not None]
    amplitudes = [[complex(*row[side]) for side in sides] for row in rows]
    largest = max(abs(amplitude) for pair in amplitudes for amplitude in pair) or 1.0
    lines = []
    for row, label, pair in zip(rows, _labels([row["basis"] for row in rows]), amplitudes, strict=True):
        differs = abs(pair[0] - pair[-1]) > MARKED_DIFFERENCE * largest
        cells = "".join(
            f'<td class="{side}">{_amplitude(amplitude, largest)}</td>'
            for side, amplitude in zip(sides, pair, strict=True)
        )
        lines.append(
            f'<tr class="{"differs" if differs else ""}"><td title="{escape(row["basis"])}">'
            f"<code>|{escape(label)}⟩</code></td>{cells}<td>{'differs' if differs else ''}</td></tr>"
        )
    heads = "".join(f'<th class="{side}">{side}</th>' for side in sides)
    return (
        '<div class="wide"><table><caption>The amplitudes that matter most: the bar is the size, the dial the phase.'
        f"</caption>\n<tr><th>basis state</th>{heads}<th></th></tr>\n{''.join(lines)}</table></div>"
    )


def _labels(bases: list[str]) -> list[str]:
    """Wide basis states are cut to the stretches where they differ."""
    varying = [index for index, digits in enumerate(zip(*bases, strict=True)) if len(set(digits)) > 1]
    return [abridged(basis, _MOST_DIGITS, varying[:_MOST_WINDOWS]) for basis in bases]


def _amplitude(amplitude: complex, largest: float) -> str:
    size, angle = cmath.polar(amplitude)
    degrees = round(math.degrees(angle), 4) % 360
    words = f"{size:.6g} ∠ {degrees:.7g}°" if size else "0"
    x, y = _BAR_WIDTH + 8 + _DIAL_RADIUS, _DIAL_RADIUS + 2
    tip = f'x2="{x + _DIAL_RADIUS * math.cos(angle):.1f}" y2="{y - _DIAL_RADIUS * math.sin(angle):.1f}"'
    hand = f'<line x1="{x}" y1="{y}" {tip} stroke="currentColor" stroke-width="2.5" stroke-linecap="round"/>'
    return (
        f'<svg width="{x + y}" height="{2 * y}" aria-hidden="true">'
        f'<rect y="{y - 6}" width="{_BAR_WIDTH}" height="12" fill="#8882"/>'
        f'<rect y="{y - 6}" width="{_BAR_WIDTH * size / largest:.1f}" height="12" fill="currentColor"/>'
        f'<circle cx="{x}" cy="{y}" r="{_DIAL_RADIUS}" fill="none" stroke="#888"/>{hand if size else ""}</svg>'
        f"<code>{words}</code>"
    )


def _files(report: JsonObject) -> Iterator[str]:
    for kind, names in report["files"].items():
        if names:
            title = escape(heading(kind, len(names), report["against"]))
            listed = "".join(f"<li><code>{escape(name)}</code></li>" for name in names)
            state = "" if kind == "unchanged" else " open"
            yield f"<details{state}><summary>{title}</summary><ul>{listed}</ul></details>"


def _table_of(checks: list[JsonObject]) -> Iterator[str]:
    if not checks:
        return
    yield '<div class="wide"><table class="all"><tr><th>test</th><th>verdict</th><th>method</th>'
    yield '<th class="number">checks</th><th class="number">seconds</th></tr>'
    totals: dict[tuple[str, str, bool, str], list[float]] = {}
    for check in checks:
        key = check["test"], outcome_of(check), is_weak(check), check["method"]
        totals.setdefault(key, []).append(check["seconds"])
    for (test, outcome, weak, method), seconds in totals.items():
        style, words = ("weak", f"{_words(outcome)}, weak") if weak else (outcome, _words(outcome))
        yield (
            f'<tr><td class="test">{escape(test)}</td><td class="{style}">{words}</td>'
            f'<td class="method">{escape(method)}</td><td class="number">{len(seconds)}</td>'
            f'<td class="number">{sum(seconds):.3f}</td></tr>'
        )
    yield "</table></div>"
