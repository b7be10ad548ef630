from dataclasses import replace

import numpy as np
import pytest

from likeness.engine.appearance.texturing.atlas import Atlas, fits_one_texture, rasterise_uvs, texture_uvs
from likeness.engine.errors import LikenessError
from likeness.engine.models.morphable import PARTS


def test_a_texel_is_the_point_whose_uv_it_has(model):
    raster = rasterise_uvs(model, model.uvs, 128, ("eyes",))
    uvs = np.zeros((len(model.mean), 2))
    uvs[model.corners] = model.uvs
    rows, columns = np.nonzero(raster.mask)
    assert raster.points.on(uvs) * 128 == pytest.approx(
        np.column_stack([columns + 0.5, 127.5 - rows]), abs=0.01
    )


def test_a_mirrored_map_works(model):
    assert len(Atlas(model, model.uvs * (-1, 1) + (1, 0), 128)) == pytest.approx(
        len(Atlas(model, model.uvs, 128)), 0.01
    )


@pytest.mark.parametrize("tiled", [True, False])
def test_tiles_and_missing_uvs_become_one_texture_without_overlap(model, tiled):
    tiles = np.outer(np.repeat(model.parts, model.sizes), (1, 0))
    uvs = texture_uvs(replace(model, uvs=model.uvs + tiles if tiled else None))
    assert fits_one_texture(uvs)
    covered = np.array([rasterise_uvs(model, uvs, 128, (part,)).mask for part in PARTS])
    assert covered.sum(0).max() == 1
    assert covered[0].mean() > 0.3


def test_a_collapsed_map_is_refused(model):
    with pytest.raises(LikenessError, match="almost no room"):
        Atlas(model, model.uvs * 0, 128)
