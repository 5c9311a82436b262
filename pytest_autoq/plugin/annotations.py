"""Reads the `// @pre`, `// @post` and `// @equiv` comments of a QASM file. docs/ci.md gives the syntax."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pytest_autoq.errors import InputError
from pytest_autoq.options import OPTIONS, Check, options_of
from pytest_autoq.plugin.defaults import advice_on, check_option_names

_TAGS = ("pre", "post", "invariant", "equiv", "options", "changed")
# Documentation tools use these. Any other word after "@" may be a typo that would leave a claim unchecked.
_FOREIGN_TAG = re.compile(
    r"authors?|brief|copyright|date|deprecated|details|file|generated|license|note|param|returns?|see|since|todo"
    r"|version|warning",
    re.IGNORECASE,
)
# An option that is given one entry at a time has a tag of its own.
_TRIPLE_OPTIONS, _EQUIV_OPTIONS, _OPTIONS = (
    [name for name, option in options_of(checks).items() if option.entry is None]
    for checks in (Check.TRIPLE, Check.EQUIVALENCE, Check.TRIPLE | Check.EQUIVALENCE)
)

_COMMENT = re.compile(r""""[^"\n]*"|'[^'\n]*'|//+!?(?P<line>[^\n]*)|/\*(?P<block>.*?)(?:\*/|\Z)""", re.DOTALL)
_TAG = re.compile(rf"(\s*)@(?:\s+(?=(?i:{'|'.join(_TAGS)})\b))?([^\W\d]\w*):?(.*)")
_TAG_IN_BLOCK = re.compile(rf"^[\s*!]*?@({'|'.join(_TAGS)})\b", re.MULTILINE | re.IGNORECASE)
# After a bullet, or after another annotation on the same line. "// // @post" is one that was put out of use.
_TAG_OUT_OF_PLACE = re.compile(
    r"^(?:\s*(?:[-*+#<>•]+|\d+[.)])\s*|\s*@.*//\s*)@(pre|post|invariant|equiv)\b"
    r"(?=.*(?:\|.*[>⟩]|probability\(|\.(?:qasm|hsl|aut)))"
)
# Dirac text may have a variable u, as in {|u> : |u|=2, u=01}, but never sets it to a word.
_OPTION = re.compile(rf"""(?:^|[\s,])(?!u\s*=(?!\s*["']?[A-Za-z]{{4}}))({"|".join(_OPTIONS)})\s*=(?!=)""")
_SETTINGS = re.compile(r"([\w-]+)=\S+(?:\s+[\w-]+=\S+)*")
_LOOKS_LIKE_OPTION = re.compile(r"(?:^|[\s,])([A-Za-z][\w-]{3,})\s*=(?!=)")
_GOES_ON_AFTER = re.compile(r"(?:[-+*/&|,:^=\\∪⊗−]|\bwhere)$")
_GOES_ON_WITH = re.compile(r"[-+*/&|({\\∪⊗∑−]|where\b|probability\(")
_CONDITION = re.compile(r"\bwhere\b|probability\(")
_GOES_ON_AS_CONDITION = re.compile(r"(?:and|or)\b.*[<>=≤≥≠]")
_LAST_WORD = re.compile(r"(?<![/^\s])\s*\b(?!(?:sqrt\d+|pi|i)\b)([^\W\d]\w*)\.?\Z")
_RULER = re.compile(r"[-=*+#~_/ ]*")


@dataclass
class TripleAnnotation:
    """Holds the claim of a `@pre` and one of its `@post`s."""

    line: int
    pre: str | Path
    post: str | Path
    options: dict[str, Any]


@dataclass
class EquivAnnotation:
    """Holds the claim of an `@equiv`. `written` is the path of the other file as the comment spells it."""

    line: int
    written: str
    other: Path
    options: dict[str, Any]


@dataclass
class Annotations:
    claims: list[TripleAnnotation | EquivAnnotation] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    """These apply to every check of the file that takes them."""


class AnnotationError(InputError):
    def __init__(self, name: str, line: int, cause: object) -> None:
        super().__init__(f"{name}:{line}: {cause}")
        self.line = line


@dataclass
class _Note:
    """Holds one tagged comment, with the lines that continue it."""

    line: int
    tag: str
    text: str
    indent: int
    last_line: int

    def goes_on_with(self, comment: str) -> bool:
        """Tells whether the comment on the next line continues this note.

        Prose may follow an annotation, but no part of a claim may be dropped as prose, so a doubtful line is kept.
        """
        words = comment.strip()
        if self.tag not in _TAGS or self.tag == "changed" or _RULER.fullmatch(words):
            return False
        options = {"options": _OPTIONS, "equiv": _EQUIV_OPTIONS}.get(self.tag, _TRIPLE_OPTIONS)
        return (
            len(comment) - len(comment.lstrip()) > self.indent
            or not self.text
            or sum(map(self.text.count, "([{")) > sum(map(self.text.count, ")]}"))
            or bool(_GOES_ON_AFTER.search(self.text) or _GOES_ON_WITH.match(words) or _OPTION.match(words))
            or bool(_CONDITION.search(self.text) and _GOES_ON_AS_CONDITION.match(words))
            or bool((first := _SETTINGS.fullmatch(words)) and get_close_matches(first[1].lower(), options, cutoff=0.8))
        )


def reasons_for_change(text: str) -> list[str]:
    """Returns the text of each `// @changed` comment, whatever else is wrong with the file."""
    return [" ".join(note.text.split()) for note in _notes(text) if note.tag == "changed" and note.text]


def read_annotations(text: str, name: str, folder: Path) -> Annotations:
    """Reads the claims in a file's text. Errors call the file `name`, and its paths are relative to `folder`."""
    _refuse_hidden_tags(text, name)
    reader = _AnnotationReader(name, folder)
    for note in _notes(text):
        if not _FOREIGN_TAG.fullmatch(note.tag):
            try:
                reader.take(note)
            except AnnotationError:
                raise
            except InputError as error:
                raise AnnotationError(name, note.line, error) from None
    return reader.finish()


def _comments(text: str, kind: str) -> Iterator[tuple[int, str]]:
    line, counted_to = 1, 0
    for match in _COMMENT.finditer(text):
        if match[kind] is not None:
            line, counted_to = line + text.count("\n", counted_to, match.start()), match.start()
            yield line, match[kind]


def _refuse_hidden_tags(text: str, name: str) -> None:
    for line, comment in _comments(text, "line"):
        if tag := _TAG_OUT_OF_PLACE.match(comment):
            raise AnnotationError(name, line, f"@{tag[1]} must start the comment of its line; write it as // @{tag[1]}")
    for line, comment in _comments(text, "block"):
        if tag := _TAG_IN_BLOCK.search(comment):
            line += comment.count("\n", 0, tag.end())
            raise AnnotationError(name, line, f"@{tag[1]} is in a /* */ comment; write it as // @{tag[1]}")


def _notes(text: str) -> list[_Note]:
    notes: list[_Note] = []
    for line, comment in _comments(text, "line"):
        comment = comment.expandtabs()
        if tag := _TAG.match(comment):
            notes.append(_Note(line, tag[2], tag[3].strip(), len(tag[1]), line))
        elif notes and notes[-1].last_line == line - 1 and notes[-1].goes_on_with(comment):
            notes[-1].text = f"{notes[-1].text}\n{comment.strip()}".strip()
            notes[-1].last_line = line
    return notes


class _AnnotationReader:
    def __init__(self, name: str, folder: Path) -> None:
        self._name = name
        self._folder = folder
        self._found = Annotations()
        self._pre: TripleAnnotation | None = None
        """This is the last @pre, with the options and invariants that every @post after it shares."""
        self._pre_has_post = True
        self._late_options_line: int | None = None

    def take(self, note: _Note) -> None:
        if note.tag not in _TAGS:
            advice = advice_on(f"@{note.tag}", [f"@{tag}" for tag in _TAGS])
            raise InputError(f"@{note.tag} is not an annotation; {advice}")
        if not note.text:
            raise InputError(f"@{note.tag} has nothing after it")
        match note.tag:
            case "pre":
                self._require_post()
                pre, options = self._split(note, _TRIPLE_OPTIONS)
                self._pre, self._pre_has_post = TripleAnnotation(note.line, self._states(pre), "", options), False
            case "post":
                shared = self._last_pre(note)
                post, options = self._split(note, _TRIPLE_OPTIONS)
                line = note.line if self._pre_has_post else shared.line
                self._found.claims.append(
                    TripleAnnotation(line, shared.pre, self._states(post), shared.options | options)
                )
                self._pre_has_post = True
            case "invariant":
                shared = self._last_pre(note)
                if self._pre_has_post:
                    raise InputError("@invariant must stand between its @pre and its @post")
                shared.options.setdefault("invariants", []).append(self._states(note.text))
            case "equiv":
                written, options = self._split(note, _EQUIV_OPTIONS)
                self._found.claims.append(EquivAnnotation(note.line, written, self._path(written), options))
            case "options":
                self._found.options.update(self._split(note, _OPTIONS)[1])
                if self._found.claims or self._pre is not None:
                    self._late_options_line = note.line

    def finish(self) -> Annotations:
        self._require_post()
        if self._late_options_line is not None and len(self._found.claims) > 1:
            cause = (
                "@options holds for the whole file, so it must come before the first check; "
                "for one check, write the options at the end of its @post or @equiv"
            )
            raise AnnotationError(self._name, self._late_options_line, cause)
        return self._found

    def _require_post(self) -> None:
        if self._pre is not None and not self._pre_has_post:
            raise AnnotationError(self._name, self._pre.line, "this @pre has no @post after it")

    def _last_pre(self, note: _Note) -> TripleAnnotation:
        if self._pre is None:
            raise InputError(f"this @{note.tag} has no @pre before it")
        return self._pre

    def _split(self, note: _Note, allowed: Sequence[str]) -> tuple[str, dict[str, Any]]:
        """Splits an annotation into its subject and the options after it."""
        subject, *parts = (part.strip() for part in _OPTION.split(note.text))
        names, texts = parts[::2], [text.rstrip(",") for text in parts[1::2]]
        # Within Dirac text "name =" has other uses, so a misspelt option is looked for only after its last bracket.
        plain = [re.split("[>⟩})]", text)[-1] for text in (subject, *texts)]
        check_option_names(f"@{note.tag}", [*names, *_LOOKS_LIKE_OPTION.findall(" ".join(plain))], allowed)
        if note.tag == "options" and subject:
            raise InputError(f"@options takes name=value pairs, such as atol=1e-4, not {subject!r}")
        if note.tag != "options" and not subject:
            raise InputError(f"@{note.tag} has options and nothing before them")
        if len(set(names)) < len(names):
            raise InputError(f"@{note.tag} gives the option {max(names, key=names.count)} twice")
        values = (self._states(t) if n == "inputs" else OPTIONS[n].read(t) for n, t in zip(names, texts, strict=True))
        return subject, dict(zip(names, values, strict=True))

    def _states(self, text: str) -> str | Path:
        is_path = text.strip("\"'").lower().endswith((".hsl", ".aut")) or not re.search(r"[|(⟩>]", text)
        if is_path:
            return self._path(text)
        # Dirac text would take a remark for symbolic factors, which may have any value, and so claim less.
        if not re.search(r"\b(where|Constraints)\b", text) and (word := _LAST_WORD.search(text)):
            raise InputError(
                f"the states end in the word {word[1]!r}. Put a remark after an empty // line, "
                "write an option as name=value, and put a factor before its ket"
            )
        return text

    def _path(self, text: str) -> Path:
        if "\0" in text:
            raise InputError(f"{text!r} is not a file name")
        return self._folder / text.strip("\"'").replace("\\", "/")
