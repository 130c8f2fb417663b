"""How a model is chosen: from the best start, take the best move until none pays."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

from sinetrend._choose.choice import Candidate
from sinetrend._choose.moves import further, harmonics, motion, path, trend
from sinetrend._choose.settle import Scored, settle
from sinetrend._choose.task import Task
from sinetrend._errors import FitError
from sinetrend._model.model import Model
from sinetrend._progress import report
from sinetrend._solve.solution import Solution

Move = Callable[[Task, Solution], Iterator[Model]]
Log = list[Candidate]
"""The models that were compared."""
_FIRST = "a lower fundamental"
"""Tried before the others, which would else spend all the harmonics that are allowed."""
_NOTICEABLE, _SHORT = 0.02, 4000
"""A gain of less than this a sample, beyond a short record's, changes no other move's chances."""
_MOST_ROUNDS = 40


def _each_tone(move: Callable[[Task, Solution, int], Iterator[Model]]) -> Move:
    return lambda task, solution: (
        model for tone in range(len(solution.waves)) for model in move(task, solution, tone)
    )


def _once_more(task: Task, solution: Solution) -> Iterator[Model]:
    """The same model, so that no move gets the credit for what further steps alone would gain."""
    if solution.model.noise is not None and any(wave.splines for wave in solution.waves):
        yield solution.model


MOVES: dict[str, Move] = {
    "further steps": _once_more,
    "more harmonics": _each_tone(harmonics.more_harmonics),
    "fewer harmonics": _each_tone(harmonics.fewer_harmonics),
    "a lower fundamental": _each_tone(harmonics.lower_fundamental),
    "more motion": _each_tone(motion.motion),
    "a smoother path": _each_tone(path.smoother_path),
    "plainer noise": motion.plainer_noise,
    "less motion": _each_tone(motion.less_motion),
    "a further tone": further.further_tone,
    "further decays": further.further_decays,
    "sidebands": further.sidebands,
    "no further tone": _each_tone(further.no_further_tone),
    "jumps": trend.jumps,
    "local knots": trend.local_knots,
    "no local knots": trend.no_local_knots,
    "a stiffer trend": trend.stiffer,
}


def _margin(best: Scored, move: str) -> float:
    """What a move must gain in the score.

    Curves in coloured noise are solved only roughly, which leaves a long record's score uncertain.
    That doubt is no reason to keep a curve.
    """
    model, samples = best.solution.model, best.solution.samples
    rough = bool(model.splines[1:] and model.noise) and move != "less motion"
    return 1 + rough * (samples.observations // samples.parts) / 1000


def climb(task: Task, best: Scored, log: Log, moves: Collection[str] = MOVES) -> Scored:
    """Take the best move until none pays. One that did not waits until another has paid well."""
    active, size = {_FIRST} & set(moves), task.samples.observations // task.samples.parts
    waiting = set(moves) - active
    for _ in range(_MOST_ROUNDS):
        tried: list[tuple[Scored, str]] = []
        for name in (name for name in MOVES if name in active):
            report(f"{len(log) + len(tried)} models compared; trying {name}")
            with suppress(FitError):  # a proposal that cannot be solved is no proposal
                tried += [
                    (settle(task, model, best.score), name)
                    for model in MOVES[name](task, best.solution)
                ]
        log += [Candidate.of(*scored) for scored, _ in tried]
        paying = [pair for pair in tried if pair[0].score < best.score - _margin(best, pair[1])]
        paying.sort(key=lambda pair: pair[0].score)
        active = {name for _, name in paying}
        if paying and best.score - paying[0][0].score > (size - _SHORT) * _NOTICEABLE:
            waiting = set(moves) - active
        elif paying:
            active.remove(paying[0][1])
        best = paying[0][0] if paying else best
        if not active:
            active, waiting = waiting, set()
        if not active:
            break
    log.append(Candidate.of(*best))
    return best
