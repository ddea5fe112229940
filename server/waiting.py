"""Ways for the event loop to wait that a stop can always cut short."""

import asyncio
import concurrent.futures
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def in_thread(job: Callable[[], T]) -> "asyncio.Future[T]":
    """Unlike an executor's, this thread cannot hold up the exit while it waits on a network."""
    future: concurrent.futures.Future[T] = concurrent.futures.Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(job())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="journal", daemon=True).start()
    return asyncio.wrap_future(future)


async def finishes(
    job: "asyncio.Future[Any]", stop: asyncio.Event, *others: "asyncio.Future[Any]"
) -> bool:
    stopped = asyncio.ensure_future(stop.wait())
    await asyncio.wait([job, stopped, *others], return_when=asyncio.FIRST_COMPLETED)
    stopped.cancel()
    return job.done()


async def until(condition: Callable[[], bool], deadline_s: float) -> None:
    while not condition() and time.monotonic() < deadline_s:
        await asyncio.sleep(0.005)
