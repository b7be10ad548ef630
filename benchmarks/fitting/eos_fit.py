"""eos (Huber et al. 2016) with the Surrey face model, as its own demo runs it."""

from collections.abc import Callable
from functools import cache
from typing import Any

import eos
import numpy as np

from ...engine.landmarks.files import Landmarks
from ...engine.landmarks.names import IBUG_68
from ..shared_data import DATA


def _path(name: str) -> str:
    return str(DATA / "eos" / name)


@cache
def _model() -> Any:
    shape = eos.morphablemodel.load_model(_path("sfm_shape_3448.bin"))
    return eos.morphablemodel.MorphableModel(
        shape.get_shape_model(),
        eos.morphablemodel.load_blendshapes(_path("expression_blendshapes_3448.bin")),
        color_model=eos.morphablemodel.PcaModel(),
        vertex_definitions=None,
        texture_coordinates=shape.get_texture_coordinates(),
    )


def prepared_fit(landmarks: Landmarks, size: tuple[int, int]) -> Callable[[], Any]:
    """The fit alone, with everything loaded; it returns eos's mesh."""
    arguments = (
        _model(),
        [eos.core.Landmark(str(number), list(landmarks[name])) for number, name in enumerate(IBUG_68, 1)],
        eos.core.LandmarkMapper(_path("ibug_to_sfm.txt")),
        *size,
        eos.morphablemodel.load_edge_topology(_path("sfm_3448_edge_topology.json")),
        eos.fitting.ContourLandmarks.load(_path("ibug_to_sfm.txt")),
        eos.fitting.ModelContour.load(_path("sfm_model_contours.json")),
    )
    return lambda: eos.fitting.fit_shape_and_pose(*arguments)[0]


def eos_mesh(landmarks: Landmarks, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    mesh = prepared_fit(landmarks, size)()
    return np.array(mesh.vertices), np.array(mesh.tvi)
