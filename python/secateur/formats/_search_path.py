"""Search-path problems in JSON."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from secateur._base.errors import LimitError, ModelError
from secateur.formats._source import Source

if TYPE_CHECKING:
    from secateur.osp import Problem

# Kept by collections of cases, and of no concern to the solver.
_NOTES = ("name", "description", "comment", "optimum", "path")
_OPTIONAL = ("start", "end", "stay", "motion", "pod", "visibility", "searchers")


def recognises(source: Source) -> bool:
    return source.text.lstrip()[:1] in "[{" and any(f'"{key}"' in source.text for key in ("graph", "prior"))


def read(source: Source) -> Problem:
    case = source.json()
    if isinstance(case, list) and len(case) == 1:
        case = case[0]
    if isinstance(case, list):
        raise source.error(
            1, f"the file holds a list of {len(case)} cases; save one of them as a file of its own"
        )
    try:
        problem = _problem(case)
    except (ModelError, LimitError) as error:
        raise source.located(_line_of(source, str(error)), error) from None
    source.check_labels(problem.vertices)
    return problem


def _line_of(source: Source, message: str) -> int:
    """Messages begin with the place that is at fault, such as `searchers[1].pod`."""
    offset = 0
    for key in re.findall(r"[^.\[\]':]+", message.split(" ")[0]):
        match = re.compile(rf'"{re.escape(key)}"\s*:').search(source.text, offset)
        offset = offset if match is None else match.start()
    return source.line_at(offset)


def _fields(value: Any, what: str, required: tuple[str, ...], optional: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ModelError(f"{what or 'the problem'} must be an object with the keys {', '.join(required)}")
    prefix = f"{what}." * bool(what)
    for key in value:
        if key not in (*required, *optional):
            raise ModelError(
                f"{prefix}{key} is not a known key; choose from {', '.join((*required, *optional))}"
            )
    for key in required:
        if value.get(key) is None:
            raise ModelError(f"{prefix}{key} is missing")
    return {key: item for key, item in value.items() if item is not None}


def _list(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list):
        raise ModelError(f"{what} must be a list")
    return value


def _whole(value: Any, depth: int = 3) -> Any:
    """Many programs write 6 as 6.0."""
    if isinstance(value, list) and depth:
        return [_whole(item, depth - 1) for item in value]
    if isinstance(value, dict) and depth:
        return {key: _whole(item, depth - 1) for key, item in value.items()}
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _graph(value: Any) -> Any:
    import networkx as nx

    from secateur.osp import grid
    from secateur.osp._area import check_size, whole_number

    if isinstance(value, dict) and {"kind", "rows", "cols"} & set(value):
        fields = _fields(
            value, "graph", ("rows", "cols"), ("kind", "neighbours", "blocked", "bounds", "cut_corners")
        )
        if str(fields.pop("kind", "grid")).lower() != "grid":
            raise ModelError('graph.kind must be "grid"')
        try:
            return grid(**fields)
        except (ModelError, LimitError) as error:
            raise type(error)(f"graph: {error}") from None
    fields = _fields(value, "graph", ("edges",), ("n", "vertices", "directed", "coordinates"))
    if ("n" in fields) == ("vertices" in fields):
        raise ModelError("graph needs either n, the number of vertices, or vertices, a list of their names")
    if "n" in fields:
        check_size(whole_number(fields["n"], "graph.n", 1))
    vertices = range(fields["n"]) if "n" in fields else _list(fields["vertices"], "graph.vertices")
    if not all(type(vertex) in (str, int) for vertex in vertices) or len(set(map(str, vertices))) < len(
        vertices
    ):
        raise ModelError("graph.vertices must be different names or whole numbers")
    if not isinstance(fields.get("directed", False), bool):
        raise ModelError("graph.directed must be true or false")
    graph: Any = nx.DiGraph() if fields.get("directed") else nx.Graph()
    graph.add_nodes_from(vertices)
    for number, edge in enumerate(_list(fields["edges"], "graph.edges")):
        if not (isinstance(edge, list) and len(edge) == 2 and all(end in graph for end in edge)):
            raise ModelError(f"graph.edges[{number}]: {edge!r} is not a pair of the graph's vertices")
        graph.add_edge(*edge)
    if "coordinates" in fields:
        points = _list(fields["coordinates"], "graph.coordinates")
        is_point = [isinstance(p, list) and len(p) == 2 and {*map(type, p)} <= {int, float} for p in points]
        if len(points) != len(vertices) or not all(is_point):
            raise ModelError(
                f"graph.coordinates must be {len(vertices)} pairs of numbers, one for each vertex"
            )
        nx.set_node_attributes(graph, dict(zip(vertices, points, strict=True)), "pos")
    return graph


def _problem(case: Any) -> Problem:
    from secateur import osp

    fields = _fields(case, "", ("graph", "prior", "horizon"), (*_OPTIONAL, *_NOTES))
    graph = _graph(_whole(fields.pop("graph")))
    named = {str(vertex): vertex for vertex in graph}

    def labelled(value: Any, depth: int = 3) -> Any:
        """The keys of a JSON object are text, even where the vertices are numbers."""
        if isinstance(value, dict) and depth:
            return {named.get(key, key): labelled(item, depth - 1) for key, item in value.items()}
        if isinstance(value, list) and value and isinstance(value[0], dict) and depth:
            return [labelled(item, depth - 1) for item in value]
        return named.get(value, value) if isinstance(value, str) and depth == 3 else value

    if "stay" in fields and "motion" in fields:
        raise ModelError("stay and motion both say how the object moves; give one of them")
    if "stay" not in fields and "motion" not in fields:
        raise ModelError('stay is missing: give it or motion, or "stay": 1 for an object that does not move')
    if "start" not in fields and "searchers" not in fields:
        raise ModelError("start is missing")
    options = {key: labelled(value) for key, value in fields.items() if key not in (*_NOTES, "searchers")}
    options["horizon"] = _whole(fields["horizon"])
    if "stay" in options:
        options["motion"] = osp.random_walk(stay=options.pop("stay"))
    if "searchers" in fields:
        members = enumerate(_list(fields["searchers"], "searchers"))
        team = [
            _fields(own, f"searchers[{i}]", ("start",), ("end", "pod", "visibility")) for i, own in members
        ]
        options["searchers"] = [
            osp.Searcher(**{key: labelled(item) for key, item in own.items()}) for own in team
        ]
    return osp.Problem(graph, **options)
