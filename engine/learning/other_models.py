"""What a model from elsewhere must learn before photos can be fitted with it: the detector's response."""

from pathlib import Path

from ..errors import LikenessError
from ..fitting.response import Responses, attach_responses, load_responses, responses_of, save_responses
from ..landmarks.names import IBUG_68
from ..models.morphable import MorphableModel
from ..models.opening import Adapter
from ..progress import Job, Progress
from .guide import guide_model
from .preparation import prepare_model
from .realism import realism_gaps
from .responses import learn_responses
from .sightings import collect_sightings
from .translation import translate_model, translated_response

_MOST_RESIDUAL_MM = 2.5  # a model whose faces are further from any built-in face is rendered instead
_RENDERS_PER_COEFFICIENT, _LEAST_RENDERS = 15, 900
_LEAST_DETECTED = 0.7  # the share of renders; with fewer, the detector does not take the model for a face


def derive_responses(model: MorphableModel) -> Job[Responses]:
    """Work out how the detector responds to this model; nothing if it cannot see the model's faces.

    A model whose faces the built-in head can follow inherits the head's response, which rests on far more
    renders than anyone would wait for. Any other, a stylised one say, is rendered for a response of its own.
    """
    yield Progress(0, "Comparing the model with the built-in head")
    translation = translate_model(model)
    if translation.residual_mm < _MOST_RESIDUAL_MM:
        return tuple(translated_response(one, translation) for one in responses_of(guide_model()) or ())
    return (yield from render_responses(model))


def render_responses(model: MorphableModel, count: int | None = None) -> Job[Responses]:
    """Learn the response from `count` renders of the model's own faces."""
    count = count or max(
        _LEAST_RENDERS, _RENDERS_PER_COEFFICIENT * (len(model.identity) + len(model.expressions))
    )
    try:
        sightings = yield from collect_sightings(model, count)
    except LikenessError:  # no detector on this platform
        return ()
    if len(sightings) <= _LEAST_DETECTED * count:
        return ()
    return learn_responses(model, sightings, realism_gaps())


def _attach_cached_response(model: MorphableModel, cached: Path) -> Job[None]:
    try:
        responses = load_responses(cached, model)
    except LikenessError:  # not there yet, damaged, or of the model as it was before a change
        responses = yield from derive_responses(model)
        if responses:
            save_responses(responses, cached, model)
    if responses:
        attach_responses(model, responses)


def _has_landmarks(model: MorphableModel) -> bool:
    return {*IBUG_68, "pupil_left", "pupil_right", "glabella"} <= set(model.landmark_names)


ADAPTER = Adapter(IBUG_68, _has_landmarks, prepare_model, _attach_cached_response)
