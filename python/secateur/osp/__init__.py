"""Optimal search paths: the walk with the best chance of finding an object that drifts at random."""

from secateur._core.osp import SCALE
from secateur.osp._data import RandomWalk, Searcher, random_walk
from secateur.osp._grid import grid
from secateur.osp._model import Model
from secateur.osp._problem import Problem
from secateur.osp._result import Evaluation, Result

__all__ = [
    "SCALE",
    "Evaluation",
    "Model",
    "Problem",
    "RandomWalk",
    "Result",
    "Searcher",
    "grid",
    "random_walk",
]
