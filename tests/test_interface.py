"""Pins the public interface, by way of the reference page that lists it.

After a deliberate addition, `python tests/test_interface.py` writes the page again. Nothing may leave it.
"""

import enum
import importlib
import inspect
from pathlib import Path

import pytest

from secateur import cli
from secateur.backends import _fzn

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
MODULES = ["", ".models", ".search", ".osp", ".streams", ".backends.constraint", ".backends.minizinc"]
HEAD = """# Reference

Every public name, with its parameters and the first sentence of its description; `help()` has the rest. What is listed
here keeps working in later releases. Classes shown without parameters are made by the library.
`tests/test_interface.py` writes this page.
"""
# The classes that users call. The constructors of the others are no part of the interface.
CONSTRUCTED = """secateur.Model secateur.Interval models.AgileSatellite models.JobShop models.Photograph models.Project
osp.Problem osp.RandomWalk osp.Searcher streams.Model constraint.Solver"""


class Shown(str):
    __repr__ = str.__str__


def parameters(function):
    try:
        listed = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return ""

    def plain(parameter):
        is_simple = parameter.default is parameter.empty or isinstance(
            parameter.default, int | float | str | tuple | None
        )
        return parameter.replace(
            annotation=parameter.empty, default=parameter.default if is_simple else Shown("...")
        )

    return str(inspect.Signature([plain(each) for each in listed if each.name not in ("self", "cls")]))


def line(name, item, indent="", is_constructed=False):
    is_constant = not (callable(item) or inspect.isdatadescriptor(item) or hasattr(item, "func"))
    text = "" if is_constant else " ".join((item.__doc__ or "").strip().split("\n\n")[0].split())
    summary = text.split(". ")[0].rstrip(".")
    is_called = inspect.isroutine(item) or is_constructed
    return f"{indent}- `{name}{parameters(item) if is_called and callable(item) else ''}`" + (
        f": {summary}." if summary else ""
    )


def members(kind):
    if issubclass(kind, enum.Enum):
        return dict(kind.__members__)
    owners = [base for base in reversed(kind.__mro__) if base.__module__.startswith("secateur")]
    names = {name for owner in owners for name in vars(owner) if not name.startswith("_")}
    fields = getattr(kind, "_fields", ())
    return {
        name: None if isinstance(fields, tuple) and name in fields else getattr(kind, name)
        for name in sorted(names)
    }


def page():
    lines = [HEAD]
    for suffix in MODULES:
        module = importlib.import_module(f"secateur{suffix}")
        lines.append(f"## `secateur{suffix}`\n")
        for name in sorted(module.__all__):
            item = getattr(module, name)
            lines.append(
                line(name, item, "", f"{module.__name__.split('.')[-1]}.{name}" in CONSTRUCTED.split())
            )
            if inspect.isclass(item):
                lines += [line(f".{member}", value, "  ") for member, value in members(item).items()]
        lines.append("")
    flags = {
        "secateur solve": [each.opts[0] for each in cli.solve.params],
        "secateur minizinc install": [each.opts[0] for each in cli.minizinc.commands["install"].params],
        "fzn-secateur": [flag for action in _fzn._parser()._actions for flag in action.option_strings],
    }
    lines.append("## Commands\n")
    lines += [
        f"- `{command}`: `{' '.join(flag for flag in names if flag[0] == '-')}`"
        for command, names in flags.items()
    ]
    return "\n".join(lines) + "\n"


def signatures(text):
    return [each.split("`: ")[0].rstrip("`") for each in text.split("## Commands")[0].splitlines()]


def test_the_public_names_and_signatures_are_those_of_the_reference():
    assert signatures(page()) == signatures(PAGE.read_text("utf-8"))


def test_the_flags_are_those_of_the_reference():
    assert page().split("## Commands")[1] == PAGE.read_text("utf-8").split("## Commands")[1]


@pytest.mark.parametrize(
    ("file", "keys"),
    [
        ("workshop.txt", {"starts"}),
        ("house.sm", {"starts"}),
        ("corridor.json", {"path"}),
        ("arm.mbx", {"roots", "complete"}),
        ("can.mbx", {"point"}),
        ("river.csp", {"shortest", "prefix", "cycle"}),
    ],
)
def test_json_keys(cli, data, file, keys):
    printed = cli("solve", data / file, "--json").json
    assert set(printed) >= {"status", "objective", "bound", "stats", "solution"}
    assert set(printed["stats"]) >= {
        "seconds",
        "nodes",
        "failures",
        "backtracks",
        "restarts",
        "propagations",
        "solutions",
    }
    assert set(printed["solution"]) >= keys


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
