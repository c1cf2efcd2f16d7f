"""Labels, walls and longitudes mean what they do on a map."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import secateur as sc
from secateur import osp

MOTION = {"a": {"a": 0.1, "b": 0.9}, "b": {"c": 1.0}, "c": {"c": 0.5, "a": 0.5}}


def walk(**data):
    problem = osp.Problem(
        nx.path_graph("abc"), start="a", prior={"a": 0.7, "b": 0.3}, pod=0.6, horizon=3, **data
    )
    return float(problem.evaluate(["a", "a", "b", "c"]))


def test_a_frame_is_read_by_its_labels():
    frame = pd.DataFrame(MOTION).T.fillna(0).loc[["c", "a", "b"], ["b", "c", "a"]]
    assert walk(motion=frame) == walk(motion=[frame, frame]) == pytest.approx(walk(motion=MOTION))
    assert walk(visibility=frame) == pytest.approx(walk(visibility=MOTION))
    assert walk(motion=pd.DataFrame(frame.loc[[*"abc"], [*"abc"]].to_numpy())) == pytest.approx(
        walk(motion=MOTION)
    )
    with pytest.raises(sc.ModelError, match="'d' is not a vertex"):
        walk(motion=frame.rename(index={"a": "d"}))
    with pytest.raises(sc.ModelError, match="label 'b' twice"):
        walk(motion=frame.rename(columns={"a": "b"}))


@pytest.mark.parametrize("limit", [0, 0.02])
def test_no_bound_on_a_chance_is_above_one(limit):
    team = [osp.Searcher(0), osp.Searcher(63), osp.Searcher(7)]
    problem = osp.Problem(
        osp.grid(8, 8),
        searchers=team,
        prior=np.full(64, 1 / 64),
        pod=0.9,
        horizon=40,
        motion=osp.random_walk(stay=0.5),
    )
    m = problem.model()
    for result in (next(m.solutions()), m.solve(time_limit=limit)):
        assert (result.bound or 0) <= osp.SCALE and (m.plan(result).bound or 0) <= 1
    assert problem.solve(time_limit=limit).bound <= 1


def test_a_diagonal_wall_is_crossed_only_on_request_or_with_a_warning():
    wall = [(k, k) for k in range(4)]
    with pytest.warns(UserWarning, match="cut_corners"):
        assert nx.has_path(osp.grid(4, 4, neighbours=8, blocked=wall), 3, 12)
    assert nx.has_path(osp.grid(4, 4, neighbours=8, blocked=wall, cut_corners=True), 3, 12)
    assert not nx.has_path(osp.grid(4, 4, neighbours=8, blocked=wall, cut_corners=False), 3, 12)
    assert osp.grid(2, 2, neighbours=8, blocked=[0]).has_edge(1, 2)
    assert not osp.grid(2, 2, neighbours=8, blocked=[0], cut_corners=False).has_edge(1, 2)


def geometry(graph, path, tmp_path):
    problem = osp.Problem(graph, start=path[0], prior={path[-1]: 1}, pod=0.5, horizon=len(path) - 1)
    problem.evaluate(path).save(tmp_path / "plan.geojson")
    return [each["geometry"] for each in json.loads((tmp_path / "plan.geojson").read_text())["features"]]


@pytest.mark.parametrize("bounds", [(179, -17, -179, -16), (179, -17, 181, -16), (-181, -17, -179, -16)])
def test_lines_are_cut_at_the_antimeridian(bounds, tmp_path):
    line, *points = geometry(osp.grid(2, 2, neighbours=8, bounds=bounds), [0, 3, 2], tmp_path)
    assert line == {
        "type": "MultiLineString",
        "coordinates": [
            [[179.5, -16.25], [180, -16.5]],
            [[-180, -16.5], [-179.5, -16.75], [-180, -16.75]],
            [[180, -16.75], [179.5, -16.75]],
        ],
    }
    assert [point["coordinates"] for point in points] == [[-179.5, -16.75], [179.5, -16.75]]


def test_coordinates_that_are_no_degrees_stay_as_they_are(tmp_path):
    assert geometry(osp.grid(1, 300), [199, 200], tmp_path)[0]["coordinates"] == [[199, 0], [200, 0]]
    with pytest.raises(sc.ModelError, match="enclose an area"):
        osp.grid(2, 2, bounds=(12, 50, 10, 54))


def test_a_saved_plan_is_a_hint(tmp_path):
    problem = osp.Problem(nx.grid_2d_graph(3, 3), start=(0, 0), prior={(2, 2): 1}, pod=0.5, horizon=5)
    best = problem.solve()
    best.save(tmp_path / "best.json")
    assert problem.solve(hint=tmp_path / "best.json", time_limit=0).objective == best.objective
