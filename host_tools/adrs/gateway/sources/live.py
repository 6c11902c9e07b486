"""What the early-warning sources that stay connected have in common."""

import asyncio
from contextlib import suppress
from datetime import datetime

from adrs.eew.fields import Fields
from adrs.eew.formats import load
from adrs.errors import AdrsError
from adrs.gateway.channels import Channel
from adrs.gateway.sources.base import Inlet, Reader

_MOST_WAITING = 256


class LiveReader(Reader):
    """It works only while its service says something sound: a server may accept and say nothing."""

    def __init__(self, channel: Channel, inlet: Inlet) -> None:
        super().__init__(channel, inlet)
        assert self.converter
        self._converter = self.converter
        self._waiting: list[bytes] = []
        self._submitting: asyncio.Task[None] | None = None
        self._silence: asyncio.Timeout | None = None

    async def listen(self) -> None:
        """Connects, and passes each message to `take`. It returns when the service hangs up."""
        raise NotImplementedError

    async def answer(self, message: Fields) -> None:
        """Does what the service expects of a client that has had this message."""

    def time_in(self, message: Fields) -> datetime | None:
        """The service's own time, if this is a heartbeat that gives it."""
        return None

    async def read(self) -> None:
        try:
            async with asyncio.timeout(None) as self._silence:
                await self.listen()
        except TimeoutError:
            raise AdrsError(f"it has been silent for {self.source.silent_after_s:g} s") from None
        raise AdrsError("it has closed the connection")

    def expect_messages(self) -> None:
        """Call it once connected."""
        assert self._silence
        self._silence.reschedule(asyncio.get_running_loop().time() + self.source.silent_after_s)

    async def take(self, data: bytes) -> None:
        """It reads the message here and now, since a thread would only add to the delay."""
        try:
            message = load(data)
            self._waiting += self._converter.convert(message)
        except AdrsError as error:
            self.inlet.refuse(str(error))
            self._converter.note_trouble(f"a message could not be read, since {error}")
            return
        if self._waiting and not (self._submitting and not self._submitting.done()):
            self._submitting = asyncio.create_task(self._submit())
        if self._submitting and len(self._waiting) >= _MOST_WAITING:
            await asyncio.wait([self._submitting])
        await asyncio.sleep(0)  # the warning sets off before the rest is seen to
        with suppress(ConnectionError):  # what it sent before it hung up is still to be read
            await self.answer(message)
        with suppress(AdrsError):
            if moment := self.time_in(message):
                self._converter.note_service_time(moment)
        self.expect_messages()
        self.inlet.report(self._converter.problem())

    async def _submit(self) -> None:
        """All that have come meanwhile go together, so that the newest can go first."""
        while self._waiting:
            documents, self._waiting = self._waiting, []
            try:
                await self.inlet.submit(documents)
            except Exception as error:  # the next warning must still be tried
                self._converter.note_trouble(f"the gateway failed on a warning: {error!r}")
                self.inlet.report(self._converter.problem())

    async def close(self) -> None:
        if self._submitting:
            self._submitting.cancel()
