"""Glasses and headwear from drawings whose sizes are known."""

import numpy as np
import pytest
from scipy.spatial import cKDTree
from support.worn import CAMERA, NAVY, RED, Drawing

from likeness.engine.accessories.frame import rim_outline
from likeness.engine.accessories.frame_fit import fit_frame
from likeness.engine.accessories.glasses import plain_glasses, usual_front
from likeness.engine.accessories.sight import Sight
from likeness.engine.geometry.mesh import vertex_normals
from likeness.engine.hair.groom import hair_from_style
from likeness.engine.landmarks.parts import Part
from likeness.engine.srgb import TO_LINEAR


def frame_in(drawing):
    return fit_frame(Sight(drawing.shot(), np.ones(3)), usual_front(drawing.model, drawing.model.mean))


def over_the_skin(model, rest, points):
    """Signed mm from the nearest vertex's tangent plane."""
    skin = np.flatnonzero(model.part_mask("skin"))
    nearest = skin[cKDTree(rest[skin]).query(points)[1]]
    return ((points - rest[nearest]) * vertex_normals(rest, model.part_triangles("skin"))[nearest]).sum(1)


@pytest.mark.parametrize(
    ("shape", "style", "sizes", "rim_mm", "fullness"),
    [
        ("ellipse", {}, (10, 46, 16, 43), 1.5, np.pi / 4),
        ("rounded_rectangle", {"radius": 20}, (8, 55, 10, 30), 4.0, 0.96),
    ],
)
def test_a_frames_size_shape_width_and_colour_are_measured(model, shape, style, sizes, rim_mm, fullness):
    frame = frame_in(Drawing(model).glasses(shape, *sizes, rim_mm, NAVY, **style))
    x, y = rim_outline(frame.outline, 200).T
    assert (x.min(), np.ptp(x), y.max(), np.ptp(y)) == pytest.approx(sizes, abs=2)
    area = (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2
    assert area / np.ptp(x) / np.ptp(y) == pytest.approx(fullness, abs=0.05)
    assert (frame.upper_mm, frame.lower_mm) == pytest.approx((rim_mm, rim_mm), abs=0.8)
    assert frame.bridge == pytest.approx(sizes[2] - 8, abs=1.5) and frame.tint is None
    assert frame.colour == pytest.approx(TO_LINEAR[list(NAVY)], abs=0.04)


def test_gaps_and_specks_in_the_reading_do_not_bend_the_frame(model):
    drawing = Drawing(model).glasses("ellipse", 9, 50, 13, 38, 2.0, NAVY)
    clean, random = frame_in(drawing), np.random.default_rng(0)
    blotches = random.random((64, 64)).repeat(16, 0).repeat(16, 1)
    drawing.labels[blotches < 0.4] = Part.SKIN
    drawing.labels[blotches > 0.96] = Part.GLASSES
    assert np.abs(rim_outline(frame_in(drawing).outline, 48) - rim_outline(clean.outline, 48)).max() < 1.5


def test_dark_lenses_are_tinted(model):
    drawing = Drawing(model)
    for left in (9, -59):
        drawing.paint(drawing.mask("ellipse", left, 13, left + 50, -25), Part.COVER, (40, 25, 15))
    _, lenses = drawing.glasses("ellipse", 9, 50, 13, 38, 3.0, RED).worn().accessories["glasses"].finishes
    assert lenses.alpha > 0.8 and lenses.colour == pytest.approx(TO_LINEAR[[40, 25, 15]], abs=0.005)


@pytest.mark.parametrize("seed", range(6))
def test_glasses_rest_on_any_face_without_sinking_in_and_hook_behind_the_ears(model, seed):
    rest = model.vertices(model.random_face(seed))
    points = plain_glasses(model, rest).vertices
    ear_top, ear_front = model.landmark_points("ear_top_left", "ear_front_left").on(rest)
    heights = over_the_skin(model, rest, points[points[:, 2] > ear_front[2] + 10])
    assert -1.0 < heights.min() < 2.5
    for side in (1, -1):
        arm = points[side * points[:, 0] > 0]
        tip = arm[arm[:, 2].argmin()]
        assert tip[2] < ear_top[2] - 20 and tip[1] < ear_top[1] - 15
        assert abs(over_the_skin(model, rest, tip[None])[0]) < 6


def test_a_bare_head_or_a_bow_gives_nothing(model):
    drawing = Drawing(model)
    assert drawing.worn().accessories == {}
    drawing.paint(drawing.mask("ellipse", 20, 110, 60, 85), Part.HEADWEAR, RED)
    assert drawing.worn().accessories == {} and "too small" in drawing.worn().doubt


def test_a_cap_has_its_outline_and_colour_and_goes_round_the_back_above_the_ears(model):
    drawing = Drawing(model).cap()
    cap = drawing.worn().accessories["headwear"]
    _, y, z = (cap.vertices - drawing.eyes).T
    assert y.max() == pytest.approx(140, abs=6) and y[z > -10].min() == pytest.approx(45, abs=6)
    assert z.min() < (model.mean - drawing.eyes)[:, 2].min() and y[np.abs(z + 80) < 15].min() > 8
    assert np.percentile(cap.finishes[0].picture, (5, 95), (0, 1)) == pytest.approx(
        np.array([RED] * 2), abs=15
    )
    assert cap.peak[:, 2].max() > 50 and not cap.peak[z < -80].any()


def test_a_scarf_leaves_only_the_face_open(model):
    drawing = Drawing(model).scarf()
    worn = drawing.worn()
    scarf = worn.accessories["headwear"]
    x, y, z = (scarf.vertices - drawing.eyes).T
    assert np.ptp(x[np.abs(y) < 20]) == pytest.approx(200, abs=10) and y.min() < -170
    assert not ((np.hypot(x / 55, (y + 26) / 78) < 1) & (z > -40)).any()
    corners = scarf.vertices[scarf.quads]
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    assert (normals * corners.mean(1) * (1, 0, 1)).sum() > 0 and scarf.peak is None
    ears = model.mean[worn.shell.skull.ear_vertices & model.part_mask("skin")]
    nearest = scarf.vertices[cKDTree(scarf.vertices[:, 1:] + 1e3 * (x[:, None] < 0)).query(ears[:, 1:])[1]]
    assert (nearest[:, 0] > np.abs(ears[:, 0])).all()
    assert np.ptp(CAMERA.project(scarf.vertices)[:, 0]) < 2 * 240


def test_hair_lies_under_a_cap_and_none_is_invented_under_a_scarf(model):
    hair = hair_from_style(model, model.mean, "long", np.full_like(model.mean, 0.4))
    assert "scalp" not in Drawing(model).scarf().worn().over(hair).parts
    worn = Drawing(model).cap().worn()
    before, after = (one.parts["scalp"].guides.points for one in (hair, worn.over(hair)))
    crown = after[after[..., 1] > worn.shell.skull.from_standard(np.array([0, 70, 0]))[1]]
    assert len(crown) and over_the_skin(model, model.mean, crown).max() < 4
    assert after[..., 1].min() == pytest.approx(before[..., 1].min(), abs=10)


@pytest.mark.parametrize("seed", range(6))
def test_any_reading_gives_sound_meshes_or_none(model, seed):
    random, drawing = np.random.default_rng(seed), Drawing(model)
    for part in random.choice([Part.HEADWEAR] * 4 + [Part.GLASSES, Part.HAIR, Part.COVER, Part.CLOTHES], 8):
        (x, y), (width, height) = random.uniform(-90, 110, 2), random.uniform(10, 160, 2)
        blob = drawing.mask("ellipse", x - width, y + height, x + width, y - height)
        drawing.paint(blob, part, random.integers(0, 256, 3))
    for made in drawing.worn().accessories.values():
        assert np.abs(made.vertices).max() < 300 and np.unique(made.quads).size == len(made.vertices)
        edges = np.dstack([made.quads, np.roll(made.quads, -1, 1)]).reshape(-1, 2)
        assert len(np.unique(edges, axis=0)) == len(edges)  # so all quads face the same way
