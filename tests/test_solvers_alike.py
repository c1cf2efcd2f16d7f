"""Every solver speaks one protocol, and every result has the same fields and outputs."""

import _thread
import gc
import json
import pickle
import threading
import weakref
from functools import partial
from xml.etree import ElementTree

import pytest
from benches import workloads
from matplotlib.figure import Figure

import secateur as sc
from secateur import models
from secateur import search as S

FILES = [
    "workshop.txt",
    "house.rcp",
    "pass.json",
    "corridor.json",
    "arm.mbx",
    "can.mbx",
    "river.csp",
    "coins.fzn",
    "bakery.mps",
    "blocks.pddl towers.pddl",
    "timelines",
]
# Each soon has a solution, and no proof for a long time.
HARD = {
    "integers": lambda: workloads.golomb(20),
    "job shop": lambda: models.JobShop(workloads.shop(20, 20)),
    "project": lambda: models.Project(*workloads.project(120)),
    "satellite": lambda: models.AgileSatellite(workloads.photographs(60), setup=1000),
    "reals": lambda: workloads.bumps(30),
    "search path": lambda: workloads.area(9, 60),
    "timelines": lambda: workloads.rover(40),
    "planning": lambda: workloads.trucks(20),
}
# None of these has a partial answer of the usual kind.
ENDLESS = {
    "count": lambda: workloads.queens(30).count,
    "count on timelines": lambda: workloads.walk(30).count,
    "conflict": lambda: workloads.pigeons(14).conflict,
    "roots": lambda: workloads.dense_system(12).roots,
    "sample": lambda: partial(workloads.sphere(5).sample, 10**8),
    "paving": lambda: partial(workloads.sphere(4, "__le__").pave, eps=1e-6),
    "stream plan": lambda: workloads.counters(8, 9).solve,
    "automaton": lambda: workloads.counters(8, 9).automaton,
    "controller": lambda: partial(workloads.counters(8, 9).controller, ["x[0]"]),
}


@pytest.fixture(scope="module", params=FILES)
def solved(request, data):
    files, seen = [data / name for name in request.param.split()], []
    problem = workloads.rover(5) if request.param == "timelines" else sc.read(*files)
    return problem, problem.solve(on_solution=seen.append), seen


@pytest.fixture(scope="module", params=HARD)
def hard(request):
    return HARD[request.param]()


def test_a_result_has_the_common_fields(solved):
    problem, result, seen = solved
    assert result and result.status in ("optimal", "feasible") and isinstance(result.stats, sc.Stats)
    assert (result.objective is None) == (result.bound is None) == (result.gap is None)
    assert seen and {type(each) for each in seen} == {type(result)}
    assert seen[-1].objective == result.objective
    for shown in (repr(problem), repr(result)):
        assert shown[0] + shown[-1] == "<>" and " at 0x" not in shown and len(shown) < 200


def test_a_result_can_be_drawn_saved_and_shown(solved, tmp_path):
    result, ax = solved[1], Figure().add_subplot()
    assert result.plot(ax) is ax and ax.has_data()
    result.save(tmp_path / "a.json")
    result.save(tmp_path / "a.csv")
    assert json.loads((tmp_path / "a.json").read_text()) == result.to_dict()
    assert len((tmp_path / "a.csv").read_text().splitlines()) > 1
    assert ElementTree.fromstring(result._repr_html_()).find("table/tr/td").text == result.status
    with pytest.raises(sc.FormatError, match=r"only as \.csv, .*\.json, .*\.png, \.svg"):
        result.save(tmp_path / "a.xls")


def test_a_result_can_be_sent_to_another_process(solved):
    assert pickle.loads(pickle.dumps(solved[1])).to_dict() == solved[1].to_dict()


@pytest.mark.parametrize(
    "option", [{"time_limit": -1}, {"workers": 0}, {"seed": 0.5}, {"stop": True}, {"on_solution": 3}]
)
def test_a_bad_option_is_named(solved, option):
    with pytest.raises(sc.ModelError, match=next(iter(option))):
        solved[0].solve(**option)


def test_an_error_in_a_callback_comes_through_and_the_problem_stays_usable(solved):
    problem, result, _ = solved
    with pytest.raises(ZeroDivisionError):
        problem.solve(on_solution=lambda found: 1 // 0)
    assert problem.solve().to_dict()["solution"] == result.to_dict()["solution"]


def test_progress_goes_to_standard_error(solved, capsys):
    result = solved[0].solve(progress=True)
    out, err = capsys.readouterr()
    assert not out and (result.objective is None or "best " in err)


def test_no_time_proves_nothing(hard):
    result = hard.solve(time_limit=0)
    assert result.status in ("unknown", "feasible") and str(result) and result.to_dict()["stats"]


def test_a_stop_from_the_callback_is_the_last_call(hard):
    stop, seen = threading.Event(), []
    result = hard.solve(stop=stop, on_solution=lambda found: (seen.append(found), stop.set()))
    assert result.status == "feasible" and len(seen) == 1


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("delay", [0, 0.03])
def test_ctrl_c_keeps_the_best(hard, workers, delay):
    timer, seen = threading.Timer(delay, _thread.interrupt_main), []

    def note(found):
        seen.append(found)
        if len(seen) == 1:
            timer.start() if delay else _thread.interrupt_main()

    with pytest.raises(sc.Interrupted) as caught:
        hard.solve(workers=workers, on_solution=note)
    kept = caught.value.result
    assert type(kept) is type(seen[0]) and kept.status == "feasible"
    ideal = 0 if kept.bound is None else kept.bound
    assert abs(kept.objective - ideal) <= abs(seen[-1].objective - ideal)


@pytest.mark.parametrize("name", ENDLESS)
def test_what_has_no_best_so_far_stops_too_and_claims_nothing(name):
    call, stop = ENDLESS[name](), threading.Event()
    threading.Timer(0.03, stop.set).start()
    for options in ({"stop": stop}, {"time_limit": 0.01, "progress": True}):
        if name in ("count", "count on timelines", "conflict", "automaton", "controller"):
            with pytest.raises(sc.LimitError, match="before"):
                call(**options)
        else:
            result = call(**options)
            assert result.status in ("unknown", "feasible") and not getattr(result, "complete", False)
    threading.Timer(0.03, _thread.interrupt_main).start()
    with pytest.raises(sc.Interrupted):
        call()


def test_ctrl_c_stops_long_work_outside_a_solver(tmp_path):
    (tmp_path / "long.mbx").write_text("variables x; constraints for i=1:8000000; x=i; end end")
    area = workloads.dense_area(24, 90)
    for work in (partial(sc.read, tmp_path / "long.mbx"), area.model(formulation="window").total_detection):
        threading.Timer(0.03, _thread.interrupt_main).start()
        with pytest.raises(sc.Interrupted):
            work()


def test_a_listing_shows_its_progress(capsys):
    listing = workloads.queens(6).solutions(progress=True)
    assert len(list(listing)) == 4 and repr(listing) == "<Solutions: 4 found, complete>"
    assert "4 solutions" in capsys.readouterr().err


@pytest.mark.parametrize("constrain", [S.lazy, S.propagator])
def test_a_model_with_python_code_is_freed_and_not_before_its_results(constrain):
    def build():
        m = sc.Model()
        x, y = m.int_var(0, 1), m.int_var(0, 1)

        def rule(values):
            assert m.variables[0].name == x.name and result is not False

        result = None
        m.add(holds := constrain([x, y], rule))
        result = m.solve()
        return weakref.ref(rule), holds, result, m.solutions()

    alive, holds, result, listing = build()
    gc.collect()
    assert result[holds] is True
    del holds, result
    gc.collect()
    assert len(list(listing)) == 4
    del listing
    gc.collect()
    assert alive() is None
