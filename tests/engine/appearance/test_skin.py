from dataclasses import replace

import numpy as np
import pytest
from support.known_looks import known_shot

from likeness.engine.appearance.colour import colour_model
from likeness.engine.appearance.regions import Layout
from likeness.engine.appearance.skin.changes import weights_of
from likeness.engine.appearance.skin.chart import chart_of
from likeness.engine.appearance.texturing.atlas import Atlas, texture_uvs
from likeness.engine.appearance.texturing.baking import bake
from likeness.engine.appearance.texturing.lids import unfolding
from likeness.engine.appearance.texturing.relief import normal_map, slopes
from likeness.engine.progress import finish
from likeness.engine.srgb import TO_LINEAR

TEXELS = 768


@pytest.fixture(scope="module")
def atlas(model):
    return Atlas(model, texture_uvs(model), TEXELS)


@pytest.fixture(scope="module")
def layout(model, atlas):
    return Layout(model, atlas.points.on(model.mean))


def baked(model, shot):
    return finish(bake(colour_model(model), [shot], TEXELS))


def log_green(texture, atlas, where):
    return np.log(atlas.texels(TO_LINEAR[texture.pixels[..., 1]])[where & atlas.skin])


def test_a_slope_tilts_the_normal_away_from_it_with_green_up():
    rising_right_and_up = np.add.outer(-np.arange(8), 2 * np.arange(8)).astype(np.float32) / 4
    normal = normal_map(*slopes(rising_right_and_up, 4.0))[3, 3] / 127.5 - 1
    assert normal == pytest.approx(np.array([-2, -1, 1]) / np.sqrt(6), abs=0.01)


def test_the_chart_follows_a_models_landmarks(model):
    longer = replace(model, mean=model.mean * (1.1, 1.3, 1.0) + (0, 40, 0))
    for name in ("eye_outer_left", "nose_base", "mouth_corner_right", "chin"):
        first, second = (one.landmark_points(name).on(chart_of(one).place) for one in (model, longer))
        assert second == pytest.approx(first, abs=0.003)  # a millimetre
    chart = chart_of(model)
    assert (chart.upper_zones.sum(1) + chart.lower_zones.sum(1)).max() < 1.1


def test_a_photographed_skin_gets_only_the_years_that_are_added(model):
    def signs(years, photographed, key):
        weights = weights_of(model, years, photographed)
        return [weight.at({"age": key}) for weight in (*weights.age, weights.traits[0])]

    assert signs(60, True, 0) == [0, 0, 0, 0]
    assert min(signs(60, False, 0)[:3]) > 0.3
    assert min(signs(35, True, 3)[:3]) > 0.9
    assert signs(65, True, -3) == [0, 0, 0, 1]


def test_a_beard_and_its_stubble_go_on_where_no_photo_saw(model, atlas, layout):
    def paint(places, albedo):
        stubble = np.random.default_rng(0).uniform(0.1, 0.8, (len(places), 1))
        albedo *= 1 - Layout(model, places).beard()[:, None] * stubble

    bearded = baked(model, known_shot(model, paint=paint, size=640, grown=["beard"]))
    shaven = baked(model, known_shot(model, size=640))
    unseen = (layout.beard() > 0.9) & (layout.z < 30)
    with_beard, without = (log_green(one, atlas, unseen) for one in (bearded, shaven))
    assert with_beard.mean() < without.mean() - 0.3
    assert np.abs(np.diff(with_beard)).mean() > 2.5 * np.abs(np.diff(without)).mean()


def test_lines_stay_on_the_forehead_as_relief_but_not_on_neck_lids_or_a_smiles_fold(model, atlas, layout):
    def lines(at, lids):
        fold = np.hypot(at.x - 35, np.maximum(np.abs(at.y + 66) - 7, 0)) < 1
        return {
            "forehead": (np.abs(at.y - 45) < 0.8) & (at.x < 25) & (at.z > 50),
            "neck": (np.abs(at.x - 12) < 0.7) & (np.abs(at.y + 148) < 8) & (at.z > 0),
            "fold": fold & (at.z > 50),
            "lid": lids & (np.abs(at.x - 31) < 0.7),
        }

    def paint(places, albedo):
        at = Layout(model, places)
        albedo[np.any(list(lines(at, (np.abs(at.y - 7) < 4) & (at.z > 60)).values()), 0)] *= 0.4

    face = model.average_face()
    smile = replace(
        face, expression=np.array([name.startswith("mouthSmile") for name in model.expression_names], float)
    )
    # The mesh rests, so the lines fall where they are looked for, but it has come from a frown to get there.
    rest = 2 * model.mean - model.vertices(smile)
    clean, lined = (
        baked(model, replace(known_shot(model, paint=one, size=640), rest=rest)) for one in (None, paint)
    )
    where = lines(layout, atlas.points.on(unfolding(model))[:, 0] > 0.9)
    darkening = {
        name: np.mean(log_green(clean, atlas, at) - log_green(lined, atlas, at)) for name, at in where.items()
    }
    assert darkening.pop("forehead") > 0.5
    assert max(darkening.values()) < 0.15, darkening
    elsewhere = (layout.z < 40) & (layout.y < 0) & (layout.x > 25)
    assert np.abs(log_green(clean, atlas, elsewhere) - log_green(lined, atlas, elsewhere)).max() < 0.15
    above, below = ((np.abs(layout.y - y) < 0.4) & (layout.x < 22) & (layout.z > 50) for y in (45.8, 44.2))
    green = atlas.texels(lined.normal[..., 1]).astype(float)
    assert green[above].mean() < 124 and green[below].mean() > 132  # the walls of a groove
    gain = atlas.texels(lined.ageing[..., 0])
    assert gain[where["forehead"]].mean() > 128 + 25
