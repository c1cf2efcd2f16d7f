"""`secateur minizinc`."""

from __future__ import annotations

import click


@click.group()
def minizinc() -> None:
    """Use Secateur from MiniZinc."""


@minizinc.command()
@click.option("--folder", metavar="DIR", help="Where to write secateur.msc, instead of ~/.minizinc/solvers.")
def install(folder: str | None) -> None:
    """Register the solver, for `minizinc --solver secateur`."""
    from secateur.backends.minizinc import install

    click.echo(f"Wrote {install(folder)}")
