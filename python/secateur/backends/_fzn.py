"""`fzn-secateur`, the program that MiniZinc runs. It starts without NumPy."""

from __future__ import annotations

import argparse
import os
import signal
import sys
import threading
from typing import Any, NoReturn

from secateur import __version__
from secateur._core.flatzinc import Program
from secateur._errors import Error, FormatError, Interrupted, LimitError, ModelError
from secateur._outcome import Status
from secateur._run import Run
from secateur.formats._flatzinc import FlatZinc, FlatZincResult
from secateur.formats._source import Source

_SOLUTION, _COMPLETE, _UNSATISFIABLE, _UNKNOWN = (
    "-" * 10,
    "=" * 10,
    "=====UNSATISFIABLE=====",
    "=====UNKNOWN=====",
)


class _Stop(threading.Event):
    """Takes no lock, so a signal handler may set it."""

    _is_set = False

    def set(self, *signal_and_frame: object) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fzn-secateur", description="Solves FlatZinc, as text or JSON.")
    option = parser.add_argument
    option("file")
    option("-a", "--all-solutions", action="store_true", help="print every solution, or every improving one")
    option("-i", "--intermediate", action="store_true", help="print every improving solution")
    option("-n", "--num-solutions", type=_count, metavar="N", help="print at most N solutions; 0 means all")
    option("-f", "--free-search", action="store_true", help="take the search annotations as advice only")
    option("-p", "--parallel", type=_count, default=1, metavar="N", help="threads")
    option("-r", "--random-seed", type=int, default=0, metavar="N", help="seed of the random choices")
    option("-t", "--time-limit", type=_count, default=0, metavar="MS", help="milliseconds, reading included")
    option("-s", "--statistics", action="store_true", help="print statistics")
    option("-v", "--verbose", action="store_true", help="show progress on standard error")
    option(
        "--no-learning", action="store_true", help="follow the search annotations without learning clauses"
    )
    option("--version", action="version", version=f"fzn-secateur {__version__}")
    return parser


def _solve(options: argparse.Namespace, stop: _Stop) -> None:
    reading = Run(time_limit=min(options.time_limit, 10**15) / 1000 or None, stop=stop)
    try:
        program = Program(*Source.read(options.file), reading.watch)
    except TimeoutError:
        print(_UNKNOWN)
        return
    for annotation in program.ignored:
        print(f"fzn-secateur: warning: the annotation {annotation} is ignored", file=sys.stderr)
    problem, reading_seconds, printed = FlatZinc(program), reading.seconds, 0
    is_optimising = problem._has_objective
    limit = None if is_optimising else options.num_solutions
    prints_each = options.all_solutions or limit is not None or (is_optimising and options.intermediate)

    def show(found: FlatZincResult) -> None:
        nonlocal printed
        print(found._assignments() + _SOLUTION, flush=True)
        printed += 1
        if printed == limit:
            # Unlike the stop event, this ends the search before another solution can come.
            raise KeyboardInterrupt

    solve = problem._solve_all if prints_each else problem.solve
    try:
        result = solve(
            time_limit=reading.watch.seconds_left(),
            workers=max(options.parallel, 1),
            seed=options.random_seed,
            on_solution=show if prints_each else None,
            progress=options.verbose,
            stop=stop,
            free_search=options.free_search,
            learning=not options.no_learning,
        )
    except Interrupted as interruption:
        result = interruption.result
    if result and not printed:
        print(result._assignments() + _SOLUTION)
    if result.caveat:
        print(f"% warning: {result.caveat}")
        print(f"fzn-secateur: warning: {result.caveat}", file=sys.stderr)
    if options.statistics:
        _print_statistics(program, result, reading_seconds)
    if not result:
        print(_UNSATISFIABLE if result.status is Status.INFEASIBLE else _UNKNOWN)
    elif result.complete and printed != limit:
        print(_COMPLETE)


def _print_statistics(program: Program, result: FlatZincResult, reading_seconds: float) -> None:
    stats = result.stats
    figures: dict[str, Any] = {
        "initTime": round(reading_seconds, 6),
        "solveTime": round(stats.seconds, 6),
        "variables": program.sizes()[0],
        "solutions": stats.solutions,
        "nodes": stats.nodes,
        "failures": stats.failures,
        "restarts": stats.restarts,
        "propagations": stats.propagations,
        "objective": result.objective,
        "objectiveBound": result.to_dict()["bound"],
    }
    for key, value in figures.items():
        if value is not None:
            print(f"%%%mzn-stat: {key}={value}")
    print("%%%mzn-stat-end")


def run(arguments: list[str] | None, stop: _Stop) -> int:
    options = _parser().parse_args(arguments)
    try:
        _solve(options, stop)
        sys.stdout.flush()
    except BrokenPipeError:
        return 0
    except Error as error:
        place = f"{options.file}: " if isinstance(error, ModelError) else ""
        print(f"fzn-secateur: {place}{error}", file=sys.stderr, flush=True)
        return 2 if isinstance(error, FormatError | LimitError | ModelError) else 1
    return 0


def main() -> NoReturn:
    stop = _Stop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop.set)
    # Python's own shutdown would only delay MiniZinc, and would complain of a closed pipe.
    os._exit(run(None, stop))


if __name__ == "__main__":
    main()
