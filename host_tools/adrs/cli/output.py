"""Printing for people and for programs, and how a command ends."""

import json
import re
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import typer

from adrs.errors import AdrsError

# Alerts and boards' reports are other people's text, and must not steer the terminal.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def say(text: str = "") -> None:
    print(_CONTROLS.sub(" ", text), flush=True)


def complain(text: str, label: str = "error") -> None:
    for line in text.splitlines():
        print(f"{label}: {_CONTROLS.sub(' ', line)}", file=sys.stderr, flush=True)


def emit(record: dict[str, Any]) -> None:
    print(json.dumps(record), flush=True)


def report(
    results: list[dict[str, Any]], as_json: bool, lines: Callable[[dict[str, Any]], Iterable[str]]
) -> None:
    """Prints every result, then fails if any of them is an error."""
    for result in results:
        if as_json:
            emit(result)
        elif "error" in result:
            complain(f"{result['file']}: {result['error']}")
        else:
            say(result["file"])
            for line in lines(result):
                say(f"  {line}")
    if any("error" in result for result in results):
        raise typer.Exit(1)


@contextmanager
def failing_as_json(as_json: bool, *inputs: Path | str) -> Iterator[None]:
    """With --json, an error that stops everything is given as each input's result."""
    try:
        yield
    except AdrsError as error:
        if not as_json:
            raise
        for path in inputs:
            emit({"file": str(path), "error": str(error)})
        raise typer.Exit(1) from error


@contextmanager
def until_stopped() -> Iterator[None]:
    def stop(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)  # a second one must not interrupt the clean-up
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        signal.signal(number, stop)
    with suppress(KeyboardInterrupt):
        yield
