"""What results and constraint models need of their `Problem`, which itself makes them."""

from __future__ import annotations

from typing import Any, Literal, Protocol

from secateur._core.model import Expr
from secateur._core.osp import Engine
from secateur.osp._area import Area, Floats

Plan = list[list[int]]
Formulation = Literal["window", "max", "sum"]


class Instance(Protocol):
    _engine: Engine
    _area: Area
    _is_team: bool
    _team: list[Any]

    @property
    def horizon(self) -> int: ...
    @property
    def vertices(self) -> tuple[Any, ...]: ...
    @property
    def prior(self) -> Floats: ...
    def success(self, path: Any, score: Any, *, formulation: Formulation) -> Expr: ...
    def _greatest_mass(self) -> float: ...
    def _path(self, plan: Plan) -> list[Any]: ...
    def _walks(self, plan: Plan) -> Plan: ...
