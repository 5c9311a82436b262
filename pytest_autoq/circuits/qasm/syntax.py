"""Parses OpenQASM statements into trees. One grammar serves both versions, since files in the wild mix them."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from typing import NamedTuple

from pytest_autoq import limits
from pytest_autoq.circuits.qasm.dialect import Dialect, in_doubt
from pytest_autoq.circuits.qasm.tokens import Source, Token, tokenize
from pytest_autoq.errors import InputError

TYPES = ("bit", "bool", "int", "uint", "float", "angle")
# What a `/` is turned into where it is not version 3's, which divides whole numbers to a whole number.
REAL_DIVISION, DOUBTFUL_DIVISION = "/.", "/?"
_MODIFIERS = ("ctrl", "negctrl", "inv", "pow")
_ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=", "**=")
_LEVELS = ("++", "||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols.split()}
_PULSES = "pulse-level code has no gate semantics; write the operation as a gate"
_TIMING = "timing is not modelled; remove it"
_REFUSED = {
    "def": "write the subroutine as a gate, or inline it",
    "return": "inline the subroutine",
    "extern": "its result cannot be known; replace each call by a constant",
    "defcal": _PULSES,
    "defcalgrammar": _PULSES,
    "cal": _PULSES,
    "duration": _TIMING,
    "stretch": _TIMING,
    "durationof": _TIMING,
    "array": "use separate constants, or a loop over a set such as {1, 2, 3}",
    "complex": "use real numbers",
    "end": "put the rest of the program under an if",
    "pragma": "it may change what the program means; remove it",
    "#pragma": "it may change what the program means; remove it",
}


class Node(NamedTuple):
    """Represents a syntax tree. Its parts are in the order written, and an omitted one has the kind "absent"."""

    kind: str
    token: Token
    parts: tuple[Node, ...] = ()

    def walk(self) -> Iterator[Node]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending += reversed(node.parts)


def _truncates(node: Node) -> bool:
    if node.kind != "chain" or node.parts[1].token.text != "/":
        return False
    sides = (node.parts[0], node.parts[1].parts[0])
    if not all(side.kind == "number" and side.token.text.isdigit() and len(side.token.text) < 100 for side in sides):
        return False
    dividend, divisor = (int(side.token.text) for side in sides)
    return bool(divisor and dividend % divisor)


class QasmParser:
    """Parses statements and expressions by recursive descent, starting at a given line and column."""

    def __init__(
        self, source: Source, line: int, column: int, dialect: Dialect, own_gates: Container[str] = ()
    ) -> None:
        self._tokens = tokenize(source, line, column)
        self._dialect = dialect
        self._on_reals = dialect.version == 2 and not dialect.tket
        """This is true where `/` is real division and `^` is a power, as in version 2."""
        self._own_gates = own_gates
        self._depth = 0
        self._deepest = limits.NESTING.value
        self.truncated: Token | None = None
        """This token starts a fraction such as 1/2 in a gate's argument, whose remainder version 3 drops."""
        self.next = self.last = next(self._tokens)

    def _take(self) -> Token:
        self.last, self.next = self.next, next(self._tokens)
        return self.last

    def _accept(self, text: str) -> bool:
        return self.next.text == text and self._take() is not None

    def _expect(self, text: str) -> Token:
        if self.next.text != text:
            if text == ";" and self.next.line > self.last.line and self.next.kind != "stray":
                raise self.last._replace(column=self.last.column + len(self.last.text)).error("expected ';' here")
            raise self._unexpected(repr(text))
        return self._take()

    def _unexpected(self, wanted: str) -> InputError:
        if self.next.text == "\ufffd":
            return self.next.error("outside comments, text must be ASCII or Unicode; save the file as UTF-8")
        return self.next.error(f"expected {wanted}, found {self.next.shown}")

    def _name(self) -> Node:
        if self.next.kind != "name":
            raise self._unexpected("a name")
        return Node("name", self._take())

    def _absent(self) -> Node:
        return Node("absent", self.last)

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > self._deepest:
            raise self.next.error(f"this is {limits.NESTING.complaint()}")

    def _list(self, item: Callable[[], Node], *closers: str) -> Node:
        """Parses items separated by commas, up to one of `closers`, which is left unread."""
        token, items = self.next, []
        while self.next.text not in closers:
            items.append(item())
            if not self._accept(","):
                break
        return Node("list", token, tuple(items))

    def _enclosed(self, opener: str, item: Callable[[], Node], closer: str) -> Node:
        """Parses a list in brackets, or returns an empty list if no bracket opens here."""
        if not self._accept(opener):
            return Node("list", self.last)
        items = self._list(item, closer)
        self._expect(closer)
        return items

    def _bracketed(self, opener: str = "(", closer: str = ")") -> Node:
        self._expect(opener)
        inner = self.expression()
        self._expect(closer)
        return inner

    def _size(self) -> Node:
        return self._bracketed("[", "]") if self.next.text == "[" else self._absent()

    def _refuse_unmodelled(self) -> None:
        if self.next.text in _REFUSED:
            raise self.next.error(f"'{self.next.text}' is not supported: {_REFUSED[self.next.text]}")

    def statement(self) -> Node:
        self._descend()
        node = self._compound_statement() if self.next.text not in self._own_gates else None
        if node is None:
            node = self._simple_statement()
            self._expect(";")
        self._depth -= 1
        return node

    def _compound_statement(self) -> Node | None:
        token = self.next
        match token.text:
            case "{":
                return self._block()
            case ";":
                return Node("block", self._take())
            case "gate":
                self._take()
                name, angles = self._name(), self._enclosed("(", self._name, ")")
                return Node("gate", name.token, (angles, self._list(self._name, "{"), self._block()))
            case "if":
                self._take()
                condition, then = self._bracketed(), self.statement()
                return Node(
                    "if", token, (condition, then, self.statement() if self._accept("else") else self._absent())
                )
            case "while":
                return Node("while", self._take(), (self._bracketed(), self.statement()))
            case "for":
                return self._for()
            case "switch":
                return self._switch()
            case "box":
                self._take()
                self._skip_duration()
                return self._block()
        return None

    def _block(self) -> Node:
        token, statements = self._expect("{"), []
        while not self._accept("}"):
            if self.next.kind == "end":
                raise token.error("this { is never closed")
            statements.append(self.statement())
        return Node("block", token, tuple(statements))

    def _for(self) -> Node:
        token = self._take()
        declared = self._type() if self.next.text in TYPES else self._absent()
        name = self._name()
        self._expect("in")
        if self.next.text == "{":
            values = self._enclosed("{", self.expression, "}")
        elif self.next.text == "[":
            values = self._selector()
            if values.kind != "range":
                raise values.token.error("expected a range such as [0:3], or a set such as {0, 3}")
        else:
            values = self._operand() if self.next.kind == "name" else self._primary()
        return Node("for", token, (declared, name, values, self.statement()))

    def _switch(self) -> Node:
        token, parts = self._take(), [self._bracketed()]
        self._expect("{")
        while self._accept("case"):
            parts.append(Node("case", self.last, (self._list(self.expression, "{"), self._block())))
        parts.append(self._block() if self._accept("default") else self._absent())
        self._expect("}")
        return Node("switch", token, tuple(parts))

    def _skip_duration(self) -> None:
        if self._accept("["):
            while self.next.kind in ("number", "name") or self.next.text in ("+", "-", "*", "/", "(", ")"):
                self._take()
            self._expect("]")

    def _type(self) -> Node:
        self._refuse_unmodelled()
        if self.next.text not in TYPES:
            raise self._unexpected("a type")
        return Node("type", self._take(), (self._size(),))

    def _simple_statement(self) -> Node:
        token = self.next
        if token.text in self._own_gates:
            return self._call()
        self._refuse_unmodelled()
        if token.text == "@":
            raise token.error("an annotation is not supported: it may change what the program means; remove it")
        if token.kind != "name" or token.text == "else":
            raise self._unexpected("a statement")
        match token.text:
            case "OPENQASM" | "include":
                self._take()
                if self.next.kind != ("string" if token.text == "include" else "number"):
                    raise self._unexpected("a file name in quotes" if token.text == "include" else "a version number")
                return Node(token.text, self._take())
            case "qreg" | "creg":
                self._take()
                name, size = self._name().token, self._size()
                if token.text == "qreg":
                    return Node("qubits", name, (size,))
                return Node("variable", name, (Node("type", token._replace(text="bit"), (size,)), self._absent()))
            case "qubit":
                self._take()
                size, name = self._size(), self._name().token
                return Node("qubits", name, (self._size() if size.kind == "absent" else size,))
            case "const" | "input" | "output":
                return self._declaration(self._take().text)
            case "let":
                self._take()
                name = self._name().token
                self._expect("=")
                return Node("let", name, (self.expression(),))
            case "opaque":
                self._take()
                name, angles = self._name().token, self._enclosed("(", self._name, ")")
                return Node("opaque", name, (angles, self._list(self._name, ";")))
            case "measure":
                measurement = self._value()
                return Node("assign", token, (self._operand(), measurement)) if self._accept("->") else measurement
            case "reset" | "barrier" | "delay":
                self._take()
                if token.text == "delay":
                    self._skip_duration()
                return Node("reset" if token.text == "reset" else "idle", token, self._list(self._operand, ";").parts)
            case "break" | "continue":
                return Node("jump", self._take())
        return self._declaration("variable") if token.text in TYPES else self._call()

    def _declaration(self, kind: str) -> Node:
        declared, name = self._type(), self._name().token
        return Node(kind, name, (declared, self._value() if self._accept("=") else self._absent()))

    def _value(self) -> Node:
        return Node("measure", self.last, (self._operand(),)) if self._accept("measure") else self.expression()

    def _call(self) -> Node:
        """Parses a gate call or an assignment, since both begin with a name."""
        modifiers: list[Node] = []
        while True:
            name = self._name()
            if not modifiers and (self.next.text == "[" or self.next.text in _ASSIGNMENTS):
                target = self._indexed(name)
                if self.next.text not in _ASSIGNMENTS:
                    raise self._unexpected("'='")
                return Node("assign", self._take(), (target, self._value()))
            arguments = self._enclosed("(", self.argument, ")")
            if name.token.text not in _MODIFIERS or not self._accept("@"):
                operands = self._list(self._operand, ";")
                return Node("call", name.token, (Node("list", name.token, tuple(modifiers)), arguments, operands))
            modifiers.append(Node("modifier", name.token, arguments.parts))

    def _operand(self) -> Node:
        return Node("physical", self._take()) if self.next.kind == "physical" else self._indexed(self._name())

    def _indexed(self, node: Node) -> Node:
        depth = self._depth
        while self.next.text == "[":
            self._descend()
            node = Node("index", node.token, (node, self._selector()))
        self._depth = depth
        return node

    def _selector(self) -> Node:
        """Parses an index in square brackets, a list of indices, or a range with its start, step and end."""
        token = self._expect("[")
        if self.next.text == "{":
            node = self._enclosed("{", self.expression, "}")
        else:
            parts = [self._absent() if self.next.text == ":" else self.expression()]
            while len(parts) < 3 and self._accept(":"):
                parts.append(self._absent() if self.next.text in (":", "]") else self.expression())
            if len(parts) == 2:
                parts.insert(1, self._absent())
            node = parts[0] if len(parts) == 1 else Node("range", token, tuple(parts))
        self._expect("]")
        return node

    def argument(self) -> Node:
        """Parses an expression that is an argument of a gate."""
        outer, self._on_reals = self._on_reals, self._dialect.version == 2
        node = self.expression()
        self._on_reals = outer
        if self._dialect.version == 3 and node.parts:
            self.truncated = self.truncated or next((each.token for each in node.walk() if _truncates(each)), None)
        return node

    def expression(self, lowest: int = 0) -> Node:
        """Parses an expression. Successive operators form one flat chain, so that a long sum is not a deep tree."""
        first = self._unary()
        steps = []
        while (level := _PRECEDENCE.get(self.next.text, -1)) >= lowest:
            self._descend()
            symbol = self._take()
            if symbol.text == "/" and self._on_reals:
                symbol = symbol._replace(text=DOUBTFUL_DIVISION if self._dialect.doubtful else REAL_DIVISION)
            steps.append(Node("step", symbol, (self.expression(level + 1),)))
            self._depth -= 1
        return Node("chain", first.token, (first, *steps)) if steps else first

    def _unary(self) -> Node:
        self._descend()
        if self.next.text in ("-", "+", "!", "~"):
            node = Node("unary", self._take(), (self._unary(),))
        else:
            node = self._primary()
            if self.next.text == "**" or (self.next.text == "^" and self._on_reals):
                if self.next.text == "^" and self._dialect.doubtful:
                    raise self.next.error(in_doubt("^ is a power in OpenQASM 2 and XOR in OpenQASM 3"))
                power = Node("step", self._take()._replace(text="**"), (self._unary(),))
                node = Node("chain", node.token, (node, power))
        self._depth -= 1
        return node

    def _primary(self) -> Node:
        token = self.next
        if token.kind in ("number", "string", "physical"):
            return self._indexed(Node(token.kind, self._take()))
        if token.text == "(":
            return self._indexed(self._bracketed())
        if token.kind != "name":
            raise self._unexpected("a value")
        if token.text in TYPES and self._dialect.version == 3:
            return Node("cast", token, (self._type(), self._bracketed()))
        name = self._name()
        if self.next.text == "(":
            return Node("function", token, self._enclosed("(", self.expression, ")").parts)
        return self._indexed(name)
