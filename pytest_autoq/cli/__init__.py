"""Implements the `autoq` command. It imports no pytest, so that it starts quickly."""

from __future__ import annotations

import atexit
import gc
import json
import os
import sys
import traceback
from collections.abc import Sequence

from pytest_autoq import run_context
from pytest_autoq.cli.arguments import parse
from pytest_autoq.cli.commands import COMMANDS, Answer, Status
from pytest_autoq.cli.terminal import ProgressBar, show
from pytest_autoq.errors import CheckError, InputError
from pytest_autoq.options import applying

JSON_VERSION = 1


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the command on `argv`, or on the process's arguments, and returns its exit status."""
    if argv is None:
        # Looking for cycles among the modules, at the start and at the exit, is a sixth of the time of a small check.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        show("autoq: interrupted; nothing was decided", sys.stderr)
        return Status.INTERRUPTED
    except Exception:
        # Left alone, Python would exit with 1, which says "refuted".
        traceback.print_exc()
        show("autoq: internal error; nothing was decided", sys.stderr)
        return Status.INTERNAL_ERROR


def _run(argv: Sequence[str]) -> int:
    def text_of(answer: Answer) -> str:
        if "--json" not in argv:
            return answer.text
        return json.dumps({"format": "pytest-autoq result", "version": JSON_VERSION, **answer.record()}, indent=1)

    try:
        command, operands, options = parse(argv)
        with (
            ProgressBar(sys.stderr) as bar,
            run_context.within(run_context.RunContext(on_progress=bar.update)),
            applying(options) as arguments,
        ):
            try:
                text = text_of(answer := COMMANDS[command](*operands, **arguments))
            except CheckError as error:
                text = text_of(answer := Answer.of(error.result))
    except InputError as error:
        message = str(error)
        show(f"autoq: {message}", sys.stderr)
        text = text_of(answer := Answer(Status.BAD_INPUT, "", lambda: {"error": message}))
    if text:
        _print(text)
    return int(answer.status)


def _print(text: str) -> None:
    try:
        show(text, sys.stdout)
    except BrokenPipeError:
        # The reader has seen enough, as `head` does; the status must still tell the verdict.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
