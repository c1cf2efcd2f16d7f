import _thread
import math
import os
import threading
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from tests.reals import shapes

import secateur as sc
from secateur import _cluster


def lattice():
    m, x, y = shapes.plane(12)
    m.add(sc.sin(x + y / 3) == y / 40, sc.cos(2 * y - x) == x / 30)
    return m


def assert_same_answers(**options):
    for m, eps in [(lattice(), 1e-8), (shapes.circle(), 1e-3)]:
        alone, together = m.roots(eps=eps), m.roots(eps=eps, **options)
        assert together.complete and len(alone) > 100 and together.stats.nodes == alone.stats.nodes
        assert np.array_equal(together.bounds, alone.bounds) and np.array_equal(
            together.certified, alone.certified
        )
    alone, together = shapes.flower().pave(eps=5e-3), shapes.flower().pave(eps=5e-3, **options)
    assert together.complete and together.volume == alone.volume
    assert shapes.as_set(together.inner) == shapes.as_set(alone.inner)
    assert shapes.as_set(together.boundary) == shapes.as_set(alone.boundary)


@pytest.fixture
def tiny_tasks(monkeypatch):
    monkeypatch.setattr(_cluster, "SHORT_TASK_SECONDS", 1e-4)
    monkeypatch.setattr(_cluster, "TASK_SECONDS", 5e-4)


class Unreliable(ThreadPoolExecutor):
    """Loses the first tasks: one fails, one is cancelled, and one never returns."""

    submitted = 0

    def submit(self, *call):
        self.submitted += 1
        if self.submitted not in (1, 3, 6):
            return super().submit(*call)
        future = Future()
        if self.submitted == 1:
            future.set_exception(ConnectionError())
        elif self.submitted == 3:
            future.cancel()
        return future


@pytest.mark.parametrize("workers", [2, 5])
def test_threads_give_the_same_answers(workers):
    assert_same_answers(workers=workers)
    assert np.array_equal(
        shapes.ring().pave(eps=2e-3, workers=workers).inner, shapes.ring().pave(eps=2e-3).inner
    )


def test_lost_tasks_are_sent_again(tiny_tasks, monkeypatch):
    monkeypatch.setattr(_cluster, "PATIENCE_SECONDS", 0.5)
    with Unreliable(2) as executor:
        assert_same_answers(executor=executor)
        assert executor.submitted > 12


def test_a_task_that_always_fails_is_an_error():
    class Failing(ThreadPoolExecutor):
        def submit(self, *call):
            return super().submit(divmod, 1, 0)

    with Failing(1) as executor, pytest.raises(sc.Error, match="failed 5 times"):
        lattice().roots(executor=executor)


def test_processes_and_a_pool_that_breaks():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert_same_answers(executor=executor)
        assert executor.submit(os._exit, 1).exception() is not None
        with pytest.warns(RuntimeWarning, match="broken"):
            assert np.array_equal(lattice().roots(executor=executor).bounds, lattice().roots().bounds)


@pytest.mark.filterwarnings("ignore")
def test_dask_with_a_worker_that_dies(monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same_answers(executor=client.get_executor())
        victim, receive, killed = next(iter(client.run(os.getpid).values())), _cluster._Dispatcher.receive, []

        def kill_midway(dispatcher):
            if len(dispatcher.sent) > 2 and not killed:
                killed.append(os.kill(victim, 9))
            receive(dispatcher)

        monkeypatch.setattr(_cluster._Dispatcher, "receive", kill_midway)
        paving = shapes.flower().pave(eps=1e-3, executor=client)
        assert killed and paving.complete and paving.volume == shapes.flower().pave(eps=1e-3).volume


@pytest.mark.parametrize("how", ["alone", "threads", "executor"])
def test_limits_and_interrupts_keep_the_cover(how):
    angles = np.linspace(0.1, 6, 20)
    points = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    with ThreadPoolExecutor(2) as executor:
        options = {"alone": {}, "threads": {"workers": 2}, "executor": {"executor": executor}}[how]
        roots = shapes.circle().roots(max_boxes=500, **options)
        assert (
            len(roots) == 500
            and not roots.complete
            and shapes.covered(points, roots.bounds, roots.pending).all()
        )

        threading.Timer(0.1, _thread.interrupt_main).start()
        with pytest.raises(sc.Interrupted) as caught:
            shapes.flower().pave(eps=1e-12, **options)
        assert not caught.value.result.complete and math.pi in caught.value.result.volume
