"""Hair of a known shape is drawn into pictures, and the volume, combing and tail are found again."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import cdist

from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.geometry.depth import DepthBuffer
from likeness.engine.geometry.mesh import closest_points, vertex_normals
from likeness.engine.hair.chart import SHAPE, Chart, interpolate
from likeness.engine.hair.combing import match_combing
from likeness.engine.hair.curves import group_means, resampled
from likeness.engine.hair.game import game_hair
from likeness.engine.hair.growing import grow
from likeness.engine.hair.matching import volume_and_tail
from likeness.engine.hair.plaits import plaited
from likeness.engine.hair.sighting import Sighting
from likeness.engine.hair.skull import Skull
from likeness.engine.hair.styles import STYLES, styled
from likeness.engine.hair.tails import find_tail
from likeness.engine.hair.tufts import Tufts
from likeness.engine.hair.volume import fit_volume
from likeness.engine.models.files import built_in_model

SIZE, SPAN_MM = 256, 560


@cache
def skull():
    model = built_in_model()
    return Skull(model, model.vertices(model.random_face(3)))


@cache
def grown(name):
    combing, tail = styled(skull(), STYLES[name])
    return combing, tail, grow(combing, tail, STYLES[name].curl)


@cache
def view(name, yaw):
    camera = orbit_camera(SIZE, yaw, span=SPAN_MM, target=(0, -30, -20))
    depth = DepthBuffer(skull().vertices, skull().model.triangles, camera, (SIZE, SIZE))
    strands = resampled(grown(name)[2].points, np.linspace(0, 1, 100))
    steps, points = np.gradient(camera.project(strands), axis=1).reshape(-1, 2), strands.reshape(-1, 3)
    order = np.argsort(camera.to_camera_space(points)[:, 2])
    order = order[depth.visible(points[order])]
    column, row = camera.project(points[order]).astype(int).clip(0, SIZE - 1).T
    direction = np.zeros((SIZE, SIZE, 2))
    direction[row, column] = steps[order] / (np.linalg.norm(steps[order], axis=1, keepdims=True) + 1e-9)
    mask = ndimage.binary_closing(direction.any(2)) * 1.0
    return SimpleNamespace(
        camera=camera,
        mask=mask,
        skin=depth.raster.mask * (1 - mask),
        background=~depth.raster.mask * (1 - mask),
        unknown=0 * mask,
        strands=(direction @ (1, 1j)) ** 2,
        ears={} if STYLES[name].hem else {"left": 1.0, "right": 1.0},
        pixels_per_mm=SIZE / SPAN_MM,
    )


def sightings(name, *yaws):
    return [Sighting(skull(), view(name, yaw)) for yaw in yaws]


def test_the_chart_finds_the_points_that_it_places():
    chart, points = Chart(np.array([1.0, 40, -5])), np.random.default_rng(0).normal(0, 90, (200, 3))
    assert chart.place(*chart.locate(points)) == pytest.approx(points)


def test_interpolation_closes_round_the_back_of_the_head():
    values, weights = np.zeros(SHAPE), np.zeros(SHAPE)
    values[:, 30], weights[:, [30, 90]] = 1, 1e4
    assert interpolate(values, weights)[60, [0, 60]] == pytest.approx([0.5, 0.5], abs=0.02)


def test_resampling_spaces_points_by_length():
    bent = np.array([[[0.0, 0, 0], [1, 0, 0], [1, 3, 0]]])
    assert resampled(bent, np.array([0, 0.5, 1]))[0] == pytest.approx(
        np.array([[0, 0, 0], [1, 1, 0], [1, 3, 0]]), abs=1e-3
    )


@pytest.mark.parametrize("name", ["short", "afro", "bob", "ponytail"])
def test_strands_start_on_the_skin_stay_out_of_the_head_and_leave_the_eyes_clear(name):
    guides, head = grown(name)[2], skull()
    assert guides.points[:, 0] == pytest.approx(guides.roots.on(head.vertices), abs=0.01)
    points = guides.points[::9, 1:].reshape(-1, 3)
    points = points[head.standard(points)[:, 1] > -110]  # below that, the neck is open
    nearest = closest_points(head.vertices, head.triangles, points)
    heights = (
        (points - nearest.on(head.vertices)) * nearest.on(vertex_normals(head.vertices, head.triangles))
    ).sum(1)
    assert (heights < -1).mean() < 0.005
    front = view(name, 0)
    column, row = (
        front.camera.project(head.model.landmark_points("pupil_left", "pupil_right").on(head.vertices))
        .astype(int)
        .T
    )
    assert not front.mask[row, column].any()


def test_one_photo_of_an_afro_gives_its_thickness_even_behind():
    true, found = grown("afro")[0].volume, fit_volume(skull(), sightings("afro", 0), curl=0.95)
    vault = skull().rise > 30
    assert np.abs(found.outer - true.outer)[vault].mean() < 7 < true.thickness[vault].mean() / 4
    assert found.cover[vault].min() > 0.5


def test_one_photo_of_a_bob_gives_its_fringe_and_hair_down_the_unseen_nape():
    bob, short = (fit_volume(skull(), sightings(name, 0)) for name in ("bob", "short"))
    assert (
        bob.fringe > 0.8
        and bob.length == pytest.approx(grown("bob")[0].volume.length, abs=0.15)
        and bob.bare_ears < 0.3
    )
    assert short.length < 0.2 and not short.is_long


def test_long_hair_goes_behind_an_ear_that_shows():
    seen = SimpleNamespace(**vars(view("long", 0)) | {"ears": {"left": 1.0}})
    volume, on_ear = fit_volume(skull(), [Sighting(skull(), seen)]), skull().ears > 0.5
    left = skull().places[..., 0] > 0
    assert volume.mean_cover(on_ear & left) < 0.3 and volume.mean_cover(on_ear & ~left) > 0.7
    assert volume.length > 0.9


def test_a_receding_hairline_recedes():
    seen = SimpleNamespace(**vars(view("short", 0)))
    head = DepthBuffer(skull().vertices, skull().model.triangles, seen.camera, (SIZE, SIZE)).raster.mask
    bare = np.abs(np.arange(SIZE) - SIZE / 2) < 50 * seen.pixels_per_mm
    seen.mask = seen.mask * ~bare
    seen.skin, seen.background = head * (1 - seen.mask), ~head * (1 - seen.mask)
    views = [Sighting(skull(), seen)]
    guides = grow(match_combing(fit_volume(skull(), views), views, None, None), None, 0.0)
    x, y, z = skull().standard(guides.points[:, 0]).T
    x_full, _, z_full = skull().standard(grown("short")[2].points[:, 0]).T
    assert ((np.abs(x) < 35) & (z > 30)).sum() < 0.1 * ((np.abs(x_full) < 35) & (z_full > 30)).sum()
    assert ((z < -70) & (y < 30)).sum() > 100


def test_the_parting_is_found_from_the_strands():
    views = sightings("long", 0)
    assert match_combing(fit_volume(skull(), views), views, None, None).parting == pytest.approx(22, abs=5)


def test_a_profile_gives_the_tail_where_it_is_tied_and_none_for_short_hair():
    views = sightings("ponytail", 0, 90)
    found, true = find_tail(fit_volume(skull(), views, tied=True), views), grown("ponytail")[1]
    assert not found.is_bun and np.linalg.norm(found.tie - true.tie) < 20
    assert found.centres[-1, 1] == pytest.approx(true.centres[-1, 1], abs=25)
    views = sightings("short", 0, 90)
    assert find_tail(fit_volume(skull(), views, tied=True), views) is None


@pytest.mark.parametrize(("name", "budget"), [("bob", 6000), ("ponytail", 1500)])
def test_game_hair_keeps_its_budget_and_the_outline_of_the_strands(name, budget):
    guides = grown(name)[2]
    tufts = Tufts(guides.points, np.full(guides.points.shape, 0.2), guides.tail, 0.0, 0.0)
    made, side = game_hair(skull(), tufts, None, budget), view(name, 90)
    assert 0.6 * budget < len(made.triangles) <= budget and made.soft.any()
    assert made.uvs.min() >= 0 and made.uvs.max() <= 1
    both = np.vstack([made.triangles, made.triangles[:, ::-1]])
    drawn = DepthBuffer(made.vertices, both, side.camera, (SIZE, SIZE)).raster.mask | (side.skin > 0)
    wanted = side.background == 0
    assert (drawn & wanted).sum() / (drawn | wanted).sum() > 0.9


def test_a_three_quarter_view_gives_a_tail_of_its_length_that_stays_near_the_head():
    views = sightings("ponytail", 0, 50)
    found, true = find_tail(fit_volume(skull(), views, tied=True), views), grown("ponytail")[1]
    assert not found.is_bun
    assert found.centres[-1, 1] == pytest.approx(true.centres[-1, 1], abs=30)
    assert found.centres[:, 2].min() == pytest.approx(true.centres[:, 2].min(), abs=20)


def test_plaits_start_on_the_skin_keep_their_strands_together_and_hang_apart():
    combing, _, loose = grown("plaits")
    guides, _ = plaited(loose, combing.volume)
    assert guides.points[:, 0] == pytest.approx(guides.roots.on(skull().vertices), abs=0.01)
    middles = guides.points[:, guides.points.shape[1] // 2]
    centres = group_means(middles, guides.locks)
    assert np.linalg.norm(middles - centres[guides.locks], axis=1).max() < 8
    assert np.median(np.sort(cdist(centres, centres), 1)[:, 1]) > 6
    assert guides.points[..., 1].min() == pytest.approx(loose.points[..., 1].min(), abs=25)


@pytest.mark.parametrize(
    ("name", "tied", "guessed"), [("ponytail", 0.6, True), ("ponytail", 0.4, False), ("afro", 0.6, False)]
)
def test_from_the_front_a_tail_needs_hair_that_is_drawn_back_and_is_told_as_a_guess(name, tied, guessed):
    _, tail, guess = volume_and_tail(
        skull(), sightings(name, 0), "auto", SimpleNamespace(curl=0.0, tied=tied)
    )
    assert (tail is not None, "guessed" in (guess or "")) == (guessed, guessed)
