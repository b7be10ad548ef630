"""Screenshots for the reference pages: placing landmarks, fitting a scan, and tracking."""

from pathlib import Path

import numpy as np

from ...engine.geometry.transforms import Similarity
from ...engine.models.files import built_in_model
from ...scene.base.units import AXES
from ..synthetic.films import filmed, write_movie
from ..synthetic.scanners import known_scan, write_ply
from .screenshots import open_application, visit


def draw(folder: Path) -> None:
    application, model = open_application(), built_in_model()
    upright = Similarity(0.001, AXES, np.zeros(3))
    damaged = known_scan(model, model.random_face(1), count=90_000, hole=12, cover=8, placement=upright)
    write_ply(application.folder / "scan.ply", damaged.scan)
    frames = filmed(model, seed=3, grain=2.0)[26:42]
    write_movie(application.folder / "clip.mp4", frames, frames[0].size)
    visit(application, ("placing", "scanning", "tracking"), folder)
