"""Quick refits while a landmark is dragged, which a cancelled drag takes back."""

from dataclasses import replace
from typing import Any

from bpy.types import Object

from ...engine.fitting.holding import with_the_rest_held
from ...engine.fitting.photo_fit import fit_photos
from ...scene.fitting import refinement_of, write_fit
from ...scene.fitting.states import FitState, evidence_of, read_state, write_state
from ...scene.landmarks import read_view
from ...scene.models.head import head_model
from ..landmarks.evidence import fit_options
from .reports import last_fit

_MOST_STATES = 1000  # half a minute of dragging; each may hold 160 kB of detail


def refit(head: Object, neutral: bool = False, **arguments: Any) -> None:
    """One step from the head's last fit. What Refine found and what the artist set since stay."""
    (photos, last), options = last_fit(head, as_fitted=True), fit_options(**arguments)
    refinement = refinement_of(head)
    options = replace(options, eta=last.eta if options.eta is None else options.eta)
    model, views = head_model(head), [read_view(photo) for photo in photos]
    fit = fit_photos(model, views, options, last, refinement)
    if refinement is not None:  # then ears, skull and neck were fitted to the photos
        fit = with_the_rest_held(model, views, last, fit)
    write_fit(head, photos, fit, neutral, keep_edits=True, refinement=refinement, quick=True)


class LiveRefit:
    """The states that dragging has taken a head through, by where its landmarks were.

    Blender does not say that a drag was cancelled; it only puts the landmark back.
    """

    def __init__(self) -> None:
        self._states: dict[tuple[str, ...], FitState] = {}
        self._last: FitState | None = None

    def follow(self, head: Object, **arguments: Any) -> None:
        """Refit to the landmarks as they are, or return to the state that the head had with them."""
        head_model(head)  # refuses a damaged head
        now = read_state(head)
        if now != self._last:  # the artist has changed the head, so earlier states are not to come back
            self._states.clear()
        elif self._last and now.detail == self._last.detail:
            now = replace(now, detail=self._last.detail)  # one copy for all steps
        if len(self._states) < _MOST_STATES:
            self._states[tuple(fit["evidence"] for fit in now.fits[1:])] = now
        self._last = now
        if earlier := self._states.get(evidence_of(head)):
            write_state(head, earlier)
        else:
            refit(head, **arguments)
        after = read_state(head)
        self._last = replace(after, detail=now.detail) if after.detail == now.detail else after
