"""The blocks world, with the fewest actions.

A block that has to move does so once, to its final place, or twice, by way of the table. Making a final move is
never a mistake, so all there is to decide is which blocks move twice.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

import secateur as sc
from secateur import timelines
from secateur.models._planning import Action, PlanningProblem

MAX_BLOCKS = 2_000


class Blocks(PlanningProblem):
    """Rearranges towers of blocks with one hand, in the fewest actions.

    Args:
        initial: For each block, the block that it is on, or None for the table.
        goal: The same for some of the blocks. The others may end anywhere.
        clear: Blocks that must end with nothing on them.
        holding: A further block that is in the hand at first.
        hold: The block that must end in the hand.
        empty_hand: Whether the hand must end empty. If not, the last block may stay in it.
    """

    __module__ = "secateur.models"

    def __init__(
        self,
        initial: Mapping[str, str | None],
        goal: Mapping[str, str | None] | Iterable[tuple[str, str | None]],
        *,
        clear: Iterable[str] = (),
        holding: str | None = None,
        hold: str | None = None,
        empty_hand: bool = False,
    ) -> None:
        super().__init__()
        wishes = set(goal.items() if isinstance(goal, Mapping) else goal)
        self._under = dict(initial) | ({} if holding is None else {holding: None})
        self._goal, self._clear, self._hold = dict(wishes), set(clear), hold
        self._check_names(holding in initial)
        self._first_actions: list[Action] = []
        self._movers: list[str] = []
        # Those that have a goal, or that the goal wants clear or under another.
        named = {*self._goal, *self._goal.values(), *self._clear}
        is_consistent = len(wishes) == len(self._goal) and _are_towers(self._goal)
        if (
            not is_consistent
            or self._clear & {*self._goal.values()}
            or (hold is not None and (empty_hand or hold in named))
        ):
            self.model.add(sc.any())
            return
        if holding is not None:
            if holding not in named and hold in (holding, None) and not empty_hand and not self._misplaced():
                self._hold = None
            else:
                self._put_away(holding)
        if hold is None and not empty_hand:
            # A block that only covers one that should be clear can be taken last, and kept.
            settled = self._clear - set(self._misplaced())
            self._hold = next(
                (
                    block
                    for block, support in self._under.items()
                    if support in settled and block not in named
                ),
                None,
            )
        self._build()

    def _check_names(self, is_held_twice: bool) -> None:
        if len(self._under) > MAX_BLOCKS:
            raise sc.LimitError(f"there can be at most {MAX_BLOCKS:,} blocks, not {len(self._under):,}")
        named = [*self._under.values(), *self._goal, *self._goal.values(), *self._clear, self._hold]
        for block in named:
            if block is not None and block not in self._under:
                raise sc.ModelError(f"the block {block} has no initial place")
        if is_held_twice or not _are_towers(self._under):
            raise sc.ModelError("the initial places of the blocks do not form towers")

    def _misplaced(self) -> list[str]:
        """The blocks that every plan moves before its last action, each after those under it."""
        above = {support: block for block, support in self._under.items()}
        wanted = {support: block for block, support in self._goal.items()}
        movers: list[str] = []
        for bottom in (block for block, support in self._under.items() if support is None):
            block, support, must_move = bottom, None, False
            while True:
                must_move |= self._goal.get(block, support) != support
                if support is not None:
                    is_in_the_way = support == self._hold or (support in self._clear and block != self._hold)
                    must_move |= is_in_the_way or wanted.get(support, block) != block
                movers += [block] * must_move
                if block not in above:
                    break
                block, support = above[block], block
        return movers

    def _put_away(self, block: str) -> None:
        support = self._goal.get(block)
        if support is None or support in self._under.values() or support in self._misplaced():
            self._first_actions.append(Action("put-down", (block,)))
        else:
            self._first_actions.append(Action("stack", (block, support)))
            self._under[block] = support

    def _waits(self, movers: list[str]) -> NDArray[np.bool_]:
        """Whether one block's final move has to follow another's first, since that lies on its foundations."""
        number = {block: place for place, block in enumerate(movers)}
        waits = np.zeros((len(movers), len(movers)), bool)
        burden: dict[str, list[int]] = {}
        for block in movers[::-1]:
            support = self._under[block]
            if support is not None:
                burden[support] = [number[block], *burden.get(block, [])]
        wanted = {support: block for block, support in self._goal.items() if block in number}
        for base in (each for each in self._under if each not in number or self._goal.get(each) is None):
            row, support = np.zeros(len(movers), bool), base
            while support in wanted:
                row[burden.get(support, [])] = True
                support = wanted[support]
                waits[number[support]] = row
        return waits

    def _build(self) -> None:
        movers = self._misplaced()
        waits = self._waits(movers)
        # In a cycle of waiting, some block moves twice. Those in the most short cycles are tried first.
        is_self_blocking = waits.diagonal()
        mutual = waits & waits.T & ~is_self_blocking & ~is_self_blocking[:, None]
        order = np.lexsort((-mutual.sum(axis=1), ~is_self_blocking))
        self._movers = [movers[place] for place in order]
        m, count = self.model, len(movers)
        moves = m.horizon(count, 2 * count, name="moves")
        m.minimize(2 * moves + len(self._first_actions) + (self._hold is not None))
        self._block = m.int_timeline(moves, 0, max(count - 1, 0), name="block")
        self._is_final = m.bool_timeline(moves, name="is_final")
        self.search = m.forward(branch="min")
        if count:
            twice = m.int_var(is_self_blocking[order].astype(int), 1, name="twice")
            m.add(moves == count + twice.sum())
            self._bound(moves, twice, mutual[np.ix_(order, order)])
            self._constrain_moves(moves, twice)

    def _bound(self, moves: sc.Expr, twice: sc.Array, mutual: NDArray[np.bool_]) -> None:
        m, firsts, seconds = self.model, *np.nonzero(np.triu(mutual))
        if len(firsts) > 20 * len(twice):
            firsts, seconds = firsts[-20 * len(twice) :], seconds[-20 * len(twice) :]
        m.add(twice[firsts] + twice[seconds] >= 1)
        is_single, pairs = np.ones(len(twice), bool), []
        for pair in zip(firsts[::-1], seconds[::-1], strict=True):
            if is_single[list(pair)].all():
                is_single[list(pair)] = False
                pairs.append(sc.max(twice[list(pair)].sum(), 1))
        m.add(moves >= len(twice) + sc.sum(pairs, twice[is_single]))

    def _constrain_moves(self, moves: sc.Expr, twice: sc.Array) -> None:
        m, block, count = self.model, self._block, len(self._movers)
        moved = m.set_timeline(moves, count, initial=(), name="moved")
        placed = m.set_timeline(moves, count, initial=(), name="placed")
        i = m.steps(moves)
        number = {name: place for place, name in enumerate(self._movers)}
        above = {support: number[name] for name, support in self._under.items() if name in number}
        # The place `count` holds True: there is nothing to wait for.
        has_moved, is_placed = (sc.array([*each[i - 1].members, True]) for each in (moved, placed))
        supports = [self._goal.get(name) for name in self._movers]
        is_clear = has_moved[[above.get(name, count) for name in self._movers]]
        is_support_clear = has_moved[[count if each is None else above.get(each, count) for each in supports]]
        is_support_final = is_placed[
            [count if each is None else number.get(each, count) for each in supports]
        ]
        can_finish = is_clear & is_support_clear & is_support_final & ~placed[i - 1].members
        can_park = is_clear & ~moved[i - 1].members
        is_final, is_earlier = self._is_final[i], np.arange(count) < block[i]
        m.add(
            is_final == can_finish.any(),
            is_final.implies(can_finish[block[i]]),
            ~(can_finish & is_earlier),
            is_final | (can_park[block[i]] & (twice[block[i]] == 1)),
            (~is_final & can_park & is_earlier).implies(twice == 0),
            moved[i] == moved[i - 1] | {block[i]},
            placed[i].members == placed[i - 1].members | (is_final & (block[i] == np.arange(count))),
        )

    def _sizes(self) -> Mapping[str, int]:
        return {"blocks": len(self._under)}

    def _actions(self, result: timelines.Result) -> Iterator[tuple[str, Action]]:
        under = dict(self._under)

        def take(block: str) -> Action:
            support = under[block]
            return Action("pick-up", (block,)) if support is None else Action("unstack", (block, support))

        yield from ((action.arguments[0], action) for action in self._first_actions)
        for place, is_final in zip(result[self._block], result[self._is_final], strict=True):
            block = self._movers[place]
            yield block, take(block)
            support = under[block] = self._goal.get(block) if is_final else None
            yield (
                block,
                Action("put-down", (block,)) if support is None else Action("stack", (block, support)),
            )
        if self._hold is not None:
            yield self._hold, take(self._hold)


def _are_towers(under: Mapping[str, str | None]) -> bool:
    """Whether no block carries two, and none lies on itself by way of others."""
    stacked = {block: support for block, support in under.items() if support is not None}
    above = {support: block for block, support in stacked.items()}
    reached = 0
    for block in (support for support in above if support not in stacked):
        while block in above:
            block, reached = above[block], reached + 1
    return reached == len(stacked)
