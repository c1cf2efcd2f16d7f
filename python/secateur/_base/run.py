"""One run of any solver: its options, its clock, its progress line, its log and Ctrl-C."""

from __future__ import annotations

import contextlib
import math
import numbers
import os
import sys
import threading
import time
from collections.abc import Callable
from types import TracebackType
from typing import Any, TypeVar

from secateur._base.errors import Error, Interrupted, LimitError, ModelError
from secateur._base.log import Log
from secateur._base.outcome import Outcome, format_number, relative_gap
from secateur._base.tuning import Tuning, checked_tuning
from secateur._core.watch import Watch

T = TypeVar("T")

MAX_WORKERS = 1024
# The abstract classes admit NumPy's numbers; the concrete ones are for type checkers.
_INTEGERS = (int, numbers.Integral)
_REALS = (float, int, numbers.Real)
_SECONDS_BETWEEN_DRAWS = 0.1


def _is_number(value: object) -> bool:
    return isinstance(value, _REALS) and not isinstance(value, bool)


def all_cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MAX_WORKERS)


def with_result(raised: BaseException, result: object) -> BaseException:
    """An exception comes back with the best solution so far, if it can hold one."""
    with contextlib.suppress(AttributeError):
        raised.result = result  # type: ignore[attr-defined]
    return raised


def interruptible(work: Callable[[Watch], T]) -> T:
    """Does native work that has no time limit and no partial result. Ctrl-C raises `Interrupted`."""
    run = Run()
    try:
        return work(run.watch)
    finally:
        run.finish(None)


class Run:
    """Checks the options that all solvers share, and starts the clock.

        with Run(time_limit=time_limit, workers=workers, seed=seed, stop=stop, progress=progress) as run:
            while solver.advance(run.watch):
                run.report(solver.objective, solver.bound)
        return run.finish(make_result(solver))

    Ctrl-C in native code makes the watch due. In Python code it leaves the block. Either way `finish` raises it.
    A problem that is solved through another sets `convert`, which each result passes on its way to the user.
    If the other's bounds do not hold for it, it also sets `review`, which gives the true bound for each report.
    """

    def __init__(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        tolerance: float | None = None,
        workers: int = 1,
        seed: int = 0,
        stop: threading.Event | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        on_solution: Callable[[Any], object] | None = None,
    ) -> None:
        if time_limit is not None and not (isinstance(time_limit, _REALS) and time_limit >= 0):
            raise ModelError(f"time_limit must be None or a number of seconds from 0 up, not {time_limit!r}")
        if not (_is_number(gap) and 0 <= gap < math.inf):
            raise ModelError(f"gap must be a number from 0 up, such as 0.01 for 1%, not {gap!r}")
        if tolerance is not None and not (_is_number(tolerance) and 0 < tolerance < 1):
            raise ModelError(
                f"tolerance must be None or a number between 0 and 1, such as 1e-6, not {tolerance!r}"
            )
        if not isinstance(workers, _INTEGERS) or workers < 1:
            raise ModelError(f"workers must be a whole number from 1 up, not {workers!r}")
        if workers > MAX_WORKERS:
            raise LimitError(f"there can be at most {MAX_WORKERS} workers, not {workers}")
        if not isinstance(seed, _INTEGERS):
            raise ModelError(f"seed must be a whole number, not {seed!r}")
        if stop is not None and not hasattr(stop, "is_set"):
            raise ModelError(f"stop must be a threading.Event, not {stop!r}")
        if on_solution is not None and not callable(on_solution):
            raise ModelError(f"on_solution must be a function of one result, not {on_solution!r}")
        self.convert: Callable[[Any], Any] = lambda result: result
        self.review: Callable[[Any, float | None], float | None] = lambda objective, bound: bound
        self._best: Callable[[], Any] | None = None
        self.log = Log(bool(log))
        self.shows_progress = bool(progress) and not log
        self.gap = float(gap)
        self.tolerance = None if tolerance is None else float(tolerance)
        self.heeds_reports = self.shows_progress or self.gap > 0
        self.tuning = checked_tuning(tuning)
        self.workers = int(workers)
        self.seed = int(seed) % 2**64
        seconds = None if time_limit is None else float(time_limit)
        self.watch = Watch(seconds, stop, self.tuning, self.gap, self.tolerance)
        self._stop, self._on_solution = stop, on_solution
        self._heed_stop()
        self._started = time.perf_counter()
        self._raised: BaseException | None = None
        self._latest: tuple[Any, float | None, str] = (None, None, "")
        self._painted = ""
        self._ended = threading.Event()
        self._painter: threading.Thread | None = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def listener(self) -> Callable[[Any], None] | None:
        """What to call with each solution, or None if nobody listens."""
        return None if self._on_solution is None else self._announce

    def _announce(self, result: Any) -> None:
        """Solutions may still be waiting when the listener asks to stop. It is not called with those."""
        if self._on_solution is not None:
            self._on_solution(self.convert(result))
        if self._heed_stop():
            self._on_solution = None

    def _heed_stop(self) -> bool:
        """The watch polls the event only now and then."""
        is_asked = self._stop is not None and self._stop.is_set()
        if is_asked:
            self.watch.request()
        return is_asked

    def is_due(self) -> bool:
        """Whether work in Python should end."""
        return self.watch.is_due()

    @property
    def was_interrupted(self) -> bool:
        self._raised = self._raised or self.watch.take_exception()
        return self._raised is not None or self.watch.shortage() is not None

    def report(self, objective: Any = None, bound: float | None = None, note: str = "") -> None:
        """Sets what the progress line shows, and ends the run once the gap is small enough.

        A solver calls it, if `heeds_reports`, whenever its objective or its bound may have moved.
        """
        bound = self.review(objective, bound)
        self._latest = (objective, bound, note)
        # Where the two meet, the solver is about to end with a proof.
        if self.gap and objective != bound:
            gap = relative_gap(objective, bound)
            if gap is not None and gap <= self.gap:
                self.watch.request()

    def interrupt(self) -> None:
        """Notes a Ctrl-C that was caught elsewhere."""
        self._raised = KeyboardInterrupt()

    def finish(self, result: T) -> T:
        """Returns the result, or raises what interrupted the run or what it ran out of."""
        result = self.convert(result)
        if isinstance(result, Outcome):
            self.log.end(result.status.value, result.objective, result.bound)
        raised = self.watch.take_exception() or self._raised or self.watch.shortage()
        if isinstance(raised, KeyboardInterrupt):
            raise Interrupted(result) from None
        if raised is None:
            return result
        try:
            raise with_result(raised, result)
        finally:
            # Or this frame and the exception would keep each other alive, and with them the solver's memory.
            raised = self._raised = None

    def keeping(self, best: Callable[[], Any]) -> Run:
        """For `with`: an exception that leaves the block gets what `best` returns, as its `result`."""
        self._best = best
        return self

    def __enter__(self) -> Run:
        if self.shows_progress:
            self._ended.clear()
            painter = threading.Thread(target=self._paint, daemon=True)
            # Without room for a thread, the run goes on unseen.
            with contextlib.suppress(RuntimeError):
                painter.start()
                self._painter = painter
        return self

    def __exit__(
        self, kind: type[BaseException] | None, raised: BaseException | None, trace: TracebackType | None
    ) -> bool:
        if self._painter is not None:
            self._ended.set()
            self._painter.join()
            self._painter = None
        if raised is not None:
            self.watch.request()
        best, self._best = self._best, None
        if isinstance(raised, Exception) and best is not None:
            with contextlib.suppress(Error, MemoryError):
                with_result(raised, self.convert(best()))
        if isinstance(raised, KeyboardInterrupt):
            self._raised = raised
        return isinstance(raised, KeyboardInterrupt)

    def _state(self) -> str:
        objective, bound, note = self._latest
        gap = relative_gap(objective, bound)
        parts = [
            "" if objective is None else f"best {format_number(objective)}",
            "" if bound is None else f"bound {format_number(bound)}",
            "" if gap is None else f"gap {gap:.2%}",
            note,
        ]
        return "  ".join(filter(None, parts)) or "searching"

    def _paint(self) -> None:
        """Redraws one line on a terminal, and elsewhere prints a line for each change."""
        stream = sys.stderr
        is_live = stream.isatty()
        shown = "" if is_live else self._painted
        while not self._ended.wait(_SECONDS_BETWEEN_DRAWS):
            state = self._state()
            line = f"{state}  {self.seconds:.1f} s"
            if is_live:
                print("\r" + line.ljust(len(shown)), end="", file=stream, flush=True)
                shown = line
            elif state != shown:
                print(line, file=stream, flush=True)
                shown = state
        if is_live and shown:
            print("\r" + " " * len(shown), end="\r", file=stream, flush=True)
        elif not is_live and self._state() not in (shown, "searching"):
            shown = self._state()
            print(f"{shown}  {self.seconds:.1f} s", file=stream, flush=True)
        self._painted = shown
