"""Whether the photos of a fit show one person."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import fclusterdata

from ..errors import LikenessError
from ..landmarks.recognition import MOST_TURN_DEGREES, SAME_PERSON, face_descriptor
from ..models.morphable import MorphableModel
from .first_pose import head_pivot
from .response import bearing
from .views import PhotoFit, View

_DISPENSABLE_PARTS = {"forehead", "chin"}  # a face is still recognised without them


def mixed_people(model: MorphableModel, views: Sequence[View], fit: PhotoFit) -> str | None:
    """A warning that names the photos of somebody else, if `fit` was made from more than one person.

    Profiles, partly hidden faces and photos with no detection cannot be judged, and are never named.
    """
    judged = [
        (view.name, view.reading, view.detection)
        for view, fitted in zip(views, fit.views, strict=True)
        if view.reading and view.detection and fitted.camera and set(fitted.unseen) <= _DISPENSABLE_PARTS
        if abs(bearing(fitted.camera, head_pivot(model))) <= MOST_TURN_DEGREES
    ]
    if len(judged) < 2:
        return None
    try:
        judged = [(name, reading, face) for name, reading, face in judged if reading.recognisable(face)]
        descriptors = [face_descriptor(one.photo.image, face, one.detector) for _, one, face in judged]
    except LikenessError:  # stored detections still fit where the networks cannot run
        return None
    groups = [[judged[number][0] for number in group] for group in group_by_person(np.array(descriptors))]
    if len(groups) < 2:
        return None
    if len(groups[0]) == len(groups[1]):
        people = _listed([" with ".join(group) for group in groups])
        return f"{people} seem to show different people, so the head is a mix; keep one person's photos"
    odd = [name for group in groups[1:] for name in group]
    seems, them = ("seem", "them") if odd[1:] else ("seems", "it")
    return f"{_listed(odd)} {seems} to show somebody else, so the head is a mix; leave {them} out"


def group_by_person(descriptors: np.ndarray) -> list[list[int]]:
    """The rows of `descriptors` in groups, largest first, by average-linkage clustering."""
    if len(descriptors) < 2:
        return [[row] for row in range(len(descriptors))]
    labels = fclusterdata(descriptors, 1 - SAME_PERSON, "distance", "cosine", method="average")
    groups = [np.flatnonzero(labels == label).tolist() for label in dict.fromkeys(labels)]
    return sorted(groups, key=len, reverse=True)


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
