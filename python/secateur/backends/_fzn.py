"""`fzn-secateur`, the program that MiniZinc runs.

Most of the standard library takes longer to import than a small model takes to solve. So an integer model goes
straight to the extension, and everything else is imported where it is needed.
"""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import os
import sys
import time

from secateur._base.log import Log
from secateur._core.flatzinc import Program
from secateur._core.watch import Stopped, Watch
from secateur.backends._fzn_options import Options, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

    from secateur._core.solve import Solver
    from secateur.formats._flatzinc import FlatZincResult

_SOLUTION, _COMPLETE, _UNSATISFIABLE, _UNKNOWN = (
    "-" * 10,
    "=" * 10,
    "=====UNSATISFIABLE=====",
    "=====UNKNOWN=====",
)
_COUNTS = ("nodes", "failures", "backtracks", "restarts", "propagations", "solutions")
_LARGEST_SMALL_FILE = 2**24


class _Stop:
    """Like an event, but it takes no lock, so a signal handler may set it."""

    _is_set = False

    def set(self, *signal_and_frame: object) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set


def _text_of(path: str) -> str:
    try:
        if 0 < os.stat(path).st_size <= _LARGEST_SMALL_FILE and os.path.isfile(path):
            with open(path, "rb") as file:
                data = file.read()
            if data.isascii() and not data.isspace() and not any(odd in data for odd in b"\0\r\x1a"):
                return data.decode()
    except (OSError, ValueError):
        pass  # The general reader words the error.
    from secateur.formats._source import Source

    return Source.read(path).text


class _Job:
    """Holds the program and the solver, so that the process can end without taking them apart."""

    def __init__(self, options: Options, stop: Any) -> None:
        self._options = options
        self._stop = stop
        self._started = time.perf_counter()
        self._solver: Solver | None = None
        self._printed = 0

    def run(self) -> int:
        try:
            self._solve()
            sys.stdout.flush()
        except BrokenPipeError:
            return 0
        except Exception as error:
            from secateur._base.errors import Error, FormatError, LimitError, ModelError

            if not isinstance(error, Error):
                raise
            place = f"{self._options.file}: " if isinstance(error, ModelError) else ""
            print(f"fzn-secateur: {place}{error}", file=sys.stderr, flush=True)
            return 2 if isinstance(error, FormatError | LimitError | ModelError) else 1
        return 0

    def _solve(self) -> None:
        options = self._options
        self._watch = Watch(min(options.time_limit, 10**15) / 1000 or None, self._stop, self._tuning())
        try:
            self._program = program = Program(options.file, _text_of(options.file), self._watch)
        except Stopped:
            self._warn_of_shortage()
            print(_UNKNOWN)
            return
        for annotation in program.ignored:
            print(f"fzn-secateur: warning: the annotation {annotation} is ignored", file=sys.stderr)
        self._is_optimising = program.graph.objective() is not None
        self._limit = None if self._is_optimising else options.num_solutions
        self._prints_each = (
            options.all_solutions or self._limit is not None or (self._is_optimising and options.intermediate)
        )
        reading_seconds = time.perf_counter() - self._started
        best, is_complete, figures = self._on_integers()
        if best is not None and not self._printed:
            print(best + _SOLUTION)
        self._warn_of_shortage()
        if is_complete and program.caveat:
            print(f"% warning: {program.caveat}")
            print(f"fzn-secateur: warning: {program.caveat}", file=sys.stderr)
        if options.statistics:
            solving_seconds = time.perf_counter() - self._started - reading_seconds
            times = {"initTime": round(reading_seconds, 6), "solveTime": round(solving_seconds, 6)}
            for key, value in (times | {"variables": program.sizes()[0]} | figures).items():
                if value is not None and key != "backtracks":
                    print(f"%%%mzn-stat: {key}={value}")
            print("%%%mzn-stat-end")
        if best is None:
            print(_UNSATISFIABLE if is_complete else _UNKNOWN)
        elif is_complete and self._printed != self._limit:
            print(_COMPLETE)

    def _tuning(self) -> list[tuple[str, float]]:
        if not self._options.tune:
            return []
        from secateur._base.tuning import checked_tuning, parsed_tuning

        return checked_tuning(parsed_tuning(self._options.tune))

    def _warn_of_shortage(self) -> None:
        if shortage := self._watch.shortage():
            print(f"fzn-secateur: warning: {shortage}", file=sys.stderr)

    def _show(self, assignments: str) -> None:
        print(assignments + _SOLUTION, flush=True)
        self._printed += 1

    def _show_progress(self, objective: object, bound: object) -> None:
        values = "solution" if objective is None else f"best {objective}  bound {bound}"
        print(f"{values}  {time.perf_counter() - self._started:.2f} s", file=sys.stderr, flush=True)

    def _workers(self) -> int:
        workers = max(self._options.parallel, 1)
        if workers > 1:
            from secateur._base.run import Run

            Run(workers=workers)
        return workers

    def _on_integers(self) -> tuple[str | None, bool, dict[str, Any]]:
        """Returns the last solution, whether the search ended in a proof, and the statistics."""
        options, program, watch = self._options, self._program, self._watch
        is_listing, log = self._prints_each and not self._is_optimising, Log(options.log)
        settings = (
            self._workers(),
            options.random_seed % 2**64,
            options.free_search,
            not options.no_learning,
        )
        try:
            self._solver = solver = program.solver(watch, "all" if is_listing else "solve", *settings)
        except Stopped:
            return None, False, dict.fromkeys(_COUNTS, 0)
        except Exception as error:
            from secateur._base.errors import LimitError, Nonlinear

            if not (isinstance(error, Nonlinear | LimitError) and program.graph.uses_reals()):
                raise
            return self._on_reals()

        def assignments() -> str | None:
            assignment = solver.assignment()
            return None if assignment is None else program.render(assignment)

        log.follow(solver)
        while (event := solver.advance(watch)) != "finished":
            if event == "solution" and log.is_on and not is_listing:
                log.improvement(next(iter(solver.objective()), None), solver.bound(), solver.finder())
            if event == "solution" and options.verbose:
                self._show_progress(next(iter(solver.objective()), None), solver.bound())
            if event == "solution" and self._prints_each:
                self._show(assignments() or "")
                if self._printed == self._limit:
                    break
        figures: dict[str, Any] = dict(zip(_COUNTS, solver.counts(), strict=True))
        figures |= {"objective": next(iter(solver.objective()), None), "objectiveBound": solver.bound()}
        log.end(solver.status(), figures["objective"], figures["objectiveBound"])
        is_proof = solver.is_complete() and (is_listing or solver.status() != "feasible")
        return assignments(), is_proof, figures

    def _on_reals(self) -> tuple[str | None, bool, dict[str, Any]]:
        if sys.flags.no_site:
            import site

            site.main()
        from secateur.formats._flatzinc import FlatZinc

        def report(found: FlatZincResult) -> None:
            if self._options.verbose:
                self._show_progress(found.objective, found.bound)
            if self._prints_each:
                self._show(found._assignments())

        result = FlatZinc(self._program).solve(
            time_limit=self._watch.seconds_left(),
            workers=self._workers(),
            seed=self._options.random_seed,
            on_solution=report,
            log=self._options.log,
            stop=self._stop,
        )
        figures = {name: getattr(result.stats, name) for name in _COUNTS}
        figures |= {"objective": result.objective, "objectiveBound": result.to_dict()["bound"]}
        return result._assignments() if result else None, result.complete, figures


def main() -> NoReturn:
    stop = _Stop()
    for number in (_signal.SIGINT, _signal.SIGTERM):
        _signal.signal(number, stop.set)
    job = _Job(parse(sys.argv[1:]), stop)
    # Python's own shutdown would only delay MiniZinc, and would complain of a closed pipe.
    os._exit(job.run())


if __name__ == "__main__":
    main()
