import json
import math
import random

import pytest

import secateur as sc
from secateur.models import AgileSatellite


def turn(a, b, setup):
    return a[4] + setup + math.ceil(math.dist(a[:2], b[:2]))


def best_gain(photos, setup, last=None, time=0, used=frozenset()):
    gains = [0]
    for place, photo in enumerate(photos):
        start = photo[2] if last is None else max(photo[2], time + turn(last, photo, setup))
        if place not in used and start <= photo[3]:
            gains.append(photo[5] + best_gain(photos, setup, photo, start, used | {place}))
    return max(gains)


def gain_of(photos, setup, sequence, starts):
    chosen = [photos[place] for place in sequence]
    assert len(set(sequence)) == len(sequence)
    assert all(photo[2] <= start <= photo[3] for photo, start in zip(chosen, starts, strict=True))
    assert all(
        starts[k] + turn(chosen[k], chosen[k + 1], setup) <= starts[k + 1] for k in range(len(chosen) - 1)
    )
    return sum(photo[5] for photo in chosen)


@pytest.mark.parametrize("seed", range(40))
def test_every_search_finds_the_optimum(seed):
    rng = random.Random(seed)
    opens = [rng.randint(-5, 40) for _ in range(seed % 9)]
    photos = [
        [
            rng.randint(0, 9),
            rng.randint(0, 9),
            e,
            e + rng.randint(0, 25),
            rng.randint(1, 9),
            rng.randint(0, 30),
        ]
        for e in opens
    ]
    problem, optimum = AgileSatellite(photos, setup=seed % 3), best_gain(photos, seed % 3)
    for result in (
        problem.solve(),
        problem.solve(search=problem.tree()),
        problem.solve(search=sc.search.auto()),
    ):
        assert (result.status, result.objective) == ("optimal", optimum)
        assert gain_of(photos, seed % 3, result.sequence, result.starts) == optimum
    assert max(problem.gain_of(problem.greedy()), problem.gain_of(problem.dpa())) <= optimum


def test_the_baselines_give_the_reference_gains(corpus):
    for name, expected in json.loads((corpus / "satellite" / "expected.json").read_text()).items():
        problem = sc.read(corpus / "satellite" / f"{name}.json")
        gains = [problem.gain_of(sequence) for sequence in (problem.greedy(), problem.dpa())]
        assert gains == [expected["greedy"]["gain"], expected["dpa"]["gain"]], name


def test_the_command_line(cli, data, tmp_path):
    case = json.loads((data / "pass.json").read_text())
    outputs = [word for name in ("pass.png", "pass.csv") for word in ("-o", tmp_path / name)]
    printed = cli("solve", data / "pass.json", "--json", "--time-limit", "0.5", *outputs).json
    assert gain_of(case["photos"], case["setup"], **printed["solution"]) == printed["objective"] > 0
    assert (tmp_path / "pass.csv").read_text().startswith("photograph,start")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (
            '{"setup": 1,\n"photos": [\n[0, 0, 0, 5, 1, 1],\n[0, 0, 9, 5, 1, 1]]}',
            4,
            "photograph 1 has a window",
        ),
        ('{"setup": 1,\n"photos": [[0, 0, 0, 5, 1.5, 1]]}', 2, "six whole numbers"),
        ('{"photos": [],\n"setup": "1"}', 2, "setup must be"),
        ('{"photos": [], "setup": 1,\n"n": 2}', 2, "there are 0 photos"),
        ('{"photos": [], "setup": 1,\n"stup": 2}', 2, "not a known key"),
        ('{"photos": []}', 1, "setup"),
    ],
)
def test_bad_files(tmp_path, text, line, cause):
    (tmp_path / "pass.json").write_text(text)
    with pytest.raises(sc.FormatError, match=cause) as caught:
        sc.read(tmp_path / "pass.json")
    assert caught.value.line == line
