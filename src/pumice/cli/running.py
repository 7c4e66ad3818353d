"""Running a command: what goes to which stream, and the code it exits with."""

import io
import os
import re
import sys
from argparse import Namespace
from collections.abc import Sequence

from pumice.cli.arguments import KEYWORDS, flag, parse_arguments
from pumice.cli.commands import COMMANDS
from pumice.cli.inputs import explain
from pumice.cli.outcome import Exit, Outcome, render
from pumice.cli.output import settle_output, write_file
from pumice.errors import ModelSyntaxError, PumiceError, listing
from pumice.runtime import collected_warnings


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default that of ``sys.argv``, and return its exit code."""
    _reconfigure(sys.stdout, errors="backslashreplace")
    try:
        code = _run(sys.argv[1:] if argv is None else argv)
        print(end="", flush=True)
    except KeyboardInterrupt:
        _tell("interrupted")
        return Exit.INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return Exit.CLOSED_PIPE
    except OSError as error:
        _tell(f"error: {error}")
        _discard_output()
        return Exit.FAILED
    except MemoryError:
        _tell("error: Out of memory. Use fewer variables, rows or draws.")
        return Exit.FAILED
    return int(code)


def _run(argv: Sequence[str]) -> int:
    try:
        arguments = parse_arguments(argv)
    except SystemExit as stop:  # after --help, --version or a usage error
        return Exit.BAD_INPUT if stop.code else Exit.OK
    with collected_warnings() as raised:
        try:
            settle_output(arguments)
            outcome = COMMANDS[arguments.command](arguments)
        except PumiceError as error:
            _warn(list(dict.fromkeys(raised)))
            message = explain(error, arguments)
            flags = "" if isinstance(error, ModelSyntaxError) else _as_flags(message)
            _tell(f"error: {message}{flags}")
            return Exit.BAD_INPUT
    unnoted = [message for message in dict.fromkeys(raised) if message not in outcome.notes]
    _warn(unnoted)
    try:
        _write(outcome, arguments, unnoted)
    except PumiceError as error:
        _tell(f"error: {error}")
        return Exit.BAD_INPUT
    if outcome.complaint:
        _tell(outcome.complaint)
    return outcome.code


def _write(outcome: Outcome, arguments: Namespace, warnings: Sequence[str]) -> None:
    """The diagram comes last, so that the results are not lost if it cannot be drawn."""
    if arguments.output:
        write_file(outcome, arguments.format, warnings, arguments.output)
    else:
        if arguments.format != "text":  # a document is for a file, whatever the console can show
            _reconfigure(sys.stdout, encoding="utf-8", errors="backslashreplace")
        print(render(outcome, arguments.format, warnings), flush=True)
    if outcome.draw:
        outcome.draw().save(arguments.diagram)


def _as_flags(message: str) -> str:
    """Messages name Python's keywords; this says which flags those are."""
    found = re.findall(r"(?<![\w-])(\w+)=(?![=~])|\b([a-z]+_[a-z_]+)\b", message)
    named = [word for word in dict.fromkeys(a or b for a, b in found) if word in KEYWORDS]
    if not named:
        return ""
    return f"\nOn the command line, {listing(f'{word} is {flag(word)}' for word in named)}."


def _warn(messages: Sequence[str]) -> None:
    for message in messages:
        _tell(f"warning: {message}")


def _tell(message: str) -> None:
    print(f"pumice: {message}", file=sys.stderr)


def _reconfigure(stream: object, errors: str, encoding: str | None = None) -> None:
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding=encoding, errors=errors)


def _discard_output() -> None:
    """Python flushes the output once more as it exits, which would fail again."""
    if sys.__stdout__ is not None and sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
