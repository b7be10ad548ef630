"""Eyes, nose, mouth and the rest as separate parts of the model (Blanz and Vetter 1999, section 3)."""

from collections.abc import Collection

import numpy as np

from ..choices import REGIONS
from ..errors import LikenessError
from ..geometry.fades import smoothstep
from ..geometry.mesh import vertex_areas
from ..landmarks import names
from ..models.morphable import MorphableModel, combine
from .projection import overlaps, per_model

COMPONENTS = 8
_OUTLINES = {
    "eyes": [
        names.sided(side, stems)
        for side in ("left", "right")
        for stems in (names.UPPER_LID, names.LOWER_LID, "brow_outer brow_middle brow_inner_mid")
    ],
    "nose": [
        (*names.BRIDGE, "nose_base"),
        names.NOSTRILS,
        *(names.sided(side, "nose_bridge_lower nose_wing nose_tip") for side in ("left", "right")),
        *(names.sided(side, "nostril_outer nose_wing") for side in ("left", "right")),
    ],
    "mouth": [names.UPPER_LIP, names.LOWER_LIP, names.UPPER_LIP_INNER],
}
# From a region's outline: so far the region alone decides, and from so far it has no say.
_CORE_MM = 2.0
_REACH_MM = {"eyes": 50.0, "nose": 38.0, "mouth": 40.0}
# A strain of a seam (mm, root mean square) that is worth one σ of identity to relieve.
_SEAM_MM = 0.3


def check_regions(regions: Collection[str]) -> None:
    for region in regions:
        if region not in REGIONS:
            raise LikenessError(f"{region!r} is no region; choose from {', '.join(REGIONS)}")


@per_model
def region_weights(model: MorphableModel) -> dict[str, np.ndarray]:
    """Each region's share of every vertex. Shares vary smoothly through space, so teeth stay behind lips."""
    from scipy.spatial import cKDTree

    odds = {}
    for region, curves in _OUTLINES.items():
        lines = [model.mean_landmarks(*(n for n in curve if n in model.landmark_names)) for curve in curves]
        core = np.vstack([np.linspace(line[:-1], line[1:], 6).reshape(-1, 3) for line in lines])
        if not len(core):
            raise LikenessError(f"The model {model.name} has no landmarks on the {region}; use another model")
        distances = cKDTree(core).query(model.mean)[0]
        if region == "eyes" and (balls := model.part_mask("eyes")).any():
            distances = np.minimum(distances, cKDTree(model.mean[balls]).query(model.mean)[0] + 1)
        share = smoothstep(np.interp(distances, [_CORE_MM, _REACH_MM[region]], [1, 0]))
        odds[region] = share / (1 - share + 1e-7)
    odds["rest"] = np.ones(len(model.mean))
    return {region: odds[region] / sum(odds.values()) for region in REGIONS}


def _share(model: MorphableModel, regions: Collection[str]) -> np.ndarray:
    check_regions(regions)
    return sum((region_weights(model)[region] for region in set(regions)), np.zeros(len(model.mean)))


def _confined(model: MorphableModel, regions: Collection[str], offsets: np.ndarray) -> np.ndarray:
    """`offsets` (..., vertices, 3) within the regions only, less the shift that would strain the seam."""
    share = _share(model, regions)
    return (offsets - (_seam(model, share) @ offsets)[..., None, :]) * share[:, None]


def _seam(model: MorphableModel, share: np.ndarray) -> np.ndarray:
    """Weights of the skin where the share changes; they sum to one, unless there is no such skin."""
    seam = share * (1 - share) * vertex_areas(model.mean, model.part_triangles("skin"))
    return seam / max(seam.sum(), 1.0)


@per_model
def region_components(model: MorphableModel) -> dict[str, np.ndarray]:
    """Each region's principal components (COMPONENTS, vertices, 3), one standard deviation long."""
    skin = model.part_mask("skin")
    components = {}
    for region in REGIONS:
        fields = _confined(model, [region], model.identity).astype(np.float32)
        flat = fields[:, skin & (region_weights(model)[region] > 0.5)].reshape(len(fields), -1)
        mixes = np.linalg.eigh(flat @ flat.T)[1][:, ::-1][:, :COMPONENTS].T
        # An eigenvector's sign is arbitrary; fix it, so that a value means the same on every machine.
        mixes = mixes * np.sign(np.take_along_axis(mixes, np.abs(mixes).argmax(1)[:, None], 1))
        components[region] = np.tensordot(mixes, fields, 1)
    return components


def with_regions_of(
    model: MorphableModel, vertices: np.ndarray, donor: np.ndarray, regions: Collection[str], amount: float
) -> np.ndarray:
    """The face with the donor's regions set into it; beyond their seams nothing moves."""
    return vertices + amount * _confined(model, regions, donor - vertices)


def with_regions_kept(
    model: MorphableModel, vertices: np.ndarray, before: np.ndarray, regions: Collection[str]
) -> np.ndarray:
    """The face with these regions exactly as they were; the skin around them gives way as the model would."""
    if not regions:
        return vertices
    share = _share(model, regions)
    seam = _seam(model, share)
    near = np.flatnonzero(seam > seam.max() / 20)
    scale = np.sqrt(seam[near, None]).astype(np.float32) / _SEAM_MM
    rows = (model.identity[:, near] * scale).reshape(len(model.identity), -1)
    cost = rows @ rows.T + np.eye(len(rows)) + overlaps(model)
    easing = np.linalg.solve(cost, rows @ ((before - vertices)[near] * scale).ravel().astype(np.float32))
    eased = vertices + combine(easing, model.identity)
    return eased + share[:, None] * (before - eased)
