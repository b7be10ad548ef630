"""The face in the viewport's corner that shows which landmark comes next."""

import textwrap

import bpy
import gpu
import numpy as np
from gpu_extras.presets import draw_texture_2d

from ...engine.appearance.shading import render
from ...engine.geometry.camera import orbit_camera
from ...engine.landmarks.names import LANDMARKS
from ...engine.models.files import built_in_model
from ...tasks.landmarks.placing import Placing
from ..base.drawing import DARK, NEXT, PLACED, WHITE, draw_box, draw_dots, draw_label, ui_scale

_PICTURE, _SIDE, _MARGIN, _LINE = 390, 260, 12, 17  # pixels
_YAWS = {"profile_left": -90.0, "profile_right": 90.0}


class Diagram:
    """Draws itself in `area` until it is closed."""

    def __init__(self, placing: Placing, landmark_set: str, area: bpy.types.Area) -> None:
        model = built_in_model()
        points = model.mean_landmarks(*placing.names)
        middle = (points.min(0) + points.max(0)) / 2
        camera = orbit_camera(_PICTURE, _YAWS.get(landmark_set, 0.0), span=190, target=tuple(middle))
        picture = render(model, model.mean, camera, (_PICTURE, _PICTURE))[::-1] / 255
        self._pixels = np.dstack([picture, np.ones(picture.shape[:2])]).astype(np.float32).ravel()
        self._places = camera.project(points) / _PICTURE * (1, -1) + (0, 1)
        self._placing, self._area, self._texture = placing, area, None
        self._handler = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_PIXEL")
        area.tag_redraw()

    def close(self) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._handler, "WINDOW")

    def _draw(self) -> None:
        placing, name = self._placing, self._placing.current
        if bpy.context.area != self._area or name is None:
            return
        if self._texture is None:
            content = gpu.types.Buffer("FLOAT", len(self._pixels), self._pixels)
            self._texture = gpu.types.GPUTexture((_PICTURE, _PICTURE), format="RGBA16F", data=content)
        side, margin, line = (length * ui_scale() for length in (_SIDE, _MARGIN, _LINE))
        x, y = 5 * margin, 2 * margin + 4.5 * line
        draw_box(x - margin, margin, side + 2 * margin, side + y + 1.5 * line, DARK)
        draw_texture_2d(self._texture, (x, y), side, side)
        places = self._places * side + (x, y)
        done = np.array([other in placing.placed for other in placing.names])
        draw_dots(places[~done], 2, WHITE)
        draw_dots(places[done], 2, PLACED)
        draw_dots(places[[placing.index]], 6, NEXT)
        title = f"{placing.index + 1} of {len(placing.names)}:  {name.replace('_', ' ')}"
        draw_label(title, x, y + side + 0.6 * line, 15, NEXT)
        for number, text in enumerate(textwrap.wrap(LANDMARKS[name].hint, 42), 1):
            draw_label(text, x, y - number * line)
        for lines, text in ((3.5, "Click: place     Space: skip"), (4.5, "Backspace: back     Enter: done")):
            draw_label(text, x, y - lines * line, 11, (0.7, 0.7, 0.7, 1.0))
