"""Constraints on streams, which take a value at every time for ever, solved into automata."""

from secateur.streams._automaton import Automaton, Controller
from secateur.streams._model import Model
from secateur.streams._operators import at, eventually, fby, first, next, until
from secateur.streams._result import Result
from secateur.streams._stepping import Stepper
from secateur.streams._trace import Trace

__all__ = [
    "Automaton",
    "Controller",
    "Model",
    "Result",
    "Stepper",
    "Trace",
    "at",
    "eventually",
    "fby",
    "first",
    "next",
    "until",
]
