"""What users really pass: Python's own logic, NumPy, SciPy, pandas, and saved solutions."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import secateur as sc
from secateur import models, timelines
from secateur import search as S
from secateur import streams as st


@pytest.mark.parametrize("make", [sc.Model, st.Model, timelines.Model])
def test_a_plain_false_is_added_with_a_warning(make):
    m = make()
    x = m.int_var(0, 3)
    with pytest.warns(UserWarning, match=r"sc\.member") as caught:
        m.add(x in {1, 2})
    assert caught[0].filename == __file__ and m.solve().status == "infeasible"
    with pytest.warns(UserWarning, match=r"sc\.member"):
        m.add(each in {1: "one"} for each in [x])
    m.add(sc.any(), True)


@pytest.mark.parametrize(
    "labels", [pd.Index([3, 4, 5]), pd.Series([3, 4, 5]), range(3), {3, 4}, {3: 1}.keys()]
)
def test_labels_are_no_shape(labels):
    m = sc.Model()
    for declare in (m.bool_var, m.real_var, lambda shape: m.task(duration=1, shape=shape)):
        with pytest.raises(sc.ModelError, match=r"shape=len"):
            declare(shape=labels)
    assert len(m.variables) == 0 and m.bool_var(shape=np.array([3, 4])).shape == (3, 4)


def test_arguments_with_the_same_labels_are_matched_by_them():
    m = sc.Model()
    x = m.int_var(pd.Series({"a": 0, "b": 10}), pd.Series({"b": 11, "a": 1}))
    tasks = m.task(duration=pd.Series({"a": 1, "b": 1}), start=(0, 20))
    gaps = pd.DataFrame([[9, 0], [0, 2]], index=["a", "b"], columns=["b", "a"])
    m.add(sc.no_overlap(tasks, transitions=gaps), tasks.start[0] < tasks.start[1])
    m.minimize(tasks.end.max() - x.sum())
    result = m.solve()
    assert result[x].tolist() == [1, 11] and result[tasks.start].tolist() == [0, 10]


def test_a_project_matches_its_frames_by_label():
    demands = pd.DataFrame({"crane": {"roof": 1, "wall": 1}, "crew": {"roof": 3, "wall": 0}})
    project = models.Project(
        pd.Series({"wall": 2, "roof": 5}), demands, pd.Series({"crew": 3, "crane": 2}), [[], []]
    )
    assert project.demands.tolist() == [[1, 0], [1, 3]] and project.solve().objective == 5


@pytest.mark.parametrize(
    "function", [np.sin, np.sqrt, np.arctan, np.exp, np.square, np.abs, np.log10, np.negative]
)
def test_numpy_functions_take_one_variable(function):
    m = sc.Model()
    x, y = m.real_var(0.5, 0.5), m.real_var(shape=2)
    m.add(y[0] == function(x), y[1] == np.maximum(x, np.hypot(x, 1.2)))
    assert m.solve()[y] == pytest.approx([function(0.5), 1.3])


def test_numpy_functions_take_lists_and_series_of_variables():
    m = sc.Model()
    x = m.real_var(1, 1, shape=2).tolist()
    result = m.solve()
    assert result[list(np.cos(x))] == result[list(np.cos(pd.Series(x)))] == pytest.approx([np.cos(1)] * 2)


@pytest.mark.parametrize("kind", [scipy.sparse.csr_array, scipy.sparse.csc_matrix, scipy.sparse.coo_array])
def test_a_sparse_matrix_multiplies_from_either_side(kind):
    dense, values = np.array([[1, 0, 2], [0, 0, 0], [0, -3, 0], [4, 0, 0]]), np.arange(1, 13)
    m = sc.Model()
    x = m.int_var(values, values)
    result, sparse = m.solve(), kind(dense)
    for shape in [(3,), (3, 4)]:
        size = np.prod(shape)
        assert (result[sparse @ x[:size].reshape(shape)] == dense @ values[:size].reshape(shape)).all()
    for shape in [(4,), (3, 4)]:
        size = np.prod(shape)
        assert (result[x[:size].reshape(shape) @ sparse] == values[:size].reshape(shape) @ dense).all()
    with pytest.raises(sc.ModelError, match="cannot be multiplied"):
        sparse @ x


def test_cpmpy_takes_an_array_of_assumptions():
    cp = pytest.importorskip("cpmpy")
    import secateur.backends.cpmpy  # noqa: F401

    b = cp.boolvar(shape=4)
    solver = cp.SolverLookup.get("secateur", cp.Model(cp.sum(b) <= 3))
    assert solver.solveAll(assumptions=b[:2]) == 3 and not solver.solve(assumptions=b.reshape(2, 2))


def test_comparing_a_series_names_a_fix_that_works():
    m = sc.Model()
    frame = pd.DataFrame({"g": ["a", "a", "b"], "x": m.bool_var(shape=3).tolist()})
    with pytest.raises(sc.ModelError, match=r"sc\.array\(series\) <= 1"):
        m.add(frame.groupby("g").x.sum() <= 1)
    m.add(sc.array(frame.groupby("g").x.sum()) <= 1)
    assert m.count() == 6


def test_a_list_of_names_is_refused_with_the_way_to_name_things():
    m = sc.Model()
    for declare in (
        m.bool_var,
        m.real_var,
        lambda **rest: m.int_var(0, 1, **rest),
        lambda **rest: m.task(duration=1, **rest),
    ):
        with pytest.raises(sc.ModelError, match="one by one"):
            declare(shape=2, name=["a", "b"])
    assert len(m.variables) == 0


@pytest.mark.parametrize(
    "use", [S.relax, S.slide, S.label, lambda x: S.relax([x]), lambda x: S.each(x, S.enum)]
)
def test_a_search_over_a_timeline_names_a_fix_that_works(use):
    m = timelines.Model()
    h = m.horizon(2, 2)
    x = m.int_timeline(h, 0, 1)
    with pytest.raises(sc.ModelError, match=r"forward\(rules=.*keep\(h"):
        use(x)
    m.maximize(m.sum(x))
    tree = m.forward(rules={x: "min"})
    assert m.solve(search=S.sequence(tree.first(), m.keep(h, steps=1) >> tree)).objective == 1


def named_model(is_real):
    m = sc.Model()
    x = m.int_var(0, 99, shape=(2, 2), name="x")
    y = (m.real_var if is_real else m.int_var)(0, 9, name="=y")
    m.add(x.sum() + y >= 7, m.bool_var() | m.bool_var())
    return m, x, y


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("form", ["dict", "solution", "json", "csv"])
def test_a_saved_solution_is_a_hint(tmp_path, form, is_real):
    m, x, y = named_model(is_real)
    saved = m.solve(assume=[x == [[5, 6], [7, 8]], y >= 4])
    saved.save(tmp_path / "saved.json")
    saved.save(tmp_path / "saved.csv")
    loaded = json.loads((tmp_path / "saved.json").read_text())
    hint = {"dict": loaded, "solution": loaded["solution"]}.get(form, tmp_path / f"saved.{form}")
    other, x, _ = named_model(is_real)
    assert other.solve(hint=hint)[x].tolist() == [[5, 6], [7, 8]]
    with pytest.raises(sc.ModelError, match="no variable has that name"):
        sc.Model().solve(hint=hint)


def test_a_saved_schedule_is_a_hint(tmp_path, data):
    shop = sc.read(data / "workshop.txt")
    best = shop.solve()
    best.save(tmp_path / "best.json")
    assert (
        sc.read(data / "workshop.txt").solve(hint=tmp_path / "best.json", time_limit=0).starts == best.starts
    )
