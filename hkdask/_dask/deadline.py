"""Keeping to a time limit while the cluster gives no sign."""

import asyncio
import concurrent.futures
import math
import threading
import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from distributed import Client

from hkdask._base import clock, compiling
from hkdask._base.errors import TimeUp

T = TypeVar("T")

POLL_SECONDS = 0.2
_ANSWER_SECONDS = 3  # workers that do not answer within this time are not taken to be compiling


def in_background(client: Client, call: Callable[[], Awaitable[Any]]) -> "concurrent.futures.Future[Any]":
    """Make one of the client's asynchronous calls in its own thread, so that this one can stop waiting."""

    async def run() -> Any:
        return await call()

    loop: Any = client.loop
    return asyncio.run_coroutine_threadsafe(run(), loop.asyncio_loop)


class Deadline:
    """The clock stands still while a worker compiles, as it does while this process does."""

    def __init__(self, client: Client, moment: float) -> None:
        self._client = client
        self._moment = moment
        self._question: concurrent.futures.Future[Any] | None = None
        self._asked = 0.0
        self._is_paused = False

    def check(self) -> None:
        if clock.now() > self._moment:
            raise TimeUp

    def check_without_workers(self) -> None:
        """If one was compiling, it has gone."""
        self.end_wait()
        self.check()

    def awaited(self, call: Callable[[], T]) -> T:
        """Make a blocking call to workers, which do not answer while some task of theirs holds the GIL."""
        if self._moment == math.inf:
            return call()
        answer: concurrent.futures.Future[T] = concurrent.futures.Future()

        def run() -> None:
            try:
                answer.set_result(call())
            except BaseException as error:
                answer.set_exception(error)

        # A pool's threads would be joined at exit.
        threading.Thread(target=run, name="hkdask-question", daemon=True).start()
        while not concurrent.futures.wait([answer], timeout=POLL_SECONDS).done:
            self.check()
        return answer.result()

    def check_while_idle(self) -> None:
        """To be called each time that a wait has ended with no news."""
        question = self._question
        if question is not None and question.done():
            answers = {} if question.cancelled() or question.exception() else question.result()
            self._set_paused(any(answers.values()))
            self._question = None
        elif time.monotonic() - self._asked > _ANSWER_SECONDS:
            self._set_paused(False)
        if self._question is None:
            self._asked = time.monotonic()
            self._question = in_background(self._client, self._ask)
        self.check()

    def _ask(self) -> Any:
        return self._client.run(compiling.is_under_way, on_error="ignore", asynchronous=True)

    def end_wait(self) -> None:
        self._question = None
        self._set_paused(False)

    def _set_paused(self, is_paused: bool) -> None:
        if is_paused and not self._is_paused:
            compiling.announce_for_workers()
            clock.pause()
        elif self._is_paused and not is_paused:
            clock.carry_on()
        self._is_paused = is_paused
