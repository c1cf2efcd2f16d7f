"""The flags of `fzn-secateur`."""

from __future__ import annotations

from secateur import __version__

TYPE_CHECKING = False
if TYPE_CHECKING:
    import argparse

# The short and the long name, what follows the flag, and the help.
_FLAGS = (
    ("-a", "--all-solutions", None, "print every solution, or every improving one"),
    ("-i", "--intermediate", None, "print every improving solution"),
    ("-n", "--num-solutions", "N", "print at most N solutions; 0 means all"),
    ("-f", "--free-search", None, "take the search annotations as advice only"),
    ("-p", "--parallel", "N", "threads"),
    ("-r", "--random-seed", "SEED", "seed of the random choices"),
    ("-t", "--time-limit", "MS", "milliseconds, reading included"),
    ("-s", "--statistics", None, "print statistics"),
    ("-v", "--verbose", None, "show progress on standard error"),
    (None, "--no-learning", None, "follow the search annotations without learning clauses"),
    (None, "--log", None, "write what the solver does to standard error"),
    (None, "--tune", "NAME=VALUE", "switch or set a part of the solver"),
)


class Options:
    file = ""
    all_solutions = intermediate = free_search = statistics = verbose = no_learning = log = False
    tune: list[str] | None = None
    num_solutions: int | None = None
    parallel = 1
    random_seed = time_limit = 0


def parse(arguments: list[str]) -> Options:
    return _as_minizinc_writes(arguments) or parser().parse_args(arguments, Options())


def _as_minizinc_writes(arguments: list[str]) -> Options | None:
    """Reads separate flags and then a file. Importing `argparse` takes longer than solving a small model."""
    if not arguments or arguments[-1].startswith("-"):
        return None
    options, words = Options(), iter(arguments[:-1])
    options.file = arguments[-1]
    for word in words:
        flag = next((flag for flag in _FLAGS if word in flag[:2]), None)
        if flag is None or word == "--tune":
            return None
        number = next(words, "") if flag[2] else None
        if number is not None and not (number.isdecimal() and len(number) < 30):
            return None
        setattr(options, flag[1][2:].replace("-", "_"), number is None or int(number))
    return options


def parser() -> argparse.ArgumentParser:
    import argparse

    def count(text: str) -> int:
        if not text.isdecimal():
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
        return int(text)

    parser = argparse.ArgumentParser(prog="fzn-secateur", description="Solves FlatZinc, as text or JSON.")
    parser.add_argument("file")
    for short, long, value, text in _FLAGS:
        names = [short, long] if short else [long]
        if value is None:
            parser.add_argument(*names, action="store_true", help=text)
        elif long == "--tune":
            parser.add_argument(*names, action="append", metavar=value, help=text)
        else:
            parser.add_argument(*names, type=int if value == "SEED" else count, metavar=value, help=text)
    parser.add_argument("--version", action="version", version=f"fzn-secateur {__version__}")
    return parser
