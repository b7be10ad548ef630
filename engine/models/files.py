"""The model file: an `.npz` of plain arrays with a JSON header (see docs/formats.md)."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import LikenessError
from ..files.storage import holds_numbers, read_archive, write_archive
from ..files.text import plain_text
from ..geometry.mesh import SurfacePoints
from . import bundles
from .morphable import BASIC_PARTS, PARTS, RESERVED_NAMES, Attribute, Control, MorphableModel, is_slider_name

FORMAT = "Likeness model"
VERSION = 2  # adds controls, smooth parts, and the parts after BASIC_PARTS
ASSETS = bundles.ASSETS
BUILT_IN = bundles.bundle(bundles.FIRST).shapes
_OPTIONAL = ("uvs", "mirror", "colours", "colour_basis")
_WAVELETS = "wavelets_"
_STEP_MM = 1 / 1024  # bases are stored as whole multiples of this, which compress well
_built_in: dict[Path, MorphableModel] = {}


def save_model(model: MorphableModel, path: Path) -> None:
    """Write the model, as version 1 if it uses nothing newer, so that earlier releases can read it."""
    step = max(
        _STEP_MM, *(float(np.abs(b).max(initial=0)) / 32767 for b in (model.identity, model.expressions))
    )
    header = {
        "name": model.name,
        "basis_step_mm": step,
        "expressions": model.expression_names,
        "landmarks": model.landmark_names,
        "attributes": [
            {"name": name, "average": a.average, "step": a.step, "unit": a.unit}
            for name, a in model.attributes.items()
        ],
    }
    arrays = {
        "mean": model.mean.astype(np.float32),
        "identity": np.rint(model.identity / step).astype(np.int16),
        "expressions": np.rint(model.expressions / step).astype(np.int16),
        "corners": model.corners.astype(np.int32),
        "sizes": model.sizes.astype(np.int32),
        "parts": model.parts.astype(np.uint8),
        "landmark_corners": model.landmarks.corners.astype(np.int32),
        "landmark_weights": model.landmarks.weights.astype(np.float32),
        "attribute_directions": np.array([a.direction for a in model.attributes.values()], np.float32),
    }
    arrays |= {name: getattr(model, name) for name in _OPTIONAL if getattr(model, name) is not None}
    arrays |= {_WAVELETS + name: array for name, array in model.wavelets.items()}
    newer = bool(model.controls or model.smooth_parts or model.part_names != BASIC_PARTS)
    if newer:
        header["controls"] = [{"name": n, "low": c.low, "high": c.high} for n, c in model.controls.items()]
        header["smooth_parts"] = model.smooth_parts
        arrays["controls"] = np.array([control.offsets for control in model.controls.values()], np.float32)
    write_archive(path, FORMAT, VERSION if newer else 1, header, arrays)


def load_model(path: Path) -> MorphableModel:
    header, arrays = read_archive(path, FORMAT, VERSION)
    try:
        step = np.float32(header["basis_step_mm"])
        model = MorphableModel(
            name=plain_text(str(header["name"])),
            mean=arrays["mean"],
            identity=arrays["identity"] * step,
            expression_names=tuple(header["expressions"]),
            expressions=arrays["expressions"] * step,
            corners=arrays["corners"],
            sizes=arrays["sizes"],
            parts=arrays["parts"],
            landmark_names=tuple(header["landmarks"]),
            landmarks=SurfacePoints(arrays["landmark_corners"], arrays["landmark_weights"]),
            attributes={
                entry["name"]: Attribute(
                    direction.astype(float, casting="safe"),
                    float(entry["average"]),
                    float(entry["step"]),
                    plain_text(str(entry["unit"])),
                )
                for entry, direction in zip(header["attributes"], arrays["attribute_directions"], strict=True)
            },
            controls={
                entry["name"]: Control(
                    offsets.astype("f4", casting="same_kind"), float(entry["low"]), float(entry["high"])
                )
                for entry, offsets in zip(header.get("controls", ()), arrays.get("controls", ()), strict=True)
            },
            smooth_parts=tuple(header.get("smooth_parts", ())),
            wavelets={n.removeprefix(_WAVELETS): a for n, a in arrays.items() if n.startswith(_WAVELETS)},
            **{name: arrays.get(name) for name in _OPTIONAL},
        )
        check_model(model)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise LikenessError(f"{path.name} is an incomplete model ({error}); make or copy it again") from error
    return _in_usual_types(model)


def _in_usual_types(model: MorphableModel) -> MorphableModel:
    """Another program may have written any width of number, in either byte order."""
    kinds = dict.fromkeys(("mean", "identity", "expressions", "uvs", "colours", "colour_basis"), "f4")
    kinds |= {"corners": "i4", "sizes": "i4", "mirror": "i4", "parts": "u1"}
    arrays = {name: getattr(model, name) for name in kinds}
    usual = {
        name: array.astype(kinds[name], copy=False) for name, array in arrays.items() if array is not None
    }
    points = SurfacePoints(model.landmarks.corners.astype("i4"), model.landmarks.weights.astype("f4"))
    return replace(model, landmarks=points, **usual)


def check_model(model: MorphableModel) -> None:
    """Arrays that disagree would crash Blender when they reach a mesh."""
    count, corners = len(model.mean), len(model.corners)
    shapes = {
        "mean": (model.mean, (count, 3)),
        "identity": (model.identity, (len(model.identity), count, 3)),
        "expressions": (model.expressions, (len(model.expression_names), count, 3)),
        "polygons": (model.corners, (int(model.sizes.sum()),)),
        "parts": (model.parts, model.sizes.shape),
        "landmarks": (model.landmarks.corners, (len(model.landmark_names), 3)),
        "landmark weights": (model.landmarks.weights, (len(model.landmark_names), 3)),
        "UVs": (model.uvs, (corners, 2)),
        "mirror table": (model.mirror, (count,)),
        "colours": (model.colours, (count, 3)),
        "colour basis": (
            model.colour_basis,
            (0 if model.colour_basis is None else len(model.colour_basis), count, 3),
        ),
    } | {name: (a.direction, (len(model.identity),)) for name, a in model.attributes.items()}
    shapes |= {name: (control.offsets, (count, 3)) for name, control in model.controls.items()}
    for name, (array, shape) in shapes.items():
        if array is not None and (array.shape != shape or not holds_numbers(array)):
            raise LikenessError(f"wrong size or no numbers in its {name}")
    ranges = [
        (model.corners, count),
        (model.landmarks.corners, count),
        (model.mirror, count),
        (model.parts, len(PARTS)),
    ]
    if (
        model.sizes.dtype.kind not in "iu"
        or model.sizes.ndim != 1
        or model.sizes.min() < 3
        or any(
            indices is not None
            and (indices.dtype.kind not in "iu" or ((indices < 0) | (indices >= limit)).any())
            for indices, limit in ranges
        )
    ):
        raise LikenessError("its polygons or tables point outside the mesh")
    if not len(model.identity):
        raise LikenessError("it has no components")
    if not set(model.smooth_parts) <= set(PARTS):
        raise LikenessError("one of its smooth parts is no part")
    _check_names(model)


def _check_names(model: MorphableModel) -> None:
    sliders = (*model.expression_names, *model.attributes, *model.controls)
    for names in (sliders, model.landmark_names):
        if not all(map(is_slider_name, names)) or len(set(names)) < len(names):
            raise LikenessError("one of its names is empty, too long, no text, or there twice")
    if taken := [name for name in sliders if RESERVED_NAMES.fullmatch(name)]:
        raise LikenessError(f"every head has a slider {taken[0]} of its own")
    for name, attribute in model.attributes.items():
        if not (holds_numbers(np.array([attribute.average, attribute.step])) and attribute.step):
            raise LikenessError(f"wrong numbers in its {name}")
    for name, control in model.controls.items():
        if not -10 <= control.low < control.high <= 10:  # as Blender's sliders allow
            raise LikenessError(f"wrong numbers in its {name}")


def built_in_model(name: str = bundles.BUILT_IN) -> MorphableModel:
    """The built-in model of that name, read once. By default the newest."""
    path = bundles.bundle(name).shapes
    if path not in _built_in:
        _built_in[path] = load_model(path)
    return _built_in[path]


def built_in_name(model: MorphableModel) -> str | None:
    """The versioned name of a built-in model, and None for any other."""
    return next(
        (name for name, files in bundles.BUNDLES.items() if _built_in.get(files.shapes) is model), None
    )
