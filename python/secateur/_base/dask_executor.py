"""Dask's executor logs a traceback for each task that is given up, and tells of neither its workers nor its end."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, InvalidStateError
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")

_SECONDS_BETWEEN_COUNTS = 0.25


class DaskExecutor(Executor):
    """Stands before a client's own executor. A task that is given up runs out unseen, since tasks are short."""

    def __init__(self, executor: Any) -> None:
        self.workers = 1
        self._executor, self._client = executor, executor._client
        self._ended = threading.Event()
        # Asking a scheduler that is gone can take long, so the search does not wait for the answer.
        threading.Thread(target=self._count_workers, daemon=True).start()

    def _count_workers(self) -> None:
        with contextlib.suppress(Exception):
            while self._client.status == "running":
                self.workers = max(1, sum(self._client.nthreads().values()))
                if self._ended.wait(_SECONDS_BETWEEN_COUNTS):
                    return

    def check(self) -> None:
        if self._client.status != "running":
            raise BrokenExecutor("the Dask client is closed, or has lost its scheduler")

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        self.check()
        future: Future[T] = Future()
        self._executor.submit(function, *args, **kwargs).add_done_callback(partial(_pass_on, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Leaves the client open."""
        self._ended.set()


def _pass_on(future: Future[Any], task: Future[Any]) -> None:
    error = CancelledError() if task.cancelled() else task.exception()
    with contextlib.suppress(InvalidStateError):
        if error is None:
            future.set_result(task.result())
        else:
            future.set_exception(error)
