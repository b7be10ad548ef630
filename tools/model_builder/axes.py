"""The ways a head can vary: MakeHuman's targets, and smooth bumps for what they leave out."""

from typing import NamedTuple

import numpy as np

from .template import Template

_LOCAL_FOLDERS = (
    "head",
    "forehead",
    "eyebrows",
    "eyes",
    "nose",
    "mouth",
    "ears",
    "chin",
    "cheek",
    "neck",
    "asym",
)
# Whole-head shifts are pose, and the others make no human.
_UNWANTED = ("head-trans", "head-angle", "neck-trans", "asymm-", "ear-shape-pointed", "ear-shape-triangle")
_BUMP_SCALES = ((45.0, 16, False), (16.0, 55, True))  # width in mm, centres on each side, face only


class Axes(NamedTuple):
    names: list[str]
    fields: np.ndarray  # (axes, vertices, 3)

    def starting_with(self, prefix: str) -> np.ndarray:
        return np.char.startswith(self.names, prefix)


def collect_axes(template: Template) -> Axes:
    """Named `macro/…`, `local/…` and `bump/…`."""
    source = template.source
    eyes = np.r_[source.group_vertices("helper-l-eye"), source.group_vertices("helper-r-eye")]
    fields = {}
    for name, path in source.target_files("mpfb2/targets/macrodetails").items():
        if "baby" not in name:
            field = source.target(path)
            fields[f"macro/{name}"] = template.identity_field(field - field[eyes].mean(0))
    for folder in _LOCAL_FOLDERS:
        for name, path in source.target_files(f"mpfb2/targets/{folder}").items():
            if not any(part in name for part in _UNWANTED):
                fields[f"local/{name}"] = template.identity_field(source.target(path))

    skin = template.vertices[np.unique(template.skin_triangles)]
    for width, count, face_only in _BUMP_SCALES:
        allowed = (skin[:, 2] > 45) & (skin[:, 1] > 612) & (skin[:, 1] < 790) if face_only else True
        half = _spread_out(skin[allowed & (skin[:, 0] > width / 4)], count)
        for number, centre in enumerate(np.vstack([half, half * (-1, 1, 1)])):
            bump = np.exp(-((source.vertices - centre) ** 2).sum(1) / (2 * width**2))
            for axis, direction in zip("xyz", np.eye(3), strict=True):
                fields[f"bump/{width:.0f}-{number}-{axis}"] = template.identity_field(
                    np.outer(bump, direction)
                )
    return Axes(list(fields), np.array(list(fields.values())))


def _spread_out(points: np.ndarray, count: int) -> np.ndarray:
    """Farthest-point sampling from the foremost point."""
    chosen = [int(points[:, 2].argmax())]
    distances = np.full(len(points), np.inf)
    while len(chosen) < count:
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(distances.argmax()))
    return points[chosen]
