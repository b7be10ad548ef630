"""From photos to a finished head. The buttons, the functions, the command and the batch all run `run_steps`.

Their defaults are in docs/fitting.md.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ..fitting.gathering import LandmarkSource
from ..fitting.views import View
from ..hair.skull import check_scalp
from ..models.morphable import MorphableModel
from ..progress import Job, stage
from ..threads import on_one_thread
from .solution import HeadOptions, Solution, Source
from .steps import STEPS, Changes

__all__ = ["HeadOptions", "HeadPart", "Solution", "Source", "run_steps", "solve_head", "solve_photos"]
_BETWEEN_STEPS = {"appearance", "shots", "found_hair", "worn"}  # large, and of no use to the scene


class HeadPart(NamedTuple):
    """A finished part of a head, such as its shape or its hair."""

    name: str
    changes: Changes

    def added_to(self, solution: Solution) -> Solution:
        return replace(solution, **self.changes)


@on_one_thread
def run_steps(
    model: MorphableModel, solution: Solution, deliver: Callable[[HeadPart], None] = lambda _: None
) -> Job[Solution]:
    """Run the steps that `solution.options` ask for. `deliver` gets each part as soon as it is finished."""
    if solution.options.hair:
        check_scalp(model)
    total, done = sum(step.effort for step in STEPS if step.is_wanted(solution)) or 1, 0.0
    kept_back = _BETWEEN_STEPS if solution.sources else _BETWEEN_STEPS | {"views"}  # the caller has its own
    for name, steps in groupby(STEPS, lambda step: step.part):
        made: Changes = {}
        for step in steps:
            if step.is_wanted(solution):
                start, done = done, min(done + step.effort / total, 1.0)
                changes = yield from stage(step.run(model, solution), start, done)
                solution = replace(solution, **changes)
                made |= {field: value for field, value in changes.items() if field not in kept_back}
        if made:
            deliver(HeadPart(name, made))
    return solution


def solve_head(
    model: MorphableModel, views: Sequence[View], options: HeadOptions, shape_only: Collection[int] = ()
) -> Job[Solution]:
    """Make a head from one person's views."""
    return run_steps(model, Solution(options, views=views, shape_only=shape_only))


def solve_photos(
    model: MorphableModel,
    paths: Sequence[Path],
    landmarks: Sequence[LandmarkSource | None],
    options: HeadOptions,
) -> Job[Solution]:
    """Make a head from photo files, each with its landmarks, or with None to detect them."""
    return run_steps(model, Solution(options, [Source(*one) for one in zip(paths, landmarks, strict=True)]))
