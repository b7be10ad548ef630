"""Reads models in the Basel Face Model's `.h5` layout (Statismo's format)."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import LikenessError
from ..files.storage import check_unpacked_size
from ..geometry.mesh import SurfacePoints
from .files import check_model
from .morphable import MorphableModel

_GAMMA = 2.2


def read_basel(path: Path) -> MorphableModel:
    """Shape and colour. Its expression components are left out: they are no ARKit keys."""
    try:
        import h5py
    except ImportError:
        raise LikenessError(
            f"{path.name} needs h5py; pip install 'likeness[basel]', and run `likeness convert` on it once"
        ) from None
    try:
        with h5py.File(path, "r") as file:
            shape = file.get("shape", file)
            read = [
                shape["model"],
                shape["representer"],
                *([file["color/model"]] if "color/model" in file else []),
            ]
            check_unpacked_size(
                sum(getattr(data, "nbytes", 0) for group in read for data in group.values()), path.name
            )
            mean, identity = _read_pca(shape["model"])
            triangles = np.asarray(shape["representer/cells"], np.int64).T
            colours = colour_basis = None
            if "color/model" in file:
                encoded, colour_basis = _read_pca(file["color/model"])
                white = 255 if encoded.max() > 2 else 1
                encoded = np.clip(encoded / white, 0, 1)
                colours, colour_basis = (
                    encoded**_GAMMA,
                    colour_basis / white * _GAMMA * encoded ** (_GAMMA - 1),
                )
        model = MorphableModel(
            name=path.stem,
            mean=mean,
            identity=identity,
            expression_names=(),
            expressions=np.zeros((0, *mean.shape), np.float32),
            corners=triangles.ravel(),
            sizes=np.full(len(triangles), triangles.shape[1]),
            parts=np.zeros(len(triangles), np.uint8),
            landmark_names=(),
            landmarks=SurfacePoints(np.zeros((0, 3), int), np.zeros((0, 3))),
            colours=colours,
            colour_basis=colour_basis,
        )
    except LikenessError:
        raise
    except (OSError, KeyError, ValueError, TypeError, IndexError) as error:
        raise LikenessError(f"{path.name} is not a whole Basel-format model; download it again") from error
    try:
        check_model(model)
    except LikenessError as error:
        raise LikenessError(f"{path.name} is an incomplete model ({error}); download it again") from error
    return model


def _read_pca(group: Any) -> tuple[np.ndarray, np.ndarray]:
    """The mean (vertices, 3), and components one standard deviation long."""
    mean = np.asarray(group["mean"], np.float32).reshape(-1, 3)
    basis = np.asarray(group["pcaBasis"], np.float32).T
    spreads = np.sqrt(np.maximum(np.asarray(group["pcaVariance"], np.float32).ravel(), 0))
    # Before version 0.9 of the format the basis was stored already scaled.
    if not np.allclose(np.linalg.norm(basis, axis=1), spreads, rtol=0.01):
        basis = basis * spreads[:, None]
    return mean, np.ascontiguousarray(basis).reshape(len(basis), *mean.shape)
