"""Progress bars, on a terminal only and never on standard output."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol, TypeVar

from rich.console import Console
from rich.progress import Progress

Item = TypeVar("Item")


class Track(Protocol):
    def __call__(self, items: Sequence[Item], label: str) -> Iterable[Item]: ...


def silently(items: Sequence[Item], label: str) -> Iterable[Item]:
    return items


@contextmanager
def bars() -> Iterator[Track]:
    console = Console(stderr=True)
    hidden = not console.is_terminal
    with Progress(console=console, transient=True, disable=hidden, redirect_stdout=False) as shown:

        def track(items: Sequence[Item], label: str) -> Iterator[Item]:
            task = shown.add_task(label)
            yield from shown.track(items, task_id=task)
            shown.remove_task(task)

        yield track
