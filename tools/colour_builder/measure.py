"""The colour of each region of each sitter, with the studio's light taken out."""

from pathlib import Path

import numpy as np

from ...engine.appearance.colour import (
    REGIONS,
    TRAITS,
    ColourModel,
    ColourStatistics,
    RegionSwatch,
    shape_traits,
)
from ...engine.appearance.eyes.look import measure_eyes
from ...engine.appearance.light import (
    CONTRAST,
    GAIN,
    HIGHLIGHT,
    OFFSET,
    OPPONENTS,
    SHININESS,
    TINT,
    USUAL,
    Light,
)
from ...engine.appearance.matching.estimate import estimate_appearance
from ...engine.appearance.shots import Shot
from ...engine.appearance.texturing.atlas import texture_uvs
from ...engine.appearance.texturing.grid import Grid
from ...engine.appearance.texturing.projection import project
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import View
from ...engine.geometry.mesh import SurfacePoints
from ...engine.landmarks.reading import Reading
from ...engine.models.morphable import MorphableModel
from ...engine.photos import read_photo
from ...engine.progress import finish
from ..london import read_london

# A photo alone cannot say how much light skin throws back. This puts the lightest sitters near 0.6 in red.
_STUDIO_EXPOSURE = 0.1
_ROOM_REFLECTION = 0.008  # of the white studio in the skin, which would grey dark tones
_PEOPLE_FOR_LIGHT = 24
_BROAD = ("forehead", "temple", "cheekbone", "cheek", "jaw")
_SHARP = ("brow", "lash", "lower_lash", "nostril", "upper_lip", "lower_lip", "lip_line", "iris")


def measure_people(model: MorphableModel, london: Path) -> tuple[np.ndarray, np.ndarray]:
    """Log colours (people, REGIONS, 3) and traits (people, TRAITS)."""
    shots, traits = [], []
    for sitter in read_london(london):
        photo, landmarks = read_photo(sitter.photo()), sitter.landmarks()
        fit = fit_photos(model, [View(sitter.name, photo.size, photo.focal, landmarks)])
        assert fit.views[0].camera is not None
        shots.append(Shot(Reading(photo), fit.views[0].camera, model.vertices(fit.face), landmarks))
        traits.append([not sitter.female, *shape_traits(model, fit.face)])

    vague = _vague_statistics()
    light = _studio_light(ColourModel(model, vague), shots[:_PEOPLE_FOR_LIGHT])
    grid = Grid(model, texture_uvs(model), 384)
    atlas = grid.atlas
    rows = np.flatnonzero(atlas.texels(grid.face) > 0.8)
    masks = RegionSwatch(model, atlas.points, vague).masks
    at_vertices = RegionSwatch(model, SurfacePoints.at_vertices(np.arange(len(model.mean))), vague).masks
    colours = []
    for shot in shots:
        layer = project(grid, shot, light, 1.0, np.ones(3))
        regions = _regress(masks[rows], atlas.texels(layer.albedo)[rows], atlas.texels(layer.trust)[rows])
        iris = measure_eyes(model, [shot], np.exp(at_vertices @ regions)).iris
        regions[-1] = np.nan if iris is None else np.log(iris)
        colours.append(regions)
    measured = np.array(colours)
    measured = np.where(np.isnan(measured), np.nanmedian(measured, 0), measured)
    # Brightness that everyone has on the same broad planes is what is left of the studio's light.
    planes = [REGIONS.index(name) for name in (*_BROAD, "between_brows", "nose_bridge", "nose_tip")]
    leftover = measured[:, planes].mean((0, 2))
    measured[:, planes] -= leftover[:, None]
    measured[:, 0] += masks[rows][:, planes].mean(0) @ leftover
    return measured, np.array(traits, float)


def _spreads() -> np.ndarray:
    """Broad regions are held near the skin's colour, so that shading is not taken for albedo."""
    spreads = {"skin": 1.0} | dict.fromkeys(_BROAD, 0.04)
    return np.array([spreads.get(name, 0.3 if name.startswith(_SHARP) else 0.1) for name in REGIONS])


def _vague_statistics() -> ColourStatistics:
    mean = np.zeros((len(REGIONS), 3))
    mean[0] = np.log((0.45, 0.28, 0.2))
    components = np.kron(np.diag(_spreads()), OPPONENTS.T * [[1], [0.4], [0.3]]).reshape(-1, len(REGIONS), 3)
    count = len(components)
    return ColourStatistics(
        mean,
        components,
        np.zeros(len(TRAITS)),
        np.zeros((len(TRAITS), count)),
        np.zeros(count),
        np.eye(count),
    )


def _studio_light(colours: ColourModel, shots: list[Shot]) -> Light:
    """Everyone sat under the same lamps, and the photos are balanced for white."""
    parameters = np.median(
        [finish(estimate_appearance(colours, [shot])).lights[0].parameters for shot in shots], 0
    )
    parameters[GAIN] = _STUDIO_EXPOSURE, 0, 0
    parameters[TINT], parameters[CONTRAST] = 0, 1
    parameters[[HIGHLIGHT, SHININESS]] = USUAL[[HIGHLIGHT, SHININESS]]  # the tone curve passes for more gloss
    parameters[OFFSET] = _ROOM_REFLECTION
    return Light(parameters)


def _regress(masks: np.ndarray, log_albedo: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """Robustly, so that a fringe or a glint does not colour a region."""
    weights = trust
    for _ in range(4):
        weighted = masks.T * weights
        regions = np.linalg.solve(weighted @ masks + np.diag(0.5 / _spreads() ** 2), weighted @ log_albedo)
        weights = trust / (1 + ((log_albedo - masks @ regions) ** 2).mean(1) / 0.5**2) ** 2
    return regions
