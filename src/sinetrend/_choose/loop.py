"""The loop: price every move, solve the most promising, and go on until none pays."""

import math
from collections.abc import Callable, Iterable, Iterator

from sinetrend._choose.choice import Candidate
from sinetrend._choose.moves import UNPRICED, Proposal, breaks, further, harmonics, motion, trend
from sinetrend._choose.principles import keeps_its_line, takes_the_ringing
from sinetrend._choose.settle import Scored, by_score, settle
from sinetrend._choose.task import Task
from sinetrend._errors import FitError
from sinetrend._progress import report
from sinetrend._solve.solution import Solution

Move = Callable[[Task, Solution], Iterator[Proposal]]
Log = list[Candidate]
"""The models that were compared."""
MOVES: tuple[Move, ...] = (
    harmonics.count,
    harmonics.lower_fundamental,
    motion.motion,
    motion.level,
    breaks.fewer_breaks,
    further.further_tones,
    trend.jumps,
    trend.local_knots,
    trend.simpler,
)
"""A new move is a function in `moves/` that yields proposals, and one more entry here."""
_RIVALS = 3
"""Proposals that are solved side by side, if their prices are within a factor of two."""
_UPHEAVAL = 0.3
"""A gain of so much a sample changes the residual enough to try again what has failed."""
_KEPT = 0.1
"""A move that gains less than this share of its price is not tried again."""
_MOST_ROUNDS = 24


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
    size = task.samples.observations
    for _ in range(_MOST_ROUNDS):
        waiting = [each for each in priced(task, best.solution, moves) if each.name not in failed]
        paying: list[Scored] = []
        while waiting and not paying:
            batch = rivals(waiting)
            waiting = [each for each in waiting if each not in batch]
            for proposal in batch:
                scored = _tried(task, best, proposal, log)
                paying += filter(None, [scored])
                price = proposal.gain if proposal.gain > 2 * UNPRICED else _KEPT * size
                if not scored or best.score - scored.score < _KEPT * price:
                    failed.add(proposal.name)
        if not paying:
            break
        new = min(paying, key=by_score)
        if best.score - new.score > _UPHEAVAL * size:
            failed &= {each.name for each in batch}
        best = new
    log.append(Candidate.of(*best))
    return best


def _tried(task: Task, best: Scored, proposal: Proposal, log: Log) -> Scored | None:
    """The solved proposal, if it pays."""
    report(f"{len(log)} models compared; trying {proposal.name}")
    try:
        scored = settle(task, proposal.build(), best.score)
    except FitError:  # a proposal that cannot be solved is no proposal
        return None
    pays, old, new = scored.score < best.score - 1, best.solution, scored.solution
    if proposal.moved is not None and scored.score < math.inf:
        if takes_the_ringing(old, new):
            pays = True
        elif not keeps_its_line(old, new, proposal.moved):
            return None
    log.append(Candidate.of(*scored))
    return scored if pays else None
