"""Sharing out the responders, so that no request is held up by a slow one.

Readers and operators each have a lane, with processes of its own. Quick requests take turns on the cores. One that
turns out to be slow gives up its turn and goes on beside them, until it is answered or its time is up.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self
from weakref import WeakValueDictionary

from fastapi import HTTPException

from isopleth.parallel import usable_cores
from isopleth.web.responder import Brief, Call, Reply, Responder

_TURN_SECONDS = 1
_IDLE_SECONDS = 300
_BUSY = "The server has too many requests just now. Try again in a moment."
_TRY_LATER = {"Retry-After": "10"}


@dataclass(frozen=True)
class Limits:
    """The size of a lane.

    ``turns`` requests run at once while they are quick, and ``processes`` in all. Only ``alike`` of them may be of
    one kind, so that a crowd which asks one heavy question leaves room for the others. ``ready`` processes are kept
    while there is nothing to do. A request may wait for ``seconds`` and then work for as long, or without end if that
    is None.
    """

    turns: int
    processes: int
    alike: int
    ready: int
    seconds: float | None


def readers_limits(seconds: float) -> Limits:
    """Size the readers' lane for this machine."""
    turns = min(max(usable_cores(), 2), 8)
    return Limits(turns, processes=2 * turns + 4, alike=turns + 1, ready=turns, seconds=seconds)


OPERATORS_LIMITS = Limits(turns=4, processes=4, alike=2, ready=1, seconds=None)


class Lane:
    """A pool of responders that grows while requests are slow, and shrinks again."""

    def __init__(self, brief: Brief, limits: Limits) -> None:
        self._brief = brief
        self._limits = limits
        self._turns = asyncio.Semaphore(limits.turns)
        self._processes = asyncio.Semaphore(limits.processes)
        self._by_kind: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()
        self._threads = ThreadPoolExecutor(limits.processes)
        self._idle = [Responder(brief) for _ in range(limits.ready)]
        self._all = set(self._idle)
        self._shrinking: asyncio.TimerHandle | None = None

    async def answer(self, call: Call) -> Reply:
        """Have a request answered. If this is cancelled, the work on it ends too."""
        same_kind = self._by_kind.setdefault(call.kind, asyncio.Semaphore(self._limits.alike))
        has_begun = False
        try:
            async with asyncio.timeout(self._limits.seconds) as deadline, same_kind, self._processes:
                await self._turns.acquire()
                has_begun = True
                if self._limits.seconds is not None:
                    deadline.reschedule(asyncio.get_running_loop().time() + self._limits.seconds)
                return await self._in_turn(call)
        except TimeoutError:
            if not has_begun:
                raise HTTPException(503, _BUSY, _TRY_LATER) from None
            raise HTTPException(
                400,
                f"That takes more than {self._limits.seconds:g} seconds, which is the limit without a token. "
                "Ask for fewer stations or periods, or sign in, or use `isopleth query`.",
            ) from None

    async def _in_turn(self, call: Call) -> Reply:
        """Answer a request that holds a turn, and give the turn back early if the answer is slow."""
        responder = None
        try:
            try:
                responder = self._take()
                reply = asyncio.get_running_loop().run_in_executor(self._threads, responder.answer, call)
                reply.add_done_callback(_disregard_failure)
                await asyncio.wait([reply], timeout=_TURN_SECONDS)
            finally:
                self._turns.release()
            answered = await reply
        except BaseException as error:
            if responder:
                self._end(responder)
            if isinstance(error, EOFError | OSError):
                raise HTTPException(503, "The request could not be finished. Try again.", _TRY_LATER) from None
            raise
        self._idle.append(responder)
        return answered

    def _take(self) -> Responder:
        """The one that worked last comes first, since it has the most at hand."""
        while self._idle:
            responder = self._idle.pop()
            if responder.is_alive:
                return responder
            self._end(responder)
        responder = Responder(self._brief)
        self._all.add(responder)
        self._shrink_later()
        return responder

    def _shrink_later(self) -> None:
        if self._shrinking is None:
            self._shrinking = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._shrink)

    def _shrink(self) -> None:
        self._shrinking = None
        while len(self._idle) > self._limits.ready:
            self._end(self._idle.pop(0))
        if len(self._all) > self._limits.ready:
            self._shrink_later()

    def _end(self, responder: Responder) -> None:
        responder.end()
        self._all.discard(responder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for responder in list(self._all):
            self._end(responder)
        self._threads.shutdown()


def _disregard_failure(reply: "asyncio.Future[Reply]") -> None:
    """A request that was given up ends in an error that nobody waits for, and asyncio would log that."""
    if not reply.cancelled():
        reply.exception()
