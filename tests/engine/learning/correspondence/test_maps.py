import numpy as np
import pytest
from scipy import ndimage

from likeness.engine.learning.correspondence.cylinder import SHAPE, Cylinder, Unrolled, sample
from likeness.engine.learning.correspondence.flow import optical_flow
from likeness.engine.learning.correspondence.planar import patch_flow, patch_lines
from likeness.engine.learning.correspondence.unfolding import folded, unfold

CYLINDER = Cylinder(np.array([0.0, -12, 1]))
EVERYWHERE = np.ones(SHAPE, bool)
MIDDLE = np.s_[:, 25:-25, 25:-25]


def bumps(seed):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(SHAPE), 5)
    return field / field.std()


def test_unrolling_keeps_the_outer_surface_and_its_holes():
    places = np.random.default_rng(0).uniform(0, SHAPE, (120_000, 2))
    places = places[np.linalg.norm(places - (80, 100), axis=1) > 10]
    outer = CYLINDER.unflatten(places, np.full(len(places), 90.0))
    assert CYLINDER.flatten(outer)[0] == pytest.approx(places)
    picture = CYLINDER.unroll(
        np.vstack([outer, CYLINDER.unflatten(places, np.full(len(places), 70.0))]), None, 1.0
    )
    assert picture.channels[0][picture.known] == pytest.approx(90)
    assert not picture.known[80, 100] and picture.known.mean() > 0.95


@pytest.mark.parametrize("cue", ["radius", "colour"])
def test_the_flow_finds_a_known_warp_from_either_cue(cue):
    channels = np.zeros((4, *SHAPE))
    channels[0 if cue == "radius" else 2] = bumps(1) * (1 if cue == "radius" else 0.2)
    rows, columns = np.indices(SHAPE)
    truth = np.array([4 + 0.02 * (columns - 116), 3 * np.sin(rows / 60)])
    own = Unrolled(sample(channels, np.indices(SHAPE) + truth), EVERYWHERE)
    flow = optical_flow(own, Unrolled(channels + 0.7, EVERYWHERE), 1.0)
    assert np.abs(flow - truth)[MIDDLE].mean() < 0.1


def test_the_edge_of_a_hole_draws_no_flow():
    channels, known = 90 + bumps(2)[None], np.hypot(*(np.indices(SHAPE) - 80)) > 20
    other = np.hypot(*(np.indices(SHAPE) - 86)) > 20
    flow = optical_flow(Unrolled(channels * other, other), Unrolled(channels * known, known), 1.0)
    assert np.abs(flow).max() < 0.05


def test_the_36_patches_carry_the_feature_points(model):
    rows, columns = patch_lines(model, CYLINDER)
    assert (len(rows) - 1) * (len(columns) - 1) == 36
    own = model.landmarks.on(model.mean)
    found = own * (1.05, 1.1, 1) + (0, 3, 0)
    start, end = CYLINDER.flatten(own)[0], CYLINDER.flatten(found)[0]
    carried = start + sample(patch_flow(model, CYLINDER, own, found), start.T).T
    assert np.abs(carried - end).mean() < 0.1 * np.abs(start - end).mean()


def test_unfolding_mends_a_fold_and_leaves_the_rest(model):
    vertices = model.mean.copy()
    vertex = model.landmark_points("chin_front").corners[0, 0]
    vertices[vertex, 0] += 12
    assert len(folded(model, vertices))
    mended = unfold(model, vertices)
    assert not len(folded(model, mended))
    assert (np.abs(mended - vertices).max(1) > 0).sum() < 20
