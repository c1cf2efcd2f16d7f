import json

import pytest
from tests.streams.oracle import Case, read

import secateur as sc

XY = "var x : [0, 2]; var y : [0, 2];\n"


def facts(automaton):
    witness = automaton.shortest()
    return {
        "satisfiable": not automaton.is_empty(),
        "prefixes": [automaton.count_prefixes(length) for length in range(1, 7)],
        "shortest": witness and witness.time,
        "prefix_dfa_states": automaton.safety_closure().minimal().state_count,
    }


@pytest.mark.parametrize("lookahead", [None, 1, 2, 3, 4])
@pytest.mark.parametrize(("folder", "count"), [("cases", 30), ("published", 13)])
def test_the_corpus(corpus, folder, count, lookahead):
    expected = json.loads((corpus / "streams" / folder / "expected.json").read_text())
    assert len(expected) == count
    for name, values in expected.items():
        model = sc.read(corpus / "streams" / folder / name)
        assert facts(model.automaton(lookahead=lookahead)) == values, name
        trace = model.solve(lookahead=lookahead).trace
        assert (trace and trace.time) == values["shortest"], name


def test_random_models_agree_with_direct_evaluation(tmp_path):
    verdicts = []
    for seed in range(250):
        case = Case(seed)
        model = read(tmp_path, case.text)
        automaton, result = model.automaton(), model.solve()
        minimal, propagated = automaton.minimal(), model.automaton(lookahead=1 + seed % 3)
        assert propagated.minimal().to_dict() == minimal.to_dict(), case.text
        assert bool(result) == (not automaton.is_empty()), case.text
        traces = [result.trace, minimal.shortest(), automaton.random_run(6, seed=seed)] if result else []
        assert [case.time(trace.prefix, trace.cycle) for trace in traces] == [
            trace.time for trace in traces
        ], case.text
        assert not result or traces[0].time == traces[1].time
        for _ in range(30):
            prefix, cycle = case.lasso()
            time = case.time(prefix, cycle)
            answers = {
                automaton.accepts(prefix, cycle),
                minimal.accepts(prefix, cycle),
                model.violation(prefix, cycle) is None,
            }
            assert answers == {time is not None}, (case.text, prefix, cycle)
            assert time is None or time >= result.trace.time
            verdicts.append(time is None)
    assert 0.2 < sum(verdicts) / len(verdicts) < 0.9


@pytest.mark.parametrize("lookahead", [None, 1, 2, 3])
@pytest.mark.parametrize(
    ("text", "prefixes", "shortest"),
    [
        ("y == x @ 2;", [9, 27, 27, 81], 0),
        ("y == x @ 0;", [3, 9, 27, 81], 0),
        ("y == 0; next x @ 1 == 2;", [3, 9, 9, 27], 0),
        ("y == 0; 1 until x; x != 1;", [2, 4, 8, 16], 0),
        ("y == 0; 2 -> x;", [2, 4, 8, 16], 0),
        ("x and y == 1;", [4, 16, 64, 256], 0),
        ("var z : [-2, 2]; x + y == 0; next (z * z) == 4;", [5, 10, 20, 40], 0),
        ("y == next (not x);", [6, 18, 54, 162], 0),
        ("y == 0 fby (x % 2);", [3, 9, 27, 81], 0),
        ("first (x gt y) == 1; x == 2;", [2, 6, 18, 54], 0),
        ("1 != 1;", [0, 0, 0, 0], None),
        ("first x == 0; next x <= x + 1; y == x eq 2; 1 until y; x lt 2 until y;", [1, 2, 5, 13], 2),
        ("x / y == 1;", [2, 4, 8, 16], 0),
        ("arr T : {5, 7}; y == 0; first T[x] == 7;", [1, 3, 9, 27], 0),
        ("y == 0; next x == x;", [3, 3, 3, 3], 0),
        ("first x == 0; next x == x + 1; 1 until x eq 1;", [0, 0, 0, 0], None),
        ("x == 2; next (x / y) == 1;", [3, 3, 3, 3], 0),
        ("x == 2; if y eq 0 then 1 else (x / y) == 1;", [2, 4, 8, 16], 0),
        ("x == 2; first y == 0; if 0 fby y then 0 fby (x / y) else 1 == 1;", [1, 2, 4, 8], 0),
        ("y == 0; x == 1 fby next first x;", [1, 1, 1, 1], 0),
        ("y == 0; x @ 1 < x @ 2;", [3, 6, 9, 27], 0),
    ],
)
def test_pitfalls(tmp_path, text, prefixes, shortest, lookahead):
    found = facts(read(tmp_path, XY + text).automaton(lookahead=lookahead))
    assert (found["prefixes"][:4], found["shortest"]) == (prefixes, shortest)


def test_random_runs_do_not_put_the_goal_off(tmp_path):
    automaton = read(
        tmp_path, "var x : [0, 30]; first x == 0; next x <= x + 1; eventually x eq 30;"
    ).automaton()
    assert all(30 in automaton.random_run(10, seed=seed)["x"] for seed in range(5))


def test_counts_are_exact_and_depth_needs_no_stack(tmp_path):
    assert read(tmp_path, XY + "x != y;").automaton().count_prefixes(200) == 6**200
    model = read(
        tmp_path, "var x : [0, 99999]; first x == 0; next x == (x + 1) % 100000; 1 until x eq 99999;"
    )
    assert model.solve().objective == 99999
    assert model.automaton().minimal().state_count == 100000
