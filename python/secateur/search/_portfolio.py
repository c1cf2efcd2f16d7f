"""The default search and its members, as terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from secateur._base.errors import ModelError
from secateur._base.tuning import amount, unknown_name
from secateur._core.solve import subsolver_names
from secateur.search._callbacks import Callback
from secateur.search._term import Search, as_search


def subsolver(name: str) -> Search:
    """A member of the default search, such as "local_search". It stands alone or in a `portfolio`."""
    if name not in subsolver_names():
        raise unknown_name("subsolver", name, subsolver_names())
    return Search({"Subsolver": name}, name)


def portfolio(
    *members: Search | Callback, shares: Sequence[float] | Mapping[str, float] | None = None
) -> Search:
    """Members take turns as in the default search, which is the portfolio without arguments.

    A member is a `subsolver`, a search of your own, or a portfolio whose members join this one. `shares` are factors
    on the work that each would get: one for each member, or by the names of subsolvers.
    """
    given = [as_search(member) for member in members] or [subsolver(name) for name in subsolver_names()]
    by_name = shares if isinstance(shares, Mapping) else {}
    by_place = [1.0] * len(given) if shares is None or isinstance(shares, Mapping) else list(shares)
    if len(by_place) != len(given):
        raise ModelError(f"a portfolio of {len(given)} members needs as many shares, not {len(by_place)}")
    weighted: list[tuple[float, Search]] = []
    for share, member in zip(by_place, given, strict=True):
        inner = member._members if isinstance(member, _Portfolio) else [(1.0, member)]
        weighted += [(amount("a share", share) * own, part) for own, part in inner]
    names = [_subsolver_name(part) for _, part in weighted]
    for name in by_name:
        if name not in names:
            raise unknown_name("member", name, [each for each in names if each])
    factors = [amount("a share", by_name.get(name or "", 1)) for name in names]
    return _Portfolio(
        [(share * factor, part) for (share, part), factor in zip(weighted, factors, strict=True)]
    )


def _subsolver_name(member: Search) -> str | None:
    return member._data.get("Subsolver") if isinstance(member._data, dict) else None


class _Portfolio(Search):
    def __init__(self, members: list[tuple[float, Search]]) -> None:
        def shown(share: float, part: Search) -> Search:
            factor = "" if share == 1 else f" (share {share:g})"
            if _subsolver_name(part):
                return part.named(part._text + factor)
            return part.named("member" + factor, part)

        data = {"Portfolio": [(share, part._data) for share, part in members]}
        super().__init__(data, "portfolio", [shown(*member) for member in members])
        self._members = members
