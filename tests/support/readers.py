"""A source's reader in this process, with a record of what it hands to the gateway."""

import asyncio
import functools
import re
import time
from contextlib import asynccontextmanager, closing

from adrs.gateway.channels import Channel
from adrs.gateway.threads import Workers
from adrs.site.model import Source
from adrs.site.sources import source_errors


class Recorder:
    def __init__(self):
        self.too_old_before, self.workers = time.time(), Workers()
        self.identifiers, self.refusals, self.seen = [], [], set()
        self.problem, self.working = None, False

    async def submit(self, documents):
        self.identifiers += [re.search(rb"<identifier>(.*?)<", d)[1].decode() for d in documents]
        return [{"decision": "accepted"} for _ in documents]

    def is_new(self, key):
        return key not in self.seen

    def mark_seen(self, key):
        self.seen.add(key)

    def report(self, problem, working=True):
        self.problem, self.working = problem, working

    def refuse(self, reason, **_):
        self.refusals.append(reason)


def channel_for(folder, **keys):
    source = Source(name="s", **keys)
    assert list(source_errors([source])) == []
    return Channel.resolve(source, folder)


@asynccontextmanager
async def reading(kind, folder, **keys):
    reader = kind(channel_for(folder, **keys), Recorder())
    with closing(reader.inlet.workers):
        try:
            yield reader
        finally:
            await reader.close()


async def one_pass(reader):
    await reader.read()
    await reader.settle()
    return reader.inlet.identifiers


async def until(check):
    """The limit only ends a failing test."""
    async with asyncio.timeout(60):
        while not check():
            await asyncio.sleep(0.01)


def in_loop(test):
    """Runs an `async def` test."""

    @functools.wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(test(*arguments, **fixtures))

    return run
