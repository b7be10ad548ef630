"""From examples in head space to a model, with all that the report tells of it."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import LikenessError
from ...models.morphable import MorphableModel
from ...progress import Job, stage
from ..statistics.learner import Learned, learn_components
from ..statistics.ppca import Components
from ..statistics.seams import Seams
from ..statistics.validation import compactness, specificity, total_squares
from .examples import Examples, check_enough
from .labels import Label, learn_attributes
from .review import Review, learn_and_review

_COLOUR_COMPONENTS = 32
_LEAST_MM = 0.005  # by which a component must move the average vertex; files round more finely
_LEAST_COLOUR = 1e-4


@dataclass(frozen=True, eq=False)
class Training:
    model: MorphableModel
    shape: Learned
    compactness: np.ndarray
    specificity: np.ndarray
    examples: Examples  # all that were reviewed, with their holes filled
    reviews: list[Review]
    used: np.ndarray  # which of them are in the model


def build_model(
    name: str, examples: Examples, count: int, labels: dict[str, Label], drop_flagged: bool, notes: list[str]
) -> Job[Training]:
    """Learn at most `count` shape components, the attributes and the colours. Warnings go into `notes`."""
    shape, reviews = yield from stage(learn_and_review(examples, count), 0, 0.5 if drop_flagged else 0.8)
    used = np.array([not (drop_flagged and review.faults) for review in reviews])
    kept = examples if used.all() else examples.keeping(used)
    seams = Seams(examples.mesh.mean, examples.mesh.triangles)
    if not used.all():
        check_enough(len(kept.names), {})
        shape = yield from stage(
            learn_components(kept.vertices, kept.seen, count, seams, kept.guessed), 0.5, 0.8
        )
    mean, basis, noise, identities = shape.components
    rank = int((shape.components.variances > len(mean) * _LEAST_MM**2).sum())
    if not rank:
        raise LikenessError("The heads all have the same shape; give heads that differ")
    shape = shape._replace(components=Components(mean, basis[:rank], noise, identities[:, :rank]))
    attributes = learn_attributes(labels, kept.names, identities[:, :rank], kept.mesh.expression_names, notes)
    model = replace(kept.mesh, name=name, mean=mean, identity=basis[:rank], attributes=attributes)
    model = yield from stage(_with_colours(model, kept, min(count, _COLOUR_COMPONENTS), seams), 0.8, 1)
    squares = total_squares(kept.vertices, mean)
    curves = compactness(shape.components, squares), specificity(shape.components, squares)
    return Training(model, shape, *curves, examples, reviews, used)


def _with_colours(model: MorphableModel, examples: Examples, count: int, seams: Seams) -> Job[MorphableModel]:
    colours = examples.colours
    if not len(colours):
        return model
    if all(np.abs(own - colours[0]).max() < _LEAST_COLOUR for own in colours):
        return replace(model, colours=colours[0].copy())
    seen = examples.seen[examples.coloured]
    mean, basis, *_ = (yield from learn_components(colours, seen, count, seams, examples.guessed)).components
    return replace(model, colours=np.clip(mean, 0, 1), colour_basis=basis if len(basis) else None)
