"""`secateur solve`."""

from __future__ import annotations

import os
import sys
from typing import Any

import click

from secateur._base.errors import FormatError, Interrupted, LimitError, ModelError
from secateur._base.files import PICTURES, extension_of, json_text, unsupported
from secateur._base.outcome import Outcome, format_number
from secateur._base.run import Run, all_cores
from secateur._base.tuning import checked_tuning, parsed_tuning
from secateur.formats import read
from secateur.formats._table import FORMATS, Problem
from secateur.plot import require_matplotlib

_OUTPUTS = (*PICTURES, ".json", ".csv", ".plan", ".hoa", ".dot", ".geojson")

_CONNECTION_SECONDS = 10


@click.command()
@click.argument("file")
@click.argument("problem_file", metavar="[PROBLEM]", required=False)
@click.option("--time-limit", type=click.FloatRange(min=0), metavar="S", help="Stop after this many seconds.")
@click.option("--gap", type=float, default=0.0, metavar="G", help="Stop at this relative gap, such as 0.01.")
@click.option("--tolerance", type=float, metavar="T", help="How far a constraint on reals may be violated.")
@click.option(
    "--workers", type=click.IntRange(min=1), metavar="N", help="Threads to use; all cores by default."
)
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster with this scheduler.")
@click.option("--seed", type=int, default=0, metavar="N", help="Seed of the random choices.")
@click.option("--all", "list_all", is_flag=True, help="List every solution, or every improving one.")
@click.option("--format", metavar="F", help=f"One of {', '.join(each.name for each in FORMATS)}.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of the summary.")
@click.option("--quiet", is_flag=True, help="Show no progress, and of the summary only its head.")
@click.option("--log", is_flag=True, help="Write what the solver does to standard error.")
@click.option("--tune", multiple=True, metavar="NAME=VALUE", help="Switch or set a part of the solver.")
@click.option("-o", "outputs", multiple=True, metavar="OUT", help=f"Write a file: {', '.join(_OUTPUTS)}.")
def solve(
    file: str,
    problem_file: str | None,
    time_limit: float | None,
    gap: float,
    tolerance: float | None,
    workers: int | None,
    scheduler: str | None,
    seed: int,
    list_all: bool,
    format: str | None,
    as_json: bool,
    quiet: bool,
    log: bool,
    tune: tuple[str, ...],
    outputs: tuple[str, ...],
) -> int:
    """Solve the problem in FILE. For PDDL, FILE is the domain and PROBLEM the problem."""
    try:
        tuning = dict(checked_tuning(parsed_tuning(tune)))
        Run(gap=gap, tolerance=tolerance)
    except ModelError as error:
        raise click.UsageError(str(error)) from None
    problem: Problem = read(file, problem_file, format=format)
    for path in outputs:
        _check_output(path, problem, [file, problem_file or file])
    listed: list[Any] = []

    def list_solution(found: Outcome) -> None:
        if as_json:
            listed.append(found._solution())
        else:
            value = "" if found.objective is None else f"objective {format_number(found.objective)}: "
            click.echo(value + json_text(found._solution()))

    method = getattr(problem, "_solve_all", problem.solve) if list_all else problem.solve
    status = 0
    try:
        result = method(
            **_cluster_options(scheduler, method, problem_file or file),
            **_precision_options(gap, tolerance, problem),
            time_limit=time_limit,
            workers=workers or (1 if scheduler else all_cores()),
            seed=seed,
            log=log,
            tuning=tuning,
            on_solution=list_solution if list_all else None,
            progress=not quiet and sys.stderr.isatty() and (as_json or not list_all),
        )
    except Interrupted as interruption:
        result, status = interruption.result, 130
    except (LimitError, ModelError) as error:
        raise FormatError(problem_file or file, None, str(error)) from None
    try:
        if as_json:
            click.echo(json_text(result.to_dict() | ({"solutions": listed} if list_all else {})))
        else:
            click.echo("\n".join(result._head()) if quiet else str(result))
    finally:
        _write(result, outputs, is_whole=status == 0)
    return status


def _precision_options(gap: float, tolerance: float | None, problem: Problem) -> dict[str, Any]:
    """A problem that takes no tolerance is solved exactly, which is within any."""
    options: dict[str, Any] = {"gap": gap} if gap else {}
    if tolerance is not None:
        from inspect import signature

        if "tolerance" in signature(problem.solve).parameters:
            options["tolerance"] = tolerance
    return options


def _cluster_options(address: str | None, method: Any, file: str) -> dict[str, Any]:
    if address is None:
        return {}
    from importlib.util import find_spec
    from inspect import signature

    if "executor" not in signature(method).parameters:
        raise FormatError(
            file, None, "this kind of problem cannot be solved on a cluster; leave out --scheduler"
        )
    if find_spec("distributed") is None:
        raise click.UsageError("--scheduler needs Dask: pip install 'secateur[dask]'")
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECTION_SECONDS)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise click.UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    return {"executor": click.get_current_context().with_resource(client)}


def _check_output(path: str, problem: Problem, inputs: list[str]) -> None:
    """Refuses now what would otherwise fail only after a long solve."""
    offered = getattr(problem, "_outputs", _OUTPUTS)
    if extension_of(path) not in (".json", *offered):
        raise unsupported(path, offered)
    if not os.path.isdir(os.path.dirname(os.path.abspath(path))):
        raise FormatError(path, None, "cannot write: its folder does not exist")
    if os.path.isdir(path):
        raise FormatError(path, None, "cannot write: it is a folder")
    if os.path.exists(path) and any(os.path.samefile(path, each) for each in inputs):
        raise FormatError(path, None, "cannot write: it is the input file")
    if extension_of(path) in PICTURES:
        try:
            require_matplotlib()
        except ModuleNotFoundError as error:
            raise FormatError(path, None, str(error)) from None


def _write(result: Outcome, outputs: tuple[str, ...], *, is_whole: bool) -> None:
    """Writes as many of the files as it can. Without a solution, or after Ctrl-C, some have nothing to show."""
    failures = []
    for path in outputs:
        try:
            result.save(path)
        except ModelError as error:
            if result and is_whole:
                failures.append(FormatError(path, None, str(error)))
            else:
                click.echo(f"secateur: {path} is not written: {error}", err=True)
        except FormatError as error:
            failures.append(error)
    if failures:
        raise failures[0]
