"""Random `.csp` models, with their meaning worked out directly from the definitions."""

import functools
import itertools
import operator
import random

import secateur as sc

TABLE = (2, 0, -1)
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
COMPARISONS = {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}


def read(tmp_path, text):
    (tmp_path / "model.csp").write_text(text)
    return sc.read(tmp_path / "model.csp")


def text_of(term):
    match term:
        case int() | str():
            return str(term)
        case ("if", *parts):
            return "(if {} then {} else {})".format(*map(text_of, parts))
        case ("T", index):
            return f"T[{text_of(index)}]"
        case (name, operand):
            return f"({name} {text_of(operand)})"
        case (name, left, right):
            return f"({text_of(left)} {name} {text_of(right)})"


def evaluator(letter_at):
    @functools.cache
    def value(term, time):
        """None stands for no value."""
        match term:
            case int():
                return term
            case str():
                return letter_at(time)[term]
            case ("first", operand):
                return value(operand, 0)
            case ("next", operand):
                return value(operand, time + 1)
            case ("@", operand, fixed):
                return value(operand, fixed)
            case ("fby", head, tail):
                return value(tail, time - 1) if time else value(head, 0)
        name, first = term[0], value(term[1], time)
        if first is None:
            return None
        if name == "if":
            return value(term[2] if first else term[3], time)
        if len(term) == 2:
            return {"abs": abs(first), "not": int(not first), "T": dict(enumerate(TABLE)).get(first)}[name]
        if (name, bool(first)) in (("and", False), ("or", True), ("->", False)):
            return int(name != "and")
        second = value(term[2], time)
        if second is None or (name in "/%" and second == 0):
            return None
        if name in "/%":
            return int(first / second) if name == "/" else first - second * int(first / second)
        if name in COMPARISONS:
            return int(getattr(operator, name)(first, second))
        return ARITHMETIC[name](first, second) if name in ARITHMETIC else int(bool(second))

    return value


class Case:
    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        self.ranges = {"x": rng.choice([(0, 1), (0, 2), (-1, 1)]), "y": (0, 1)}
        kinds = ["le", "ge", "ne", "eq", "lt", "->", "until", "until"]
        self.constraints = [(rng.choice(kinds), self.term(3), self.term(2)) for _ in range(rng.randint(1, 2))]
        lines = [f"var {name} : [{lo}, {hi}];" for name, (lo, hi) in self.ranges.items()]
        lines.append(f"arr T : {{{', '.join(map(str, TABLE))}}};")
        lines += [
            f"{text_of(a)} {COMPARISONS.get(kind, kind)} {text_of(b)};" for kind, a, b in self.constraints
        ]
        self.text = "\n".join(lines)
        values = (range(lo, hi + 1) for lo, hi in self.ranges.values())
        self.letters = [dict(zip(self.ranges, each, strict=True)) for each in itertools.product(*values)]

    def term(self, depth):
        rng = self.rng
        if depth == 0 or rng.random() < 0.2:
            return rng.choice(["x", "x", "y", "y", rng.randint(-1, 2)])
        name = rng.choice(
            [
                "first",
                "next",
                "next",
                "@",
                "fby",
                "fby",
                "abs",
                "not",
                "T",
                "if",
                "and",
                "or",
                *"+-*/%",
                "eq",
                "gt",
            ]
        )
        if name == "@":
            return (name, self.term(depth - 1), rng.randint(0, 2))
        arity = 1 if name in ("first", "next", "abs", "not", "T") else 3 if name == "if" else 2
        return (name, *(self.term(depth - 1) for _ in range(arity)))

    def lasso(self):
        return tuple(self.rng.choices(self.letters, k=self.rng.randint(least, 3)) for least in (0, 1))

    def time(self, prefix, cycle):
        """When the last goal is met, or None if this is no solution."""
        value = evaluator(
            lambda time: prefix[time] if time < len(prefix) else cycle[(time - len(prefix)) % len(cycle)]
        )
        times, latest = range(len(prefix) + len(cycle) + 4), 0
        for kind, left, right in self.constraints:
            if kind == "until":
                met = next((time for time in times if value(right, time)), None)
                if met is None or not all(value(left, time) for time in range(met)):
                    return None
                latest = max(latest, met)
            elif not all(value((kind, left, right), time) for time in times):
                return None
        return latest
