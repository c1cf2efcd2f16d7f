import pytest

import secateur as sc


@pytest.fixture
def read_text(tmp_path):
    def read(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return sc.read(tmp_path / name)

    return read


@pytest.fixture
def as_lp(tmp_path):
    """The lines of a problem or a model as an LP file, between its name and its end."""

    def lines(problem):
        problem.save(tmp_path / "shown.lp")
        return [line.strip() for line in (tmp_path / "shown.lp").read_text("utf-8").splitlines()[1:-1]]

    return lines
