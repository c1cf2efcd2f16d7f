"""A reader takes all that its format allows."""

import bz2
import gzip
import lzma
import zipfile

import pytest

import secateur as sc


@pytest.fixture
def read(tmp_path):
    def read(name, text):
        (tmp_path / name).write_text(text)
        return sc.read(tmp_path / name)

    return read


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("variables x in [1,3]; minimize x^2", 1),
        ("variables x in [1,3]; minimize x^2 constraints x >= 2; end", 4),
        ("variables x in [1,3]; minimize x^2; end", 1),
        (
            "constants *a = 1; * b[2] = (2;3); variables x in [0,9]; minimize x; constraints x >= a + b(2); end",
            4,
        ),
        ("variables x in <5,1.5>; minimize x;", 3.5),
        ("variables x[2] in <(5;7),2>; minimize x(1) + x(2); constraints x(1) in <6,1>; end", 10),
        ("variables x in [0,9]; minimize x; constraints (x >= 2); ((x) >= (3)); (x - 1) * 2 >= 5 end", 3.5),
    ],
)
def test_minibex_as_ibex_reads_it(read, text, least):
    assert read("a.mbx", text).solve().objective == pytest.approx(least)


@pytest.mark.parametrize("end", ["", "\n"])
def test_a_job_shop_with_one_job_of_any_length_on_each_line(read, end):
    shop = read("a.txt", "3 3\n0 2 1 3\n2 4\n1 1 1 1 0 2" + end)
    assert [len(job) for job in shop.jobs] == [2, 1, 3] and shop.solve().objective == 5


def test_jobs_may_be_longer_than_there_are_machines_or_add_up_to_a_full_shop(read):
    assert read("a.txt", "2 2\n0 1 1 2 0 3\n1 4\n").jobs == [[(0, 1), (1, 2), (0, 3)], [(1, 4)]]
    assert read("a.txt", "2 2\n0 1 1 2\n1 4\n").jobs == [[(0, 1), (1, 2)], [(1, 4)]]


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zip"])
def test_a_compressed_file_reads_like_the_plain_one(data, tmp_path, suffix):
    path, plain = tmp_path / f"house.rcp.{suffix}", (data / "house.rcp").read_bytes()
    if suffix == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("house.rcp", plain)
    else:
        path.write_bytes({"gz": gzip, "bz2": bz2, "xz": lzma}[suffix].compress(plain))
    assert sc.read(path).durations == sc.read(data / "house.rcp").durations
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(sc.FormatError, match="cannot be unpacked"):
        sc.read(path)


def test_flatzinc_with_an_empty_array_of_sets(read):
    text = "var 1..2: x :: output_var;\n"
    text += "array [1..0] of var set of int: s :: output_array([1..0]) = [];\nsolve maximize x;"
    assert read("a.fzn", text).solve().objective == 2


def test_flatzinc_numbers_keep_their_meaning(read):
    text = "var 0.0..1.0: y :: output_var;\nconstraint float_pow(2, -2, y);\nsolve minimize y;"
    assert read("a.fzn", text).solve().objective == pytest.approx(0.25)
