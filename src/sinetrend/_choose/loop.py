"""The loop: price every move, solve the most promising, and go on until none pays."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sinetrend._base.errors import FitError
from sinetrend._base.progress import report
from sinetrend._choose.choice import Candidate
from sinetrend._choose.family import completes_a_season
from sinetrend._choose.moves import (
    UNPRICED,
    Proposal,
    breaks,
    further,
    harmonics,
    motion,
    slips,
    trend,
)
from sinetrend._choose.principles import is_owed
from sinetrend._choose.score import CLOSE
from sinetrend._choose.settle import Scored, settle
from sinetrend._choose.task import Task
from sinetrend._solve.solution import Solution

Move = Callable[[Task, Solution], Iterator[Proposal]]
Log = list[Candidate]
"""The models that were compared."""
MOVES: tuple[Move, ...] = (
    harmonics.count,
    harmonics.lower_fundamental,
    motion.motion,
    motion.level,
    slips.slips,
    motion.less_motion,
    breaks.fewer_breaks,
    further.further_tones,
    trend.jumps,
    trend.local_knots,
    trend.simpler,
)
"""A new move is a function in `moves/` that yields proposals, and one more entry here."""
_RIVALS = 3
"""Proposals that are solved side by side, if their prices are within a factor of two."""
_KEPT = 0.1
"""A move that gains less than this share of its price is not tried again."""
_MOST_ROUNDS = 24


class _Gain(NamedTuple):
    """What a solved proposal achieves."""

    is_owed: bool
    """If so, the best of its kind goes first, or the trend would follow a fault current."""
    is_motion: bool
    points: float
    """Off the score."""
    scored: Scored


def priced(task: Task, solution: Solution, moves: Iterable[Move]) -> list[Proposal]:
    """The proposals that should pay, best first."""
    found = (proposal for move in moves for proposal in move(task, solution))
    return sorted((each for each in found if each.gain > 0), key=lambda each: -each.gain)


def rivals(proposals: list[Proposal]) -> list[Proposal]:
    """The first few. They may be different accounts of one misfit, which only solving can rank."""
    close = [each for each in proposals[:_RIVALS] if each.gain >= proposals[0].gain / 2]
    return close + [each for each in proposals[len(close) :] if each.is_rival]


def climb(task: Task, best: Scored, log: Log, moves: Iterable[Move] = MOVES) -> Scored:
    """The model from which no move pays."""
    failed: set[str] = set()
    live = moves
    for _ in range(_MOST_ROUNDS):
        offers = {move: priced(task, best.solution, (move,)) for move in live}
        waiting = [each for own in offers.values() for each in own if each.name not in failed]
        if not (gain := _first_to_pay(task, best, waiting, failed, log)):
            break
        best = gain.scored
        # A slight gain leaves the residual as it was, so moves that had nothing to offer rest.
        live = [move for move in offers if offers[move]] if 0 < gain.points < CLOSE else moves
    log.append(Candidate.of(*best))
    return best


def _first_to_pay(
    task: Task, best: Scored, waiting: list[Proposal], failed: set[str], log: Log
) -> _Gain | None:
    """The best of the first few proposals of which any pays. The others are added to `failed`."""
    waiting = sorted(waiting, key=lambda each: -each.gain)
    while waiting:
        batch, paying = rivals(waiting), list[_Gain]()
        waiting = [each for each in waiting if each not in batch]
        for proposal in batch:
            gain = _tried(task, best, proposal, log)
            paying += filter(None, [gain])
            if not gain or gain.points < _least_gain(task, proposal):
                failed.add(proposal.name)
        if paying:
            is_due = any(gain.is_owed and gain.is_motion for gain in paying)
            return max(paying, key=lambda x: (x.is_owed or (x.is_motion and is_due), x.points))
    return None


def _least_gain(task: Task, proposal: Proposal) -> float:
    """For the move to be tried again."""
    is_priced = proposal.gain > 2 * UNPRICED
    return _KEPT * (proposal.gain if is_priced else _KEPT * task.samples.observations)


def _tried(task: Task, best: Scored, proposal: Proposal, log: Log) -> _Gain | None:
    """The solved proposal, if it pays."""
    report(f"{len(log)} models compared; trying {proposal.name}")
    try:
        new = settle(task, proposal.build(), best.score)
    except FitError:  # a proposal that cannot be solved is no proposal
        return None
    if new.score == math.inf or is_owed(task, new.solution, best.solution, is_motion=True):
        return None  # it is not allowed, or it gives the tone back to the noise
    tone = proposal.moved
    owed = is_owed(task, best.solution, new.solution, tone is not None or proposal.is_rival)
    owed |= proposal.name.startswith(harmonics.LOWER) and completes_a_season(
        best.solution, new.solution
    )
    log.append(Candidate.of(*new))
    points = best.score - new.score
    is_simpler = new.solution.rank < best.solution.rank  # and so wins a tie
    pays = points > (0 if is_simpler else 1)
    return _Gain(owed, tone is not None, points, new) if owed or pays else None
