import math
import random

import numpy as np
import pytest
from tests.reals import shapes

import secateur as sc


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "model.mbx").write_text(text)
        return sc.read(tmp_path / "model.mbx")

    return read_text


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 64), ("-2^2", -4), ("2^(-1)*4", 2), ("2^-1+1", 1.5), ("8/-2", -4), ("2*-3*4", -24), ("1-2-3", -4),
        ("1.e-1+.5+1e01+1.", 11.6), ("#4000000000000000", 2), ("sum(i=1:4, i*t)", 20), ("sum(i=2:1, (i))", 0),
        ("sqr(t)+pow(t,3)+t^0.5+2^t", 16 + math.sqrt(2)), ("ln(exp(t))+abs(-t)+sign(-t)", 3),
        ("floor(t+.5)+ceil(t+.5)", 5), ("min(t,1,5)+max(t,1)", 3), ("atan2(t,t)", math.pi / 4),
        ("chi(t,1,7)+chi(-t,1,7)", 8), ("inf([1,3])+mid([1,3])+sup([1,3])", 6), ("v(1)+v[1]", 3),
        ("v'*v", 14), ("v*v", 14), ("A(2,1)+A[0][2]", 7), ("(A*v)(2)", 32), ("A(1,:)*(2*v-v)", 14),
        ("A(:,2)'*v(2:3)", 19), ("A(2)*v", 32), ("(1,t)*(3;4)", 11), ("f(t,(1;t))", 9),
        ("diff(t^3*sin(t),t)", 12 * math.sin(2) + 8 * math.cos(2)), ("slope(t,t)", 2),
    ],
)  # fmt: skip
def test_expressions(read, text, value):
    model = read(f"""
        Constants v[3] = (1;2;3); A[2][3] = ((1,2,3);(4,5,6));
        function f(a, b[2]) s = a + b(1); s = s + a*b(2); return s + a; end
        VARIABLES t in [2,2], x;
        function slope(p, q) return diff(p*q, p); end
        constraints x = {text} end""")
    assert model.roots().mid.tolist() == [[2, pytest.approx(value)]]


@pytest.mark.parametrize("name", [*shapes.FUNCTIONS, "abs"])
def test_derivatives_match_differences(read, name):
    t = 1.5 if name == "acosh" else 0.5
    text = f"variables t in [{t},{t}]; x; constraints x = diff({name.replace('log', 'ln')}(t)/atan2(t,2)^t, t); end"
    function = getattr(math, name, abs)
    before, after = (function(at) / math.atan2(at, 2) ** at for at in (t - 1e-6, t + 1e-6))
    assert read(text).roots().mid[0, 1] == pytest.approx((after - before) / 2e-6, rel=1e-6)


def test_loops_shorthands_and_ranges(read):
    roots = read("""constants n = 3; h in 1/n;
        variables x[n]in [-9,9]; m[2][2] in [0,oo];
        constraints /* a chain */
          for i=1:n; square = x(i)^2; square = i; for j=1:0; for k=1:2; no = such; end end; end
          m = ((1,2);(3,h)); x(1) in [0,oo]; x(2) < 0; x(3) > 0 // no semicolon
        end""").solve()
    assert roots.certified.all()
    np.testing.assert_allclose(roots.mid, [[1, -(2**0.5), 3**0.5, 1, 2, 3, 1 / 3]])


def test_integer_constraints(read):
    roots = read("variables x in [0,2]; constraints integer(x^2); end").solve()
    assert roots.certified.all()
    np.testing.assert_allclose(roots.mid, np.sqrt(np.arange(5))[:, None])


def test_decimals_are_exact(read):
    (root,) = read("variables x; constraints x = 0.1; end").solve()
    assert sc.Interval("0.1") in sc.Interval(*root.bounds[0])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("variables x;\nconstraints\nx = 2^-1*4; end", 3, "ambiguous"),
        ("variables x;\nconstraints x = 8/-2*2; end", 2, "ambiguous"),
        ("variables x;\nconstraints\nx = y;\nend", 3, "'y' is not defined"),
        ("variables x[2];\nconstraints x(0) = 1; end", 2, "outside 1 to 2"),
        ("variables\nx in [2,1];", 2, "lower bound"),
        ("variables x;\nconstraints\nx = 1;\n", 3, "end of the file"),
        ("variables x;\n", 1, "'constraints' or 'minimize'"),
        ("variables x; x;", 1, "already defined"),
        ("variables x;\nconstraints 0 <= x <= 1; end", 2, "expected ';'"),
        ("variables x;\n/* open\n", 2, "never closed"),
        ("variables x; constraints x = 1/0; end", 1, "undefined"),
        ("variables x; constraints log(x) = 1; end", 1, "'ln'"),
        ("variables x; constraints x = 1.2.3; end", 1, "not a number"),
        ("variables x[2]; constraints x = (1;2;3); end", 1, "2 by 1"),
        ("variables x; constraints x = 1; end\nx = 2;", 2, "end of the file"),
    ],
)
def test_errors_name_their_line_and_cause(read, text, line, cause):
    with pytest.raises(sc.FormatError, match=cause) as caught:
        read(text)
    assert caught.value.line == line


@pytest.mark.parametrize(
    "text",
    [
        "variables x[1000000000];",
        "variables x; constraints for i=1:1e12; x >= i; end end",
        "variables x; minimize " + "(" * 100_000,
        "function f(x) return f(x); end variables y; minimize f(y);",
    ],
    ids=["size", "loop", "nesting", "recursion"],
)
def test_limits(read, text):
    with pytest.raises(sc.LimitError, match=r"model\.mbx"):
        read(text)


def test_damaged_files_are_read_or_refused(read, data):
    rng, refused = random.Random(0), 0
    text = (data / "arm.mbx").read_text()
    for _ in range(400):
        at, source = rng.randrange(len(text)), rng.randrange(len(text))
        try:
            read(
                text[:at] + text[source : source + rng.randint(0, 6)] + text[at + rng.randint(0, 4) :]
            ).solve(time_limit=0.002)
        except (sc.FormatError, sc.LimitError):
            refused += 1
    assert 100 < refused < 400


def test_the_command_line(cli, data, tmp_path):
    printed = cli(
        "solve", data / "arm.mbx", "--json", "-o", tmp_path / "arm.png", "-o", tmp_path / "arm.csv"
    ).json
    assert printed["status"] == "feasible" and printed["solution"]["complete"]
    assert [(len(root["box"]), root["certified"]) for root in printed["solution"]["roots"]] == [(3, True)] * 2
    assert len((tmp_path / "arm.csv").read_text().splitlines()) == 3
    assert len(cli("solve", data / "arm.mbx", "--json", "--all").json["solutions"]) == 2

    (tmp_path / "can.txt").write_bytes((data / "can.mbx").read_text().replace("\n", "\r\n").encode("utf-16"))
    printed = cli(
        "solve", tmp_path / "can.txt", "--json", "-o", tmp_path / "can.svg", "-o", tmp_path / "can.csv"
    ).json
    radius = (500 / (2 * math.pi)) ** (1 / 3)
    assert (
        printed["status"] == "optimal" and printed["bound"] <= 6 * math.pi * radius**2 <= printed["objective"]
    )
    assert printed["solution"]["point"] == pytest.approx([radius, 2 * radius], rel=1e-2)
