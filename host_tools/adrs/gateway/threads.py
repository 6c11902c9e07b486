"""Blocking and heavy work beside the event loop."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

LARGE_BYTES = 256 * 1024

_Result = TypeVar("_Result")


class Lane:
    """A queue of work with threads of its own."""

    def __init__(self, threads: int) -> None:
        self.pool = ThreadPoolExecutor(threads)

    async def run(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        return await asyncio.get_running_loop().run_in_executor(self.pool, function, *arguments)


class Workers:
    """One source's, so that an urgent alert queues behind no other source, weather or polygon."""

    def __init__(self) -> None:
        self.quick, self.routine, self.large = Lane(3), Lane(1), Lane(1)

    def for_reading(self, data: bytes) -> Lane:
        return self.large if len(data) > LARGE_BYTES else self.quick

    def close(self) -> None:
        for lane in (self.quick, self.routine, self.large):
            lane.pool.shutdown(cancel_futures=True)


async def in_own_thread(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Not in a pool, where stalled servers could take every place, or hold up the exit."""
    future: Future[_Result] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)
