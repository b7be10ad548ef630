from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw
from support.faces import camera_for
from support.shared_data import DATA, needs_shared

from likeness.benchmarks.hair.finding import changed_photos, fitted_shot, with_hat
from likeness.engine.appearance.regions import Layout
from likeness.engine.errors import LikenessError
from likeness.engine.fitting.gathering import gather_view
from likeness.engine.geometry.mesh import vertex_normals
from likeness.engine.hair.baring import without_loose_hair
from likeness.engine.hair.facial import facial_hair
from likeness.engine.hair.finding import crop_camera, find_hair
from likeness.engine.landmarks.parts import window_from_camera
from likeness.engine.landmarks.reading import Reading
from likeness.engine.photos import Photo, read_photo
from likeness.engine.pipeline import HeadOptions, solve_head
from likeness.engine.progress import finish
from likeness.tools.downloads import sample_photo

CROWN, FOREHEAD, NOSE, WALL = (225, 35), (227, 87), (225, 118), (304, 70)  # pixels of the astronaut


@pytest.fixture(scope="module")
def shot(model):
    return fitted_shot(model, read_photo(sample_photo()))


@pytest.fixture(scope="module")
def found(model, shot):
    return find_hair(model, [shot])


def read(view, name, *places):
    spots = view.parts.window.from_picture(np.array(places) @ (1, 1j)) * len(view.mask)
    return getattr(view, name)[spots[:, 1].astype(int), spots[:, 0].astype(int)]


def discs(size, ground, *spots):
    mask = Image.new("L", size, ground)
    for centre, value in spots:
        ImageDraw.Draw(mask).circle(centre, 12, value)
    return mask


def test_a_real_photo_in_a_room(found):
    (view,) = found.views
    assert read(view, "mask", CROWN, NOSE, WALL) == pytest.approx([1, 0, 0], abs=0.1)
    assert read(view, "background", WALL) > 0.9
    assert (found.bald, found.warnings) == (False, ())
    red, green, blue = found.colour.root
    assert 0.5 > red > green > blue > 0.02, "her hair is light brown"


def test_the_crop_camera_sees_what_the_window_cuts(model):
    camera = camera_for(40, 10, 30)
    window = window_from_camera(camera)
    through_window = window.from_picture(camera.project(model.mean) @ (1, 1j)) * 200
    assert crop_camera(camera, window, 200).project(model.mean) == pytest.approx(through_window, abs=1e-3)


def test_the_artist_adds_and_removes_hair_and_leaves_pixels_out(model, shot, found):
    correction = discs(shot.photo.size, 128, (CROWN, 0), (WALL, 255), (FOREHEAD, 255)).reduce(2)
    masked = replace(shot, mask=discs(shot.photo.size, 255, (NOSE, 0)))
    corrected = find_hair(model, [masked], [correction])
    assert read(corrected.views[0], "mask", CROWN, WALL, FOREHEAD) == pytest.approx([0, 1, 1], abs=0.01)
    assert read(corrected.views[0], "unknown", NOSE, WALL) == pytest.approx([1, 0], abs=0.01)

    places = np.array([FOREHEAD, (200, 135), NOSE], float)
    assert without_loose_hair(model, [masked], corrected)[0].usable(places) == pytest.approx(
        [0, 1, 0], abs=0.05
    )
    assert without_loose_hair(model, [shot], found)[0].usable(places) == pytest.approx([1, 1, 1], abs=0.05)


def test_hair_that_is_cut_off_gives_a_warning(model, shot):
    cut = Photo("cut.jpg", shot.photo.image.crop((0, 45, 512, 512)))
    found = find_hair(
        model, [replace(shot, reading=Reading(cut), camera=shot.camera.cropped(np.array([0, 45]), 1))]
    )
    assert [warning.split(",")[0] for warning in found.warnings] == [
        "cut.jpg: the picture's edge cuts off the hair"
    ]
    assert read(found.views[0], "unknown", (225, -10)) == 1
    assert not found.bald


def test_a_hat_gives_a_warning_and_is_not_hair(model, shot):
    found = find_hair(model, [with_hat(shot, (40, 60, 130))])
    assert ["a hat or scarf" in warning for warning in found.warnings] == [True]
    assert read(found.views[0], "unknown", CROWN) > 0.8
    assert not found.bald


def test_the_folds_of_a_scarf_are_not_hair(model, shot):
    y, x = np.indices(shot.photo.size[::-1]) - np.array([112, 225])[:, None, None]
    cloth = (np.hypot(x / 80, y / 105) < 1) & (np.hypot(x / 44, (y - 10) / 54) > 1)
    folds = (0.75 + 0.2 * np.sin(np.hypot(x, 0.75 * y) / 2.5))[..., None] * (120, 40, 70)
    image = Image.fromarray(np.where(cloth[..., None], folds, shot.photo.image).astype(np.uint8))
    found = find_hair(model, [replace(shot, reading=Reading(Photo("scarf.jpg", image)))])
    assert ["a hat or scarf" in warning for warning in found.warnings] == [True]
    assert read(found.views[0], "mask", CROWN, (165, 100), (285, 100)).max() < 0.2
    assert found.bald and "none is made" in found.warnings[0]


def test_no_photo_is_refused(model):
    with pytest.raises(LikenessError, match="add one"):
        find_hair(model, [])


def test_brows_stand_on_the_skin_and_a_woman_gets_no_beard(model, shot, found):
    brows, beard = facial_hair(model, [shot], found)
    assert len(beard.points) == 0
    assert len(brows.points) > 100
    assert (model.triangles[brows.triangles] == brows.roots.corners).all()
    assert brows.points[:, 0] == pytest.approx(brows.roots.on(shot.rest), abs=1e-3)
    assert Layout(model, brows.roots.on(model.mean)).brows().mean() > 0.6
    reach = brows.points[:, -1] - brows.points[:, 0]
    assert ((reach * brows.roots.on(vertex_normals(shot.rest, model.triangles))).sum(1) > 0).all()
    assert (reach[:, 0] * brows.points[:, 0, 0] > 0).mean() > 0.9, "they point away from the nose"


@needs_shared
def test_spokes_and_slats_behind_a_head_are_no_hair(model):
    plain = fitted_shot(model, read_photo(DATA / "london" / "036" / "front.jpg"))
    (view,) = find_hair(model, [plain]).views
    busy = changed_photos(plain.photo, view)["in a workshop"].resize(plain.photo.size)
    (other,) = find_hair(model, [replace(plain, reading=Reading(Photo("busy", busy)))]).views
    assert other.mask.sum() == pytest.approx(view.mask.sum(), rel=0.3)


@needs_shared
@pytest.mark.slow
def test_london_people_are_told_apart(model):
    shots = {
        name: fitted_shot(model, read_photo(DATA / "london" / name / "front.jpg"))
        for name in ("002", "004", "021", "096", "129")
    }
    found = {name: find_hair(model, [shot]) for name, shot in shots.items()}
    assert [name for name in found if found[name].bald] == ["021"]
    assert not any(one.warnings for one in found.values())
    assert found["096"].curl > 0.7 > 0.3 > found["129"].curl
    assert found["004"].parting == pytest.approx(0, abs=10)
    assert found["002"].colour.root[0] > 4 * found["129"].colour.root[0]
    women = [name for name in found if found[name].views[0].parts.female > 0.5]
    assert women == ["002", "129"]
    assert found["021"].views[0].parts.age > found["129"].views[0].parts.age + 5
    beards = {name: len(facial_hair(model, [shots[name]], found[name]).beard.points) for name in shots}
    assert beards["004"] > 1000
    assert beards["002"] == beards["129"] == 0


@needs_shared
@pytest.mark.slow
def test_side_views_keep_a_shaven_head_bare_and_find_a_tightly_tied_tail(model):
    def solved(person):
        names = ("front", "left_3quarter", "right_profile")
        views = [gather_view(read_photo(DATA / "london" / person / f"{name}.jpg"))[0] for name in names]
        return finish(solve_head(model, views, HeadOptions(colour=False, hair=True)))

    assert "scalp" not in solved("021").hair.parts
    assert solved("010").hair.parts["scalp"].guides.tail.max() > 0.9


def hair_of(model, *names):
    views = [gather_view(read_photo(DATA / f"{name}.jpg"))[0] for name in names]
    return finish(solve_head(model, views, HeadOptions(colour=False, hair=True, refine=False))).hair


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("person", ["024", "005", "031", "117", "014"])
def test_a_three_quarter_view_ties_only_hair_that_is_tied(model, person):
    hair = hair_of(model, f"london/{person}/front", f"london/{person}/left_3quarter")
    assert hair.parts["scalp"].guides.tail.any() == (person == "014")


@needs_shared
@pytest.mark.slow
def test_ordinary_portraits_get_their_own_kind_of_hair(model):
    for short in ("portraits/blue/043", "everyday/009"):
        hair = hair_of(model, short)
        assert not hair.parts["scalp"].guides.tail.any() and not hair.warnings
    scarf = hair_of(model, "everyday/018")
    assert "scalp" not in scarf.parts
    grey = hair_of(model, "portraits/blue/051").parts["scalp"]
    assert grey.grey > 0.1 and grey.root_colour[2] <= grey.root_colour[0] * 1.001
    plaits = hair_of(model, "everyday/000").parts["scalp"]
    assert plaits.thickness
    ends = plaits.guides.points[:, -1]
    assert ends[ends[:, 0] > 40, 1].min() == pytest.approx(ends[ends[:, 0] < -40, 1].min(), abs=20)
