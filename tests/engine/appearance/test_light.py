import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.known_looks import near

from likeness.engine.appearance import light
from likeness.engine.appearance.light import SPREAD, USUAL, Light, Shading, Surface
from likeness.engine.appearance.visibility import lit_share, openness
from likeness.engine.geometry.mesh import vertex_normals
from likeness.engine.geometry.transforms import unit


@given(st.integers(0, 1000))
def test_derivatives_match_finite_differences(seed):
    random = np.random.default_rng(seed)
    values, log_albedo = (
        USUAL + SPREAD * random.standard_normal(len(USUAL)),
        random.normal(-1.5, 0.5, (20, 3)),
    )
    normals = unit(random.uniform((-1, -1, 0.1), 1, (20, 3)))
    surface = Surface(normals, random.uniform(0.2, 1, 20), random.random(20))

    def colours(light_step=0.0, albedo_step=0.0, normal_step=0.0):
        shading = Shading(Light(values + light_step), surface._replace(normals=normals + normal_step))
        return shading.colours(np.exp(log_albedo + albedo_step))

    slopes = Shading(Light(values), surface).slopes(np.exp(log_albedo))
    for name, exact in (("light", slopes.light), ("albedo", slopes.log_albedo), ("normal", slopes.normal)):
        steps = 1e-6 * np.eye(exact.shape[2])
        numeric = [colours(**{f"{name}_step": step}) - colours(**{f"{name}_step": -step}) for step in steps]
        assert np.dstack(numeric) / 2e-6 == pytest.approx(exact, abs=1e-6)


def test_a_white_surface_facing_the_lamp_is_white_and_one_facing_away_gets_the_ambient():
    values = USUAL.copy()
    values[[light.HIGHLIGHT, light.RIM]] = -30
    lamp = Light(values)
    surface = Surface(np.array([lamp.direction, -lamp.direction]), np.ones(2), np.ones(2))
    colours = Shading(lamp, surface).colours(np.ones((2, 3)))
    assert colours[:, 0] == pytest.approx([1, lamp.ambient], abs=0.01)


def test_the_nose_shadows_the_far_cheek(model):
    normals = vertex_normals(model.mean, model.triangles)
    lit = lit_share(model.mean, model.triangles, normals, unit(np.array([1.0, 0, 0.45])))
    assert lit[near(model, "nose_wing_right", (-6, 4, 0), 3)].mean() < 0.4
    assert lit[near(model, "nose_wing_left", (6, 4, 0), 3)].mean() > 0.95


def test_hollows_get_less_sky(model):
    sky = openness(model)
    assert sky[near(model, "glabella", (0, 25, 0), 12)].min() > 0.95
    assert sky[near(model, "nostril_inner_left", (3, 5, 0), 3)].min() < 0.6
