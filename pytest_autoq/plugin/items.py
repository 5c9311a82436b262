"""Makes a collector of a QASM file, and a test of each of its checks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

import pytest_autoq
from pytest_autoq import run_context
from pytest_autoq.errors import CheckError, InputError, WeakProofError
from pytest_autoq.options import applying
from pytest_autoq.plugin.annotations import (
    AnnotationError,
    Annotations,
    EquivAnnotation,
    TripleAnnotation,
    read_annotations,
    reasons_for_change,
)
from pytest_autoq.plugin.failures import standalone_text
from pytest_autoq.plugin.inventory import AGAINST, note_file, short_name
from pytest_autoq.textfile import read_text

if TYPE_CHECKING:
    from pytest_autoq.plugin.history import History


class QasmItem(pytest.Item):
    def __init__(self, *, line: int, check: Callable[[], object], **arguments: Any) -> None:
        super().__init__(**arguments)
        self._line = line
        self._check = check

    def runtest(self) -> None:
        __tracebackhide__ = True
        self._check()

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        if isinstance(excinfo.value, CheckError | InputError) and not self.config.getoption("fulltrace", False):
            return standalone_text(self, excinfo.value)
        return super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, self._line - 1, f"{self.name} of {short_name(self.config, self.path)}"


class QasmFile(pytest.File):
    """Collects one file. What is wrong with it fails a test of its own, and leaves the other files alone."""

    def __init__(self, *, history: History | None, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._history = history
        self._shown = short_name(self.config, self.path)
        self._options: dict[str, Any] = {}

    def collect(self) -> Iterator[pytest.Item]:
        items: list[QasmItem] = []
        text = ""
        try:
            text = read_text(self.path)
            items += self._claim_items(read_annotations(text, self._shown, self.path.parent))
        except InputError as error:
            items.append(self._failing_item("annotations", error))
        if self._history is not None:
            try:
                items += self._against_items(self._history, text)
            except InputError as error:
                items.append(self._failing_item(AGAINST, error))
        if not items:
            note_file(self.config, "unchecked", self.path)
        yield from items

    def _item(self, name: str, line: int, check: Callable[[], object]) -> QasmItem:
        def with_file_options() -> None:
            __tracebackhide__ = True
            around = run_context.current()
            with run_context.within(replace(around, defaults={**around.defaults, **self._options})):
                check()

        return QasmItem.from_parent(self, name=name, line=line, check=with_file_options)

    def _failing_item(self, name: str, error: InputError) -> QasmItem:
        message = str(error)

        def fail() -> None:
            raise InputError(message)

        return self._item(name, error.line if isinstance(error, AnnotationError) else 1, fail)

    def _claim_items(self, annotations: Annotations) -> Iterator[QasmItem]:
        self._options = annotations.options
        counts: Counter[str] = Counter()
        for claim in annotations.claims:
            # By number and not by line, so that an edit elsewhere in the file keeps a test's name.
            kind = "triple" if isinstance(claim, TripleAnnotation) else "equiv"
            counts[kind] += 1
            yield self._item(f"{kind}[{counts[kind]}]", claim.line, partial(self._check_claim, claim))

    def _check_claim(self, claim: TripleAnnotation | EquivAnnotation) -> None:
        try:
            self._prove(claim)
        except InputError as error:
            if str(error).startswith(f"{_nearby(self.path)}:"):
                raise
            raise AnnotationError(self._shown, claim.line, error) from None

    def _prove(self, claim: TripleAnnotation | EquivAnnotation) -> None:
        with applying(claim.options) as options:
            if isinstance(claim, TripleAnnotation):
                pytest_autoq.assert_triple(claim.pre, _nearby(self.path), claim.post, **options)
            elif claim.other.is_file() and claim.other.samefile(self.path):
                raise InputError(f"@equiv {claim.written} names this very file, which would prove nothing")
            else:
                pytest_autoq.assert_equivalent(_nearby(claim.other), _nearby(self.path), **options)

    def _against_items(self, history: History, text: str) -> Iterator[QasmItem]:
        former = history.former_name(self.path)
        if former is None:
            note_file(self.config, "new", self.path)
        elif history.is_unchanged(former, self.path):
            note_file(self.config, "unchanged", self.path)
            yield self._item(AGAINST, 1, lambda: None)
        # A reason that the old version had already was given for an earlier change.
        elif reasons := Counter(reasons_for_change(text)) - Counter(reasons_for_change(history.former_text(former))):
            note_file(self.config, "accepted", self.path)
            item = self._item(AGAINST, 1, lambda: None)
            item.add_marker(pytest.mark.skip(reason=f"changed on purpose: {'; '.join(reasons)}"))
            yield item
        else:
            yield self._item(AGAINST, 1, partial(self._check_against, history, former))

    def _check_against(self, history: History, former: str) -> None:
        try:
            pytest_autoq.assert_equivalent(history.former_program(former), _nearby(self.path))
        except (CheckError, InputError) as error:
            error.add_note(
                f"The first circuit is {history.shown(former)}, and the second is {self._shown} as it is now."
            )
            if not isinstance(error, WeakProofError):
                error.add_note("If the change is intended, say why in the file: // @changed <reason>")
            raise


def _nearby(path: Path) -> Path:
    """Makes a path relative to the current folder if it can, since reports name a file as it was given."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
