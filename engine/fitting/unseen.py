"""What a fit may not conclude from the parts of a face that a photo does not show."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from ..geometry.mesh import closest_points
from ..landmarks.visibility import Visibility
from ..models.morphable import MorphableModel
from .points import PointModel
from .response import SECTORS, Response, response_of

# How wrong the detector may be about what it does not see. All are generous: results hardly depend on them.
_KEY_ERROR = 0.5  # in each key that cannot be read
_IDENTITY_ERROR = 3.0  # in standard deviations, in any change of identity that leaves the seen points alone
_SEEN_POINT_MM = 2.0  # what "alone" means there
_POINT_ERROR_MM, _POINT_ERROR_WIDTH_MM = 4.0, 14.0  # a smooth error of the unseen points, and its wavelength
_SPILL_MM = 6.0  # how far that error reaches into what is seen

# The parts in which each family of keys shows, by how its name begins. `{side}` is the key's own, or both.
_SHOWN_IN = {
    "eye": ("{side} eye",),
    "brow": ("{side} brow", "{side} eye"),  # a brow's height is read against its eye
    "cheekSquint": ("{side} cheek", "{side} eye", "mouth"),
    "cheekPuff": ("{side} cheek", "mouth"),
    "nose": ("nose",),
    "mouth": ("mouth",),
    "tongue": ("mouth",),
    "jaw": ("mouth",),
    # Under shut lips these show in the chin alone.
    "jawForward": ("chin",),
    "jawLeft": ("chin",),
    "jawRight": ("chin",),
    "mouthClose": ("chin",),
    "mouthShrugLower": ("chin",),
    "mouthRollLower": ("chin",),
}


def unseen_keys(names: Sequence[str], unseen_parts: Collection[str]) -> np.ndarray:
    """(keys,) bool: the expression keys that cannot be read, given `Visibility.unseen_parts`."""
    return np.array(
        [bool(unseen_parts) and not _parts(name).isdisjoint(unseen_parts) for name in names], bool
    )


def guessing_noise(model: MorphableModel, response: Response, visibility: Visibility) -> np.ndarray:
    """(readings, readings): a factor F of the covariance FFᵀ that guessed points add to the readings.

    The detector fills an unseen part with a plausible face, so its error there looks like another identity
    and expression. With that as noise, the part comes from the prior, or from another photo that shows it.
    """
    components, seen = len(model.identity), visibility.seen
    keys = response.shape[:, components:][:, unseen_keys(model.expression_names, visibility.unseen_parts)]
    covariance = _KEY_ERROR**2 * keys @ keys.T

    # What only the unseen points could have told: the posterior covariance without them, less that with all.
    basis = _identity_at_points(model) / _SEEN_POINT_MM
    partial, whole = (
        np.linalg.inv(np.tensordot(rows, rows, ((0, 1), (0, 1))) + np.eye(components))
        for rows in (basis[seen], basis)
    )
    identity = response.shape[:, :components]
    covariance = covariance + _IDENTITY_ERROR**2 * identity @ (partial - whole) @ identity.T

    squares = cdist(response.average, response.average, "sqeuclidean").astype(np.float32)
    errors = _POINT_ERROR_MM * np.exp(-squares[:, ~seen].min(1) / (2 * _SPILL_MM**2))
    kernel = np.outer(errors, errors) * np.exp(-squares / (2 * _POINT_ERROR_WIDTH_MM**2))
    readouts = np.ascontiguousarray(response.readout.reshape(len(keys), -1, 3).transpose(2, 0, 1))
    covariance += (readouts @ kernel @ readouts.transpose(0, 2, 1)).sum(0)
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(variances.clip(0))


@lru_cache(maxsize=2)
def _identity_at_points(model: MorphableModel) -> np.ndarray:
    """(POINTS, 3, components): how the skin under each of the detector's points moves with the identity."""
    frontal = response_of(model, SECTORS // 2)
    assert frontal
    under = closest_points(model.mean, model.part_triangles("skin"), frontal.average)
    return PointModel.at(model, under).basis[:, :, : len(model.identity)]


def _parts(key: str) -> set[str]:
    sides = [side for side in ("left", "right") if key.lower().endswith(side)] or ["left", "right"]
    families = (parts for start, parts in _SHOWN_IN.items() if key.startswith(start))
    return {part.format(side=side) for parts in families for part in parts for side in sides}
