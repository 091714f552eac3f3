"""Handing work to another thread, and its result back."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from pebgui.domain.errors import InputError

T = TypeVar("T")
Launch = Callable[[Callable[[], Any]], Future[Any]]


def promised() -> Future[T]:
    """A future that its holder cannot cancel: the work goes ahead whether or not anyone waits."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()
    return future


def at_once(job: Callable[[], T]) -> Future[T]:
    """Run a job in the caller's thread, as a reproducible run needs."""
    future: Future[T] = promised()
    _fulfil(future, job)
    return future


def in_thread(job: Callable[[], T]) -> Future[T]:
    """A daemon thread for each job: a pool's would keep a hung solver from letting us exit."""
    future: Future[T] = promised()
    Thread(target=_fulfil, args=(future, job), name="planner", daemon=True).start()
    return future


def _fulfil(future: Future[T], job: Callable[[], T]) -> None:
    try:
        future.set_result(job())
    except Exception as error:  # noqa: BLE001 - whoever holds the future deals with it
        future.set_exception(error)


class Inbox:
    """The one way into the control cycle from other threads."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._closed = False

    def post(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = promised()
        self._jobs.put((job, future))
        if self._closed:
            self.close()
        return future

    def work_off(self) -> None:
        for job, future in self._waiting():
            forward(at_once(job), future)

    def close(self) -> None:
        self._closed = True
        for _, future in self._waiting():
            future.set_exception(InputError("Control of this depot has ended. Try it again."))

    def _waiting(self) -> Iterator[tuple[Callable[[], Any], Future[Any]]]:
        with suppress(Empty):
            while True:
                yield self._jobs.get_nowait()


def forward(source: Future[T], target: Future[T]) -> None:
    """Let `target` end as `source` does."""

    def finish(done: Future[T]) -> None:
        if error := done.exception():
            target.set_exception(error)
        else:
            target.set_result(done.result())

    source.add_done_callback(finish)


def flattened(outer: Future[Future[T]]) -> Future[T]:
    """The result of the future that `outer` gives, or the failure of either."""
    result: Future[T] = promised()

    def follow(done: Future[Future[T]]) -> None:
        if error := done.exception():
            result.set_exception(error)
        else:
            forward(done.result(), result)

    outer.add_done_callback(follow)
    return result
