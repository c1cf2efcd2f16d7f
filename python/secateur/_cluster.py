"""Spreads a tree search over any `concurrent.futures.Executor`.

Tasks are short. A piece of the search space and a time budget go out; what was found and the unexplored rest come
back. A piece stays on the books until its task has returned, so a lost worker costs time and nothing else.
"""

from __future__ import annotations

import contextlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from secateur._base.dask_executor import DaskExecutor
from secateur._base.errors import Error, ModelError
from secateur._base.run import Run, all_cores

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

# While workers have nothing to do, tasks return soon, so that their rest can be divided.
SHORT_TASK_SECONDS = 0.01
# Otherwise they grow with the age of the job, up to this. Those that pass on a best solution get a quarter of it.
TASK_SECONDS = 1.0
# On a large cluster they grow further, to this share for each worker, or one client could not feed them all.
_SHARE_PER_WORKER = 0.03
# A task that takes this long is given up and sent again, each time with twice the patience.
PATIENCE_SECONDS = 60.0
MAX_ATTEMPTS = 5
# One task runs on each worker while the next one travels.
_TASKS_PER_WORKER = 2
_POLL_SECONDS = 0.02


class Job(Protocol[Piece, Outcome]):
    """A search that can be cut into pieces. Its methods run in the calling thread only."""

    shares_solutions: bool
    """Whether what one task finds helps the others."""

    def task(self, piece: Piece, seconds: float) -> Callable[[], Outcome]:
        """A picklable function that works on the piece for about so long, and always makes some progress."""

    def absorb(self, outcome: Outcome) -> Iterable[Piece]:
        """Keeps what a task has found, and returns the pieces that it left. It is called once for each piece."""

    def divide(self, piece: Piece, parts: int) -> list[Piece]:
        """From one to `parts` pieces that together are this one."""

    def is_over(self) -> bool:
        """Whether the remaining pieces are no longer wanted."""


def distribute(job: Job[Piece, Any], pieces: Iterable[Piece], executor: Any, run: Run) -> list[Piece]:
    """Works off the pieces until none is left, the job is over or the run stops. Returns the unexplored ones.

    Call it inside `with run`. Ctrl-C is kept for `run.finish`. `executor` may also be a Dask client.
    """
    executor = as_executor(executor)
    dispatcher = _Dispatcher(job, list(pieces), executor, run)
    try:
        with _interrupts_deferred() as interrupts:
            while (dispatcher.waiting or dispatcher.sent) and not (
                interrupts or job.is_over() or run.watch.is_due()
            ):
                dispatcher.send()
                dispatcher.receive()
    finally:
        for future in dispatcher.sent:
            future.cancel()
        if isinstance(executor, DaskExecutor):
            executor.shutdown()
    if interrupts:
        run.interrupt()
    return [ticket.piece for ticket in (*dispatcher.waiting, *dispatcher.sent.values())]


@contextlib.contextmanager
def _interrupts_deferred() -> Iterator[list[int]]:
    """Notes Ctrl-C instead of raising it, so that it cannot strike between two entries in the books."""
    interrupts: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield interrupts
        return
    signal.signal(signal.SIGINT, lambda number, _frame: interrupts.append(number))
    try:
        yield interrupts
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def as_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return DaskExecutor(executor)
    if not callable(getattr(executor, "submit", None)):
        raise ModelError(f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r}")
    return executor  # type: ignore[no-any-return]


def _worker_count(executor: Executor) -> int:
    """`Executor` has no public way to tell, so this knows the standard pools and Dask."""
    if isinstance(executor, DaskExecutor):
        return executor.workers
    return getattr(executor, "_max_workers", None) or all_cores()


def _perform(task: Callable[[], Outcome], _nonce: bytes) -> Outcome:
    """The nonce keeps an executor that caches results from answering a second attempt with the first failure."""
    return task()


class _Ticket(NamedTuple):
    piece: Any
    failures: int = 0
    deadline: float = 0.0


class _InThisThread(Executor):
    def submit(self, function: Callable[..., Outcome], /, *args: Any, **kwargs: Any) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(function(*args, **kwargs))
        return future


class _Dispatcher(Generic[Piece]):
    def __init__(self, job: Job[Piece, Any], pieces: list[Piece], executor: Executor, run: Run) -> None:
        self.waiting = [_Ticket(piece) for piece in pieces]
        self.sent: dict[Future[Any], _Ticket] = {}
        self._job = job
        self._executor = executor
        self._run = run
        self._capacity, self._longest = 1, TASK_SECONDS

    def _fit_to_workers(self) -> None:
        """Workers may join or leave at any time."""
        workers = self._run.workers if self._run.workers > 1 else _worker_count(self._executor)
        self._capacity = 1 if isinstance(self._executor, _InThisThread) else _TASKS_PER_WORKER * workers
        self._longest = TASK_SECONDS * max(
            0.25 if self._job.shares_solutions else 1, _SHARE_PER_WORKER * workers
        )

    def _go_on_here(self, error: Exception) -> None:
        warnings.warn(f"the executor is broken, so the search goes on here: {error}", RuntimeWarning, 2)
        self._executor = _InThisThread()
        for future in [
            future for future in self.sent if future.cancel() or not future.done() or future.exception()
        ]:
            self.waiting.append(self.sent.pop(future)._replace(failures=0))

    def _task_seconds(self) -> float:
        is_starved = _TASKS_PER_WORKER * (len(self.waiting) + len(self.sent)) <= self._capacity
        if is_starved or isinstance(self._executor, _InThisThread):
            return SHORT_TASK_SECONDS
        # A task waits for those ahead of it, and is lost unless it returns before the time limit.
        left = self._run.watch.seconds_left() / (_TASKS_PER_WORKER + 1)
        return max(SHORT_TASK_SECONDS, min(self._longest, 2 * self._run.seconds, left))

    def send(self) -> None:
        try:
            if isinstance(self._executor, DaskExecutor):
                self._executor.check()
        except BrokenExecutor as error:
            self._go_on_here(error)
        self._fit_to_workers()
        wanted = self._capacity - len(self.sent)
        if 0 < len(self.waiting) < wanted:
            parts = -(-wanted // len(self.waiting))
            self.waiting = [
                ticket._replace(piece=part)
                for ticket in self.waiting
                for part in self._job.divide(ticket.piece, parts)
            ]
        seconds = self._task_seconds()
        while self.waiting and len(self.sent) < self._capacity:
            ticket = self.waiting[-1]
            task = self._job.task(ticket.piece, seconds)
            try:
                future = self._executor.submit(_perform, task, os.urandom(16))
            except Exception as error:
                # Each kind of executor has its own way to say that it is closed.
                if isinstance(self._executor, _InThisThread):
                    raise
                return self._go_on_here(error)
            self.sent[future] = ticket._replace(
                deadline=time.monotonic()
                + _TASKS_PER_WORKER * seconds
                + PATIENCE_SECONDS * 2**ticket.failures
            )
            self.waiting.pop()
        return None

    def receive(self) -> None:
        wait(self.sent, _POLL_SECONDS, FIRST_COMPLETED)
        now = time.monotonic()
        for future, ticket in list(self.sent.items()):
            if self._job.is_over() or not (future.done() or now > ticket.deadline):
                continue
            try:
                outcome = future.result(timeout=0)
            except Error:
                raise
            except Exception as error:
                future.cancel()
                if ticket.failures + 1 == MAX_ATTEMPTS:
                    raise Error(f"a task failed {MAX_ATTEMPTS} times on the executor: {error!r}") from error
                self.waiting.append(ticket._replace(failures=ticket.failures + 1))
            else:
                self.waiting.extend(map(_Ticket, self._job.absorb(outcome)))
            del self.sent[future]
