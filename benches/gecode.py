"""Runs MiniZinc models with Gecode and with Secateur."""

import json
import re
import subprocess
from pathlib import Path

from secateur.backends import minizinc

_VARS, _INTS = "array[int] of var int", "array[int] of int"

_SAME = """all_different_int all_equal_int among at_least_int at_most_int global_cardinality global_cardinality_closed
global_cardinality_low_up global_cardinality_low_up_closed increasing_bool increasing_int member_int member_int_reif
nvalue sort"""

# For each global of MiniZinc: the constraint in Gecode 6.2, and unless they are the global's own, the types of its
# arguments and their values, in which {0} stands for the global's first argument.
_FORWARDS = {
    **{name: (f"gecode_{name}",) for name in _SAME.split()},
    "count_eq": ("gecode_count",),
    "count_eq_reif": ("gecode_count_reif",),
    "cumulative": ("cumulatives",),
    "lex_less_int": ("array_int_lt",),
    "lex_lesseq_int": ("array_int_lq",),
    "lex_less_bool": ("array_bool_lt",),
    "lex_lesseq_bool": ("array_bool_lq",),
    "bin_packing_load": (
        "gecode_bin_packing_load",
        [_VARS, _VARS, _INTS, "int"],
        "{0}, {1}, {2}, min(index_set({0}))",
    ),
    "circuit": ("gecode_circuit", ["int", _VARS], "min(index_set({0})), {0}"),
    "diffn": ("gecode_nooverlap", [_VARS] * 4, "{0}, {2}, {1}, {3}"),
    "disjunctive_strict": (
        "gecode_cumulatives",
        [_VARS, _VARS, _VARS, "var int"],
        "{0}, {1}, [1 | task in {0}], 1",
    ),
    "inverse": ("inverse_offsets", [_VARS, "int"] * 2, "{0}, min(index_set({1})), {1}, min(index_set({0}))"),
    "regular": (
        "gecode_regular",
        [_VARS, "int", "int", _INTS, "int", "set of int"],
        "{0}, {1}, {2}, array1d({3}), {4}, {5}",
    ),
    "table_int": ("gecode_table_int", [_VARS, _INTS], "{0}, array1d({1})"),
    "table_int_reif": ("gecode_table_int_reif", [_VARS, _INTS, "var bool"], "{0}, array1d({1}), {2}"),
    "value_precede_int": ("gecode_precede", [_VARS, "int", "int"], "{2}, {0}, {1}"),
}


def configurations(folder):
    """Writes a solver configuration for each of the two into the folder, and returns them by name."""
    folder = Path(folder)
    solvers = json.loads(subprocess.check_output(["minizinc", "--solvers-json"]))
    gecode = next(solver for solver in solvers if solver["id"] == "org.gecode.gecode")
    found = gecode.pop("extraInfo")
    standard = Path(json.loads(subprocess.check_output(["minizinc", "--config-dirs"]))["mznStdlibDir"])
    library = standard / "gecode"
    if not (library / "fzn_all_different_int.mzn").exists():
        library = _modernised(standard, folder / "gecode")
    gecode |= {"id": "bench.gecode", "mznlib": str(library), "executable": found["executable"]}
    (folder / "gecode.msc").write_text(json.dumps(gecode))
    return {"Gecode": folder / "gecode.msc", "Secateur": minizinc.install(folder)}


def _modernised(standard, folder):
    """Debian's library predates the `fzn_` names, so MiniZinc would deny Gecode most of its propagators."""
    folder.mkdir(exist_ok=True)
    for path in (standard / "gecode").glob("redefinitions*.mzn"):
        (folder / path.name).write_text(path.read_text())
    for name, (native, *differences) in _FORWARDS.items():
        text = (standard / "std" / f"fzn_{name}.mzn").read_text()
        signature = re.sub(r"::\w+", "", re.search(rf"predicate fzn_{name}\(([^)]*)\)", text)[1])
        own_types, names = zip(*re.findall(r"(?:^|,)\s*([^:]+):\s*(\w+)", signature), strict=True)
        types, values = differences or (own_types, ", ".join(names))
        declared = ", ".join(f"{kind}: a{position}" for position, kind in enumerate(types))
        (folder / f"fzn_{name}.mzn").write_text(
            f"predicate {native}({declared});\npredicate fzn_{name}({signature}) = {native}({values.format(*names)});\n"
        )
    return folder


def executable(configuration):
    command = json.loads(Path(configuration).read_text())["executable"]
    return [command] if isinstance(command, str) else command


def flatten(configuration, stem, *arguments, timeout=None):
    """Writes stem.fzn and stem.ozn, and returns the first."""
    outputs = ["--fzn", f"{stem}.fzn", "--ozn", f"{stem}.ozn", "--output-mode", "dzn", "--output-objective"]
    command = ["minizinc", "--solver", configuration, "-c", *outputs, *arguments]
    subprocess.run(command, check=True, capture_output=True, timeout=timeout)
    return Path(f"{stem}.fzn")


def statistic(output, name):
    return float(re.findall(rf"%%%mzn-stat: {name}=(\S+)", output)[-1])
