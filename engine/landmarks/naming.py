"""Named landmarks from the detector's points."""

from .detection import Detection
from .files import Landmarks
from .tables import detector_tables


def named_landmarks(detection: Detection) -> Landmarks:
    """The 68, and the pupils, nose wings, glabella and chin; the detector does not see ears."""
    tables = detector_tables()
    points = tables.naming @ detection.points[:, :2]
    return {name: (x, y) for name, (x, y) in zip(tables.names, points.tolist(), strict=True)}
