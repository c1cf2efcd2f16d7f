"""Whatever ends a run, the best so far is kept, and what the user's code raises comes back."""

import contextlib
import logging
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tests.shapes import ruler

import secateur as sc
from secateur import search as S


def queens(count):
    m = sc.Model()
    q = m.int_var(0, count - 1, shape=count)
    m.add(sc.all_different(q + slope * np.arange(count)) for slope in (-1, 0, 1))
    return m


@pytest.mark.parametrize("limit", [0, 0.01])
@pytest.mark.parametrize("how", ["one worker", "two workers", "executor", "reals"])
def test_a_complete_feasible_hint_survives_any_time_limit(how, limit):
    m = sc.Model()
    x = m.bool_var(shape=(300, 300))
    m.add(x.sum(axis=0) == 1, x.sum(axis=1) == 1)
    m.minimize((x * np.arange(300)).sum() * (0.5 if how == "reals" else 1))
    with ThreadPoolExecutor(1) as pool:
        options = {"two workers": {"workers": 2}, "executor": {"executor": pool}}.get(how, {})
        result = m.solve(hint={x: np.eye(300, dtype=int)}, time_limit=limit, **options)
    assert result.status == "feasible" and (result[x] == np.eye(300)).all()


@pytest.mark.parametrize("variable", [sc.Model.int_var, sc.Model.real_var])
def test_a_hint_that_breaks_an_assumption_or_a_domain_is_no_solution(variable):
    m = sc.Model()
    x = variable(m, 0, 5)
    assert not m.solve(hint={x: 3}, assume=x >= 6) and m.solve(hint={x: 7})[x] <= 5


@pytest.mark.parametrize("error", [TimeoutError, MemoryError, KeyError, sc.LimitError])
@pytest.mark.parametrize("constrain", [S.propagator, S.lazy])
@pytest.mark.parametrize("top", [0, 3])
@pytest.mark.parametrize("call", ["solve", "count", "conflict"])
def test_an_exception_of_the_users_code_is_raised(error, constrain, top, call):
    def rule(_):
        raise error("mine")

    m = sc.Model()
    m.add(constrain(m.int_var(0, top, shape=2), rule))
    with pytest.raises(error, match="mine"):
        getattr(m, call)()


def test_stop_iteration_in_a_callback_does_not_pass_for_the_end():
    m = sc.Model()
    m.add(S.lazy(m.int_var(0, 3), lambda _: next(iter([]))))
    with pytest.raises(RuntimeError, match="StopIteration"):
        list(m.solutions())


def test_an_exception_of_a_listener_has_the_best_so_far():
    with pytest.raises(ZeroDivisionError) as caught:
        ruler(6)[0].solve(on_solution=lambda _: 1 / 0)
    assert caught.value.result.status == "feasible"


class Polled:
    """An event that is set from its second look on, so that a run ends only if it keeps looking."""

    looks = 0

    def is_set(self):
        self.looks += 1
        return self.looks > 1


def test_a_stop_ends_work_on_large_domains_with_holes():
    m = sc.Model()
    x = m.int_var(range(0, 10**6, 2), shape=8)
    m.add(sc.all_different(x))
    assert not m.solutions(stop=Polled()).complete
    values = m.solve()[x]
    assert len(set(values)) == 8 and not (values % 2).any()
    with pytest.raises(sc.LimitError):
        m.count(stop=Polled(), search=S.enum(x[0], key=lambda value: -value))


CAPPED = """
import os, resource
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np, secateur as sc
from secateur import osp, search as S, streams as st, timelines
m = sc.Model()
x = m.int_var(0, 2999, shape=3000)
m.minimize(x[0])
{prepare}
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + {room} * 2**20,) * 2)
try:
    {call}
except (MemoryError, sc.LimitError) as error:
    print("refused", bool(getattr(error, "result", None)))
del m, x
m = sc.Model()
m.maximize(m.int_var(0, 9))
print(m.solve().objective)
"""
HUNGRY = {
    "compiling": ("m.add(~sc.circuit(x))", "m.solve()", False),
    "with a hint": ("m.add(~sc.circuit(x))", "m.solve(hint={x: 1})", True),
    "threads": ("", "m.solve(workers=200, hint={x: 1})", True),
    "building": ("", "[m.add(x + k <= x[::-1]) for k in range(10**5)]", False),
    "one array": ("", "m.int_var(0, 1, shape=5 * 10**7)", False),
    "searching": (
        "m.add(sc.all_different(x), x[0] > 0, sc.all_different(x + np.arange(3000)))",
        "m.solve(search=S.for_all(x, lambda v: S.enum(v, key=lambda value: -value)))",
        False,
    ),
    "paving": (
        "m = sc.Model(); x = m.real_var(-2, 2, shape=4); m.add((x**2).sum() <= 1)",
        "m.pave(eps=1e-6, max_boxes=10**9)",
        True,
    ),
    "streams": (
        "m = st.Model(); x = m.int_var(0, 9, shape=8); m.add(st.next(x) >= x, st.next(x) <= x + 1)",
        "m.automaton(max_states=10**9)",
        False,
    ),
    "search paths": (
        "m = osp.Problem(osp.grid(300, 300), start=0, prior=np.full(90000, 1e-5), "
        "pod=0.5, horizon=500, motion=osp.random_walk(stay=0.5))",
        "m.solve()",
        True,
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on the address space")
@pytest.mark.parametrize("name", HUNGRY)
def test_running_out_of_memory_or_threads_raises_and_the_process_goes_on(name):
    prepare, call, has_result = HUNGRY[name]
    program = CAPPED.format(prepare=prepare, call=call, room=150)
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert finished.stdout == f"refused {has_result}\n9\n", finished.stderr


def test_an_executor_that_is_shut_down_leaves_the_search_to_this_thread():
    with ThreadPoolExecutor(2) as pool, pytest.warns(RuntimeWarning, match="goes on here"):
        result = ruler(9)[0].solve(executor=pool, on_solution=lambda _: pool.shutdown(wait=False))
    assert (result.status, result.objective) == ("optimal", 44)


@pytest.fixture
def dask():
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "dashboard_address": None, "processes": False}
    options |= {"host": "127.0.0.1", "protocol": "tcp://"}
    # Closing a cluster tries to reach its scheduler, which a test may have ended.
    with pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "2s"}):
        cluster = distributed.LocalCluster(n_workers=1, **options)
        with distributed.Client(cluster) as client:
            yield cluster, client
        with contextlib.suppress(OSError):
            cluster.close()


@pytest.mark.parametrize("lost", ["client", "scheduler"])
def test_the_search_outlives_dask(dask, lost):
    cluster, client = dask
    end = client.close if lost == "client" else lambda: cluster.sync(cluster.scheduler.close)
    ends = iter([end])
    with pytest.warns(RuntimeWarning, match="goes on here"):
        result = ruler(9)[0].solve(executor=client, on_solution=lambda _: next(ends, int)())
    assert (result.status, result.objective) == ("optimal", 44)


def test_dask_workers_that_join_later_get_work_and_the_log_stays_clean(dask, caplog):
    (cluster, client), stop, busiest = dask, threading.Event(), []

    def watch():
        cluster.scale(5)
        while max(busiest, default=0) < 5 and not stop.wait(0.02):
            busiest.append(sum(map(bool, client.processing().values())))
        stop.set()

    watcher = threading.Thread(target=watch)
    with caplog.at_level(logging.WARNING):
        watcher.start()
        with pytest.raises(sc.LimitError):
            queens(30).count(executor=client, stop=stop, time_limit=60)
        stop.set()
        watcher.join()
        assert ruler(20)[0].solve(executor=client, time_limit=0.5).status != "optimal"
        client.close()
    assert max(busiest) == 5
    assert [record.getMessage() for record in caplog.records if record.exc_info] == []
