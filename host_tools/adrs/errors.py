"""Failures that the user can do something about."""

from collections.abc import Iterator
from contextlib import contextmanager


class AdrsError(Exception):
    """Its text names the cause, and the fix where there is one. Shown without a traceback."""


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Puts a file's or a setting's name in front of an error."""
    try:
        yield
    except AdrsError as error:
        raise AdrsError(f"{subject}: {error}") from error
