"""Secateur as the solver of other tools: `cpmpy`, `constraint` (python-constraint) and `minizinc`."""

__all__: list[str] = []
