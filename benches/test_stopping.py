"""How long each solver runs on after a time limit or Ctrl-C."""

import _thread
import contextlib
import threading
import time

import pytest
from benches.workloads import ENDLESS

import secateur as sc

MOMENTS = (0.05, 0.3, 1.0, 3.0)
PROMISED = 0.2


def after_time_limit(call, seconds):
    started = time.perf_counter()
    with contextlib.suppress(sc.LimitError):
        kept = call(time_limit=seconds)  # noqa: F841
    return time.perf_counter() - started - seconds


def after_ctrl_c(call, seconds):
    """The timer may itself be held up by work that keeps the interpreter lock, so its delay counts too."""
    timer, started = threading.Timer(seconds, _thread.interrupt_main), time.perf_counter()
    timer.start()
    try:
        call()
        timer.cancel()
    except sc.Interrupted:
        pass
    return time.perf_counter() - started - seconds


@pytest.mark.parametrize("name", ENDLESS)
def test_overrun(figure, name):
    call = ENDLESS[name]()
    overruns = [[stop(call, seconds) for seconds in MOMENTS] for stop in (after_time_limit, after_ctrl_c)]
    worst = [max(each) for each in overruns]
    figure("at most {:.3f} s after a time limit, {:.3f} s after Ctrl-C".format(*worst))
    assert max(worst) <= PROMISED
    assert overruns[1][0] >= 0, "the call ended before any stop"


@pytest.mark.parametrize("name", ["n_values of wide domains", "cardinality", "tables with many values"])
def test_overrun_while_an_earlier_search_is_freed(figure, name):
    call, overruns = ENDLESS[name](), []
    for stop in (after_time_limit, after_ctrl_c):
        after_time_limit(call, max(MOMENTS))
        overruns += [stop(call, 0.1) for _ in range(6)]
    figure(f"at most {max(overruns):.3f} s")
    assert max(overruns) <= PROMISED
