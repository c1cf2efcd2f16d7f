import itertools
import pickle
import threading

import numpy as np
import pytest
from tests.streams.oracle import Case, read

import secateur as sc
from secateur import streams as st


def walker(goal=3, top=4):
    model = st.Model()
    x = model.int_var(0, top, name="x")
    model.add(st.first(x) == 0, abs(st.next(x) - x) <= 1, st.eventually(x == goal))
    return model, x


def test_python_and_the_file_format_agree(tmp_path):
    model = st.Model()
    x, lamp = model.int_var(0, 3, name="x"), model.bool_var(name="lamp")
    model.add(
        lamp == st.fby(0, 1, x > 1), sc.element([1, 2, 0], x @ 2) <= st.next(x, 2), st.until(~lamp, x == 1)
    )
    text = "var lamp : [0, 1]; var x : [0, 3]; arr T : {1, 2, 0};"
    text += "lamp == 0 fby 1 fby (x gt 1); T[x @ 2] <= next next x; not lamp until x eq 1;"
    assert not model.automaton().is_empty()
    assert model.automaton().is_equivalent(read(tmp_path, text).automaton())


def test_arrays_and_globals():
    model = st.Model()
    seats = model.int_var(0, 2, shape=3, name="seats")
    model.add(sc.all_different(seats), st.next(seats) != seats, st.first(seats) == [0, 1, 2])
    automaton = model.automaton()
    assert automaton.count_prefixes(5) == 2**4
    values = automaton.random_run(20).values(seats, 30)
    assert values.shape == (30, 3)
    assert (values[1:] != values[:-1]).all()


def test_a_missing_value_makes_only_the_nearest_condition_false():
    model = st.Model()
    x, has_value = model.int_var([0, 2, 5], name="x"), model.bool_var(name="has_value")
    model.add(has_value == (st.fby(1, 10 // x) > 0))
    assert model.automaton().accepts([{x: 0, has_value: 1}, {x: 5, has_value: 0}], [{x: 2, has_value: 1}])
    assert model.automaton().count_prefixes(3) == 27


def test_letters_and_states_wider_than_a_word():
    model = st.Model()
    xs = model.int_var(0, 2**40, shape=4, name="xs")
    model.add(st.first(xs) == [1, 2**40, 3, 2**39], st.next(xs) == np.roll(xs, 1))
    automaton = model.automaton().minimal()
    assert automaton.state_count == 4
    assert automaton.shortest().at(5)["xs[2]"] == 2**40
    assert automaton.is_equivalent(model.automaton())


def test_wide_streams_are_not_listed_unless_they_must_be():
    model = st.Model()
    x, _ = model.int_var(0, 10**9, name="x"), model.int_var(1, 10**12, name="unused")
    assert model.automaton().count_prefixes(2) == ((10**9 + 1) * 10**12) ** 2
    model.add(st.next(x) >= x, st.first(x) > 5)
    assert model.solve()[x].tolist() == [6]
    with pytest.raises(sc.LimitError, match="max_states"):
        model.automaton(max_states=1000)


def test_the_stepper():
    model, x = walker()
    stepper = model.automaton().stepper()
    assert stepper.step() == {"x": 0}
    assert stepper.letters() == [{"x": 0}, {"x": 1}]
    with pytest.raises(sc.ModelError, match="no solution goes on with x = 2 at time 1"):
        stepper.step({x: 2})
    for value in 1, 2, 3:
        assert not stepper.goals_met
        stepper.step({"x": value})
    assert stepper.goals_met
    stepper.back()
    assert (stepper.time, stepper.allowed(x)) == (3, [1, 2, 3])


def test_checking_traces():
    model, x = walker()
    automaton = model.automaton()
    assert automaton.accepts([{x: 0}, {x: 1}])
    assert not automaton.accepts([{x: 0}, {x: 1}], [{x: 1}])
    assert model.violation([{x: 0}], [{x: 3}]) == "abs(next(x) - x) <= 1 is false at time 0"
    assert model.violation([], [{x: 9}]) == "x is outside its range at time 0"


def test_inclusion_agrees_with_direct_evaluation(tmp_path):
    cases = [Case(seed) for seed in range(40)]
    automata = [read(tmp_path, case.text).automaton() for case in cases]
    included = 0
    for (case, own), (other_case, other) in itertools.permutations(zip(cases, automata, strict=True), 2):
        if (trace := own.counterexample(other)) is not None:
            assert case.time(trace.prefix, trace.cycle) is not None
            is_in_range = all(letter in other_case.letters for letter in trace.prefix + trace.cycle)
            assert not is_in_range or other_case.time(trace.prefix, trace.cycle) is None
        elif not own.is_empty():
            included += 1
            runs = [own.random_run(4, seed=seed) for seed in range(5)]
            assert all(other_case.time(run.prefix, run.cycle) is not None for run in runs)
    assert included > 20


def wins(automaton):
    """The game in which `y` is the input, by plain fixpoints."""
    data = automaton.deterministic().to_dict()

    def forces(targets):
        answered = {
            (e["source"], y)
            for e in data["edges"]
            if e["target"] in targets
            for y in (0, 1)
            if e["letter"].get("y", y) == y
        }
        return {state for state, _ in answered if {(state, 0), (state, 1)} <= answered}

    won = set(data["accepting"])
    while won != (won := won & forces(won)):
        pass
    while won != (won := won | forces(won)):
        pass
    return 0 in won


def test_controllers_exist_exactly_when_the_game_is_won(tmp_path):
    outcomes = []
    for seed in range(250):
        case = Case(seed)
        automaton = read(tmp_path, case.text).automaton()
        controller = automaton.controller("y")
        assert (controller is not None) == wins(automaton), case.text
        outcomes += [] if automaton.is_empty() else [controller is None]
        for _ in range(5 if controller else 0):
            controller.reset()
            inputs, letters, seen = [case.rng.randint(0, 1) for _ in range(3)], [], {}
            while (position := (controller.state, len(letters) % 3)) not in seen:
                seen[position] = len(letters)
                letters.append(controller.step({"y": inputs[position[1]]}))
            assert case.time(letters[: seen[position]], letters[seen[position] :]) is not None, case.text
    assert 20 < sum(outcomes) < len(outcomes) - 20


def test_a_controller_cannot_see_the_future():
    for answer, exists in (lambda x: x, True), (lambda x: st.fby(0, x), True), (st.next, False):
        model = st.Model()
        given, echo = model.bool_var(), model.bool_var()
        model.add(echo == answer(given))
        assert (model.controller([given]) is not None) == exists


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("a until b;", "a U b"),
        ("a -> next b;", "G(a -> X b)"),
        ("eventually a and next (not a); b -> next b;", "F(a & X !a) & G(b -> X b)"),
        ("b == 0 fby a;", "!b & G(a <-> X b)"),
        ("a == b @ 2;", "(G a & XX b) | (G !a & XX !b)"),
        ("a until b; not b until not a; next next a or b == 1;", "(a U b) & (!b U !a) & G(XX a | b)"),
        ("a != a;", "0"),
        (
            "var n : [1, 3]; first n == 1; n lt 3 until a;",
            '!"n.0" & !"n.1" & G !("n.0" & "n.1") & (!"n.1" U a)',
        ),
        ("var n : [0, 5]; eventually a;", 'F a & G !("n.1" & "n.2")'),
    ],
)
def test_spot_confirms_the_language(tmp_path, text, formula):
    spot = pytest.importorskip("spot")
    automaton = read(tmp_path, "var a : [0, 1]; var b : [0, 1];" + text).automaton()
    for each in automaton, automaton.deterministic(), automaton.minimal():
        assert spot.are_equivalent(spot.automaton(each.to_hoa()), spot.translate(formula))
    smallest = spot.minimize_obligation(spot.translate(formula), formula)
    assert max(automaton.minimal().state_count, 1) == smallest.num_states()


def test_exports_keep_names_as_text(tmp_path):
    model = st.Model()
    odd = model.bool_var(name='a"\\ $\\x$')
    model.add(st.next(odd) != odd)
    automaton = model.automaton()
    assert r'AP: 1 "a\"\\ $\\x$"' in automaton.to_hoa()
    assert r'label="a\"\\ $\\x$=0"' in automaton.to_dot()
    graph = automaton.to_networkx()
    assert (len(graph), graph.number_of_edges()) == (automaton.state_count, automaton.edge_count) == (3, 4)
    automaton.save(tmp_path / "automaton.svg")
    model.solve().save(tmp_path / "trace.svg")
    assert all("<svg" in path.read_text() for path in tmp_path.iterdir())


def test_misuse_is_named():
    model, x = walker()
    with pytest.raises(sc.ModelError, match="needs a stream"):
        st.next(sc.Model().int_var(0, 1))
    with pytest.raises(sc.ModelError, match="time must be a whole number"):
        x @ -1
    model.add(~st.eventually(x == 1))
    with pytest.raises(sc.ModelError, match="cannot be part of an expression"):
        model.solve()
    model, x = walker(top=2**40)
    model.add(x * st.next(x) > 0)
    with pytest.raises(sc.LimitError, match=r"x \* next\(x\) could leave"):
        model.solve()


def test_a_stopped_run_claims_nothing():
    model, _ = walker(goal=10**6, top=10**6)
    stop = threading.Event()
    stop.set()
    assert model.solve(stop=stop).status == model.solve(time_limit=0.01).status == "unknown"
    with pytest.raises(sc.LimitError, match="stopped"):
        model.automaton(time_limit=0.01)


def test_models_and_results_can_be_pickled():
    model, x = walker()
    model, x, result = pickle.loads(pickle.dumps((model, x, model.solve())))
    assert model.solve().trace.values(x, 4).tolist() == result[x][:4].tolist() == [0, 1, 2, 3]
