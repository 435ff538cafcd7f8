"""Limits each bank's requests in flight, so that one bank cannot fill the pools.

The others wait in the event loop, where they hold no thread and no connection. Reads
and writes have separate lines, so neither a poll nor a download holds up a submission.
"""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.datastructures import Headers
from starlette.types import Message, Send

from app.settings import Settings
from tailwatch.problems import TooMany

# The bodies that wait in one line may be as large as so many of the largest files.
MOST_WAITING_FILES = 3
# An answer that holds a turn is broken off if its client takes none of it for so long.
STALLED_SECONDS = 20.0


class Line:
    """The reads, or the writes, of one bank. They get turns in the order they came."""

    def __init__(self, at_once: int, settings: Settings) -> None:
        self.turns = asyncio.Semaphore(at_once)
        self.waiting = 0
        self._waiting_bytes = 0
        self._settings = settings

    @asynccontextmanager
    async def turn(self, body_bytes: int, send: Send) -> AsyncIterator[Send]:
        """Hold a turn, and lend the `send` through which the request must answer."""
        await self.wait_for_turn(body_bytes)
        turn = _Turn(self.turns, send)
        try:
            yield turn.send
        finally:
            turn.give_back()

    async def wait_for_turn(self, body_bytes: int) -> None:
        """Take a turn, or raise `TooMany` if the line is full or too slow."""
        self._check_room(body_bytes)
        seconds = self._settings.max_bank_wait_seconds
        self.waiting += 1
        self._waiting_bytes += body_bytes
        try:
            async with asyncio.timeout(seconds):
                await self.turns.acquire()
        except TimeoutError:
            raise _refusal(
                f"This request waited {seconds:g} seconds behind your bank's others "
                "(TAILWATCH_MAX_BANK_WAIT_SECONDS)."
            ) from None
        finally:
            self.waiting -= 1
            self._waiting_bytes -= body_bytes

    def _check_room(self, body_bytes: int) -> None:
        """Raise `TooMany` if one more request with this body may not wait."""
        if not self.waiting:
            return
        most = self._settings.max_bank_waiting
        if self.waiting >= most:
            raise _refusal(
                f"Your bank already has {most:,} requests waiting their turn "
                "(TAILWATCH_MAX_BANK_WAITING)."
            )
        most_bytes = MOST_WAITING_FILES * self._settings.max_submission_bytes
        if self._waiting_bytes + body_bytes > most_bytes:
            raise _refusal(
                f"Your bank's waiting files would hold over {most_bytes:,} bytes "
                f"({MOST_WAITING_FILES} times TAILWATCH_MAX_SUBMISSION_BYTES)."
            )


class _Turn:
    """A turn that has been taken, which no slow client can keep for ever.

    A download holds no connection between its parts, so it gives way while each is
    sent. Any other stream, such as a preview, may hold one. It keeps its turn, and is
    broken off if its client stalls.
    """

    def __init__(self, turns: asyncio.Semaphore, send: Send) -> None:
        self._turns = turns
        self._send = send
        self._is_held = True
        self._is_download = False

    async def send(self, message: Message) -> None:
        """Send one message of the answer."""
        if self._is_download:
            await self._send_giving_way(message)
            return
        if message["type"] == "http.response.start":
            self._is_download = "content-disposition" in Headers(raw=message["headers"])
        async with asyncio.timeout(STALLED_SECONDS):
            await self._send(message)

    async def _send_giving_way(self, message: Message) -> None:
        """Send a part without the turn, and then wait for another if more follows."""
        self.give_back()
        await self._send(message)
        if message.get("more_body"):
            await self._turns.acquire()
            self._is_held = True

    def give_back(self) -> None:
        """Pass the turn to the next request, unless that has been done."""
        if self._is_held:
            self._is_held = False
            self._turns.release()


def _refusal(cause: str) -> TooMany:
    return TooMany(f"{cause} Nothing was done. Send it again, with fewer at once.")


class InFlight:
    """The lines of every bank in one API process."""

    def __init__(self, settings: Settings) -> None:
        self.reads: dict[str, Line] = defaultdict(
            lambda: Line(settings.max_bank_reads, settings)
        )
        self.writes: dict[str, Line] = defaultdict(
            lambda: Line(settings.max_bank_writes, settings)
        )
