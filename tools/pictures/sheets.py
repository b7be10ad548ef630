"""Contact sheets of sliders, presets and random faces, drawn without Blender."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from ...engine.appearance.colour import colour_model
from ...engine.appearance.shading import render
from ...engine.editing.expressions import PRESETS, fitted_expressions, preset_values
from ...engine.editing.sliders import attribute_sliders
from ...engine.geometry.camera import orbit_camera
from ...engine.models.files import built_in_model
from ...engine.models.morphable import MorphableModel, combine
from ...tasks.base import colour_stream

_CELL, _PRESET_CELL = (120, 140), (190, 220)
# The landmark in the middle of the picture and the millimetres that it spans.
_CLOSE_UPS = {"Eyes": ("nose_root", 125), "Nose": ("nose_bridge_lower", 135), "Mouth": ("lip_upper", 135)}
_FROM_THE_SIDE = ("slope", "depth", "hook", "projection", "nose_tilt", "bridge", "ear_size", "nose_length")


def _cell(
    model: MorphableModel,
    vertices: np.ndarray,
    yaw: float,
    target: np.ndarray,
    span: float,
    size: tuple[int, int] = _CELL,
) -> Image.Image:
    """Drawn at twice the size, for smooth edges."""
    width, height = size
    camera = orbit_camera(2 * height, yaw, span=span, target=tuple(target))
    picture = render(
        model, vertices, camera.cropped(np.array([height - width, 0]), 1), (2 * width, 2 * height)
    )
    return Image.fromarray(picture).reduce(2)


def _sheet(groups: dict[str, list[Image.Image]], columns: int) -> Image.Image:
    first = next(iter(groups.values()))
    width, height = first[0].width * len(first) + 4, first[0].height + 16
    sheet = Image.new("RGB", (width * columns, height * -(-len(groups) // columns)), (24, 24, 24))
    for number, (label, cells) in enumerate(groups.items()):
        left, top = number % columns * width + 2, number // columns * height
        ImageDraw.Draw(sheet).text((left + 2, top + 1), label, font_size=12)
        for place, cell in enumerate(cells):
            sheet.paste(cell, (left + place * cell.width, top + 16))
    return sheet


def slider_sheet(model: MorphableModel, face: np.ndarray) -> Image.Image:
    groups = {}
    for name, slider in attribute_sliders(model).items():
        yaw = 65 if name.endswith(_FROM_THE_SIDE) else 20 if slider.group == "Person" else 0
        landmark, span = _CLOSE_UPS.get(slider.group, ("", 270))
        target = (
            model.landmark_points(landmark).on(face)[0] - (0, 0, 20) if landmark else np.array([0, 22, 25])
        )
        ends = [face + combine(end * slider.direction, model.identity) for end in (slider.low, slider.high)]
        groups[f"{name}  {slider.low:g} to {slider.high:g}"] = [
            _cell(model, end, yaw, target, span) for end in ends
        ]
    return _sheet(groups, 5)


def preset_sheet(model: MorphableModel, face: np.ndarray) -> Image.Image:
    keys = fitted_expressions(model, face)
    poses = {name: combine(np.array(list(preset_values(model, name).values())), keys) for name in PRESETS}
    target = np.array([0, -5, 70])
    return _sheet(
        {name: [_cell(model, face + pose, 10, target, 185, _PRESET_CELL)] for name, pose in poses.items()}, 6
    )


def face_sheet(model: MorphableModel, columns: int, rows: int, coloured: bool) -> Image.Image:
    side = 1360 // columns
    camera, pictures = orbit_camera(2 * side, 20, span=300, target=(0, 5, 25)), []
    for seed in range(columns * rows):
        face, colours = model.random_face(seed), colour_model(model)
        albedo = colours.vertex_colours(colours.random(face, colour_stream(seed))) if coloured else None
        pictures.append(render(model, model.vertices(face), camera, (2 * side,) * 2, albedo))
    grid = np.vstack([np.hstack(pictures[row * columns : (row + 1) * columns]) for row in range(rows)])
    return Image.fromarray(grid).reduce(2)


def draw(folder: Path) -> None:
    model = built_in_model()
    slider_sheet(model, model.mean).save(folder / "editing-sliders.jpg", quality=80)
    preset_sheet(model, model.mean).save(folder / "editing-presets.jpg", quality=85)
    face_sheet(model, 8, 3, coloured=False).save(folder / "likeness-random-faces.jpg", quality=80)
    face_sheet(model, 8, 1, coloured=True).save(folder / "appearance-colours.jpg", quality=85)
