"""The relaxation changes no answer, whichever of its parts are on."""

import random

import pytest
from tests.linear.programs import CUTS, HEURISTICS, PASSES, TREE_ALONE, Program
from tests.reals.test_linear import Mixed

SETTINGS = {
    "nothing": TREE_ALONE | {"cuts": False, "presolve": False},
    "everything": TREE_ALONE,
    "no relaxation": {"lp": False},
    "default": {},
    **{name: TREE_ALONE | {other: other == name for other in CUTS + PASSES} for name in CUTS + PASSES},
    **{name: TREE_ALONE | {name: 100} for name in HEURISTICS},
}
# Covers are cut from the sums that the others make.
SETTINGS["cover_cuts"] |= {"row_cuts": True}


def check(program, expected, **options):
    result = program.model().solve(**options)
    assert result.status == ("infeasible" if expected is None else "optimal")
    if expected is None:
        return result
    if program.size == program.discrete:
        assert result.objective == result.bound == round(expected * program.unit) / program.unit
    else:
        assert result.objective == pytest.approx(expected, rel=1e-6, abs=1e-5)
    return result


@pytest.mark.parametrize("setting", SETTINGS)
def test_small_programs_agree_with_enumeration(setting, seeds=range(40)):
    offset, solved = 1000 * list(SETTINGS).index(setting), 0
    for seed in seeds:
        program = Program(offset + seed, booleans=9, integers=2, unit=[1, 1, 10][seed % 3])
        solved += bool(check(program, program.by_enumeration(), tuning=SETTINGS[setting], seed=seed))
    assert solved > len(seeds) / 2


@pytest.mark.parametrize("setting", SETTINGS)
def test_mixed_models_agree_with_their_vertices(setting, seeds=range(15)):
    for seed in seeds:
        case = Mixed(1000 * (1 + list(SETTINGS).index(setting)) + seed)
        case.check(case.least_cost(), tuning=SETTINGS[setting])


@pytest.mark.parametrize("setting", SETTINGS)
def test_mixed_programs_agree_with_highs(setting, seeds=range(12)):
    for seed in seeds:
        program = Program(
            1000 * list(SETTINGS).index(setting) + seed,
            booleans=10,
            integers=2,
            reals=6,
            unit=[1, 10][seed % 2],
        )
        result = check(program, program.by_highs(), tuning=SETTINGS[setting], seed=seed)
        assert result.certified or not result


def test_larger_programs_under_any_mix_agree_with_highs(seeds=range(40)):
    for seed in seeds:
        draw, program = random.Random(seed), Program(seed, booleans=40, integers=6, reals=[0, 12][seed % 2])
        tuning = TREE_ALONE | {name: draw.random() < 0.7 for name in CUTS + PASSES + HEURISTICS}
        check(program, program.by_highs(), tuning=tuning, seed=seed, workers=1 + (seed % 5 == 0))
