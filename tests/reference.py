"""Makes the text of docs/reference.md from the package."""

import ast
import dataclasses
import enum
import importlib
import inspect
import itertools
import re
from functools import cache
from pathlib import Path

import secateur
from secateur import cli
from secateur._core import watch
from secateur.backends import _fzn_options

PACKAGE = Path(secateur.__file__).parent
HEAD = """# Reference

Every public name, with its parameters and the first paragraph of its description; `help()` has the rest. What is listed
here keeps working in later releases, and nothing else is public. Classes shown without parameters are made by the
library. Those headed by an example, such as `result[task]`, keep their members but have no public name.
`python tests/test_interface.py` writes this page.
"""
# The classes that users call. The constructors of the others are no part of the interface.
CONSTRUCTED = """secateur.Model secateur.Interval models.AgileSatellite models.JobShop models.Photograph models.Project
search.Neighbourhood osp.Problem osp.Searcher streams.Model constraint.Solver timelines.Model
models.Blocks models.Instrument models.Satellites models.Trucks"""
# By module, the classes that have no public name, and how users come by them.
NAMELESS = {
    "secateur": {
        "any result": "_base.outcome.Outcome",
        "result[task]": "_modelling.result.TaskValue",
        "result.explorations[i]": "_modelling.result.Exploration",
        "result.profile": "_modelling.result.Profile",
        'read("model.fzn")': "formats._flatzinc.FlatZinc",
        'read("model.fzn").solve()': "formats._flatzinc.FlatZincResult",
        'read("model.mps")': "formats._linear.LinearProgram",
        'read("model.mps").solve()': "formats._linear_model.LinearResult",
        'read("model.mbx")': "formats._minibex_model.MinibexModel",
    },
    "secateur.search": {
        "array(...)": "search._data.Array",
        "cell(...)": "search._values.Cell",
        "table(...)": "search._data.Table",
        "(yield search)": "search._strategies.Report",
    },
}


class Shown(str):
    __repr__ = str.__str__


def public_modules():
    """Each module whose path has no part with a leading underscore."""
    for path in sorted(PACKAGE.rglob("*.py"), key=lambda path: ("backends" in path.parts, path)):
        parts = [
            part for part in path.relative_to(PACKAGE.parent).with_suffix("").parts if part != "__init__"
        ]
        if not any(part.startswith("_") for part in parts):
            yield importlib.import_module(".".join(parts))


def parameters(function):
    listed = inspect.signature(function).parameters.values()

    def plain(parameter):
        default = parameter.default
        is_simple = default is parameter.empty or isinstance(default, int | float | str | tuple | None)
        return parameter.replace(annotation=parameter.empty, default=default if is_simple else Shown("..."))

    return str(inspect.Signature([plain(each) for each in listed if each.name not in ("self", "cls")]))


def paragraph(text):
    return " ".join((text or "").strip().split("\n\n")[0].split())


@cache
def trees(folder):
    return [ast.parse(path.read_text("utf-8")) for path in sorted(folder.rglob("*.py"))]


def constant_notes(module):
    """A string below an assignment describes it."""
    notes = {}
    for tree in trees(Path(module.__file__).parent):
        for first, second in itertools.pairwise(tree.body):
            is_note = isinstance(second, ast.Expr) and isinstance(second.value, ast.Constant)
            if is_note and isinstance(first, ast.Assign | ast.AnnAssign):
                notes[ast.unparse(getattr(first, "target", None) or first.targets[0])] = second.value.value
    return notes


def attributes(kind):
    """The data that the class itself gives its instances, with what its docstring says of each."""
    block = inspect.cleandoc(vars(kind).get("__doc__") or "").partition("Attributes:\n")[2]
    notes = dict(re.findall(r"^    (\w+): (.*(?:\n        .*)*)", block, re.MULTILINE))
    names = {*notes, *inspect.get_annotations(kind), *vars(kind).get("__slots__", ())}
    for method in filter(inspect.isfunction, vars(kind).values()):
        if Path(method.__code__.co_filename).is_file() and not dataclasses.is_dataclass(kind):
            targets = re.findall(
                r"^\s*((?:[\w.]+, )*[\w.]+)(?:: [^=\n]+)? = ", inspect.getsource(method), re.MULTILINE
            )
            names.update(re.findall(r"\bself\.(\w+)(?= |,|$)", " ".join(targets)))
    return {name: paragraph(notes.get(name)) for name in names}


def members(kind, documented):
    """The heading and the description of each member that no documented base has in the same form."""
    if issubclass(kind, enum.Enum):
        return {name: attributes(kind)[name] for name in kind.__members__}
    inherited = {
        base
        for other in documented
        if other is not kind and issubclass(kind, other)
        for base in other.__mro__
    }
    found = {}
    for owner in reversed(kind.__mro__):
        if owner in inherited or not owner.__module__.startswith("secateur"):
            continue
        found |= {
            name: ("", text or found.get(name, ("", ""))[1]) for name, text in attributes(owner).items()
        }
        for name in vars(owner):
            item = getattr(kind, name) if name[0] != "_" else None
            if inspect.isroutine(item) and not hasattr(item, "func"):
                found[name] = (parameters(item), paragraph(item.__doc__))
            elif isinstance(item, property) or hasattr(item, "func") or inspect.isgetsetdescriptor(item):
                found[name] = ("", paragraph(item.__doc__))
    return {name + call: text for name, (call, text) in sorted(found.items()) if name[0] != "_"}


def bullet(heading, text, indent=""):
    return f"{indent}- `{heading}`" + (f": {text}" if text else "")


def entries(module):
    """Each public name and each nameless class, with its object."""
    named = [(name, getattr(module, name)) for name in sorted(module.__all__)]
    for example, place in NAMELESS.get(module.__name__, {}).items():
        home, _, name = place.rpartition(".")
        named.append((example, getattr(importlib.import_module(f"secateur.{home}"), name)))
    return named


def page():
    modules = [module for module in public_modules() if module.__all__]
    documented = {
        item: name if module is secateur else f"{module.__name__.removeprefix('secateur.')}.{name}"
        for module in modules
        for name, item in entries(module)
        if inspect.isclass(item)
    }
    lines = [HEAD]
    for module in modules:
        lines.append(f"## `{module.__name__}`\n")
        for name, item in entries(module):
            if inspect.isclass(item):
                is_called = f"{module.__name__.split('.')[-1]}.{name}" in CONSTRUCTED.split()
                base = next((documented[base] for base in item.__mro__[1:] if base in documented), None)
                text = paragraph(item.__doc__) + (f" It has the members of `{base}`." if base else "")
                lines.append(bullet(name + (parameters(item) if is_called else ""), text))
                lines += [
                    bullet(f".{member}", note, "  ") for member, note in members(item, documented).items()
                ]
            elif inspect.isroutine(item):
                lines.append(bullet(name + parameters(item), paragraph(item.__doc__)))
            else:
                lines.append(bullet(name, paragraph(constant_notes(module).get(name))))
        lines.append("")
    flags = {
        "secateur solve": [each.opts[0] for each in cli.solve.params],
        "secateur minizinc install": [each.opts[0] for each in cli.minizinc.commands["install"].params],
        "fzn-secateur": [flag for action in _fzn_options.parser()._actions for flag in action.option_strings],
    }
    lines.append("## Commands\n")
    lines += [
        bullet(f"{command} {' '.join(flag for flag in names if flag[0] == '-')}", "")
        for command, names in flags.items()
    ]
    lines += [
        "",
        "## Tuning\n",
        "The names for `tuning=` and `--tune`, with their defaults. The subsolvers come first.",
    ]
    lines += ["A later release may retire a name, which is then ignored with a warning.\n"]
    lines += [bullet(f"{name}={default:g}", meaning) for name, default, meaning in watch.parameters()]
    return "\n".join(lines) + "\n"
