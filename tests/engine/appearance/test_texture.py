from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw
from support.known_looks import SIZE, KnownReading, at_vertices, edited, known_shot, near, seen_landmarks

from likeness.engine.appearance.balance import Grade
from likeness.engine.appearance.colour import colour_model
from likeness.engine.appearance.light import Light
from likeness.engine.appearance.regions import Layout
from likeness.engine.appearance.texturing.baking import bake
from likeness.engine.appearance.texturing.blending import aligned
from likeness.engine.appearance.texturing.grid import Grid
from likeness.engine.appearance.texturing.projection import project
from likeness.engine.errors import LikenessError
from likeness.engine.landmarks.parts import Part
from likeness.engine.models.files import built_in_model
from likeness.engine.progress import finish

CHEEK = (24, 2, -12)


def baked(model, shots, size=256, **options):
    return at_vertices(model, finish(bake(colour_model(model), shots, size, **options)).pixels)


def on_face(model):
    layout = Layout(model, model.mean)
    return model.part_mask("skin") & (layout.face() > 0.9) & (layout.features() < 0.3)


def blue_spot(model):
    centre = model.mean[near(model, "nose_wing_left", CHEEK)].mean(0)

    def paint(places, albedo):
        albedo[np.linalg.norm(places - centre, axis=1) < 11] = (0.05, 0.08, 0.4)

    return paint


def is_blue(model, colours, side):
    spot = colours[near(model, f"nose_wing_{side}", np.multiply(CHEEK, (1 if side == "left" else -1, 1, 1)))]
    return bool((spot[:, 2] > 1.5 * spot[:, 0]).all())


def test_removing_light_more_than_halves_the_difference_between_two_lights(model):
    shots = [
        known_shot(model, model.random_face(1), (0.5, 1), lamp=lamp)
        for lamp in ((1, 0.3, 0.9), (-0.8, 0.7, 1))
    ]

    def difference(delight):
        first, second = (baked(model, [shot], delight=delight)[on_face(model)] for shot in shots)
        return np.abs(first - second).mean()

    assert difference(1.0) < 0.3 * difference(0.0)


def test_a_mark_lands_where_it_was_and_the_rest_is_skin_without_background(model):
    shot = known_shot(model, colour=(-1.0,), paint=blue_spot(model))
    # A head a little too wide reaches onto the green background.
    colours = baked(model, [replace(shot, vertices=shot.vertices * (1.05, 1, 1))], 512)
    assert is_blue(model, colours, "left")
    assert not is_blue(model, colours, "right")
    skin = colours[model.part_mask("skin")]
    assert (skin[:, 1] < np.maximum(skin[:, 0], skin[:, 2]) + 0.01).all()
    cheek = colours[near(model, "nose_wing_right", (-24, 2, -12))].mean(0)
    assert np.abs(np.log(colours[model.mean[:, 2] < -70] / cheek)).max() < 0.5


def test_the_unseen_side_is_mirrored_and_a_mask_keeps_a_mark_out(model):
    shot = known_shot(model, yaw=-65, paint=blue_spot(model))
    assert is_blue(model, baked(model, [shot]), "right")
    x, y = shot.camera.project(model.mean[near(model, "nose_wing_left", CHEEK)].mean(0)) / 2
    ImageDraw.Draw(mask := Image.new("L", (SIZE // 2,) * 2, 255)).circle((x, y), 11, 0)
    skin = baked(model, [replace(shot, mask=mask)])[model.part_mask("skin")]
    assert (skin[:, 2] < skin[:, 0] + 0.01).all()


def test_photos_of_different_exposure_leave_no_step(model):
    shots = [
        known_shot(model, yaw=yaw, lamp=(0, 0.3, 1), gain=gain) for yaw, gain in ((35, 0.55), (-35, 1.3))
    ]
    colours, face = baked(model, shots), on_face(model)
    assert np.abs(np.log(colours[face] / colours[model.mirror][face])).mean() < 0.08


def test_hair_covers_the_back_of_the_head_unless_it_is_turned_off(model):
    def paint(places, albedo):
        albedo[Layout(model, places).scalp() > 0.5] = (0.06, 0.02, 0.008)

    shot, back = (
        known_shot(model, paint=paint, grown=["scalp"]),
        (model.mean[:, 2] < -70) & (model.mean[:, 1] > 20),
    )
    assert np.median(baked(model, [shot])[back], 0) == pytest.approx((0.06, 0.02, 0.008), 0.5)
    assert baked(model, [shot], hair=False)[back | (model.mean[:, 1] > 125), 0].min() > 0.15


def test_a_shining_crown_stays_bald_and_a_broad_glint_leaves_no_patch(model):
    def glint(places):
        at = Layout(model, places)
        return (np.hypot(at.x, at.y - 40) < 9) & (at.z > 50)

    def paint(places, albedo):
        albedo *= 1 + Layout(model, places).scalp()[:, None]
        albedo[glint(places)] = 0.95

    plain, shining = (baked(model, [known_shot(model, paint=one)]) for one in (None, paint))
    back = (model.mean[:, 2] < -70) & (model.mean[:, 1] > 20)
    for place in (back, glint(model.mean)):
        assert np.median(shining[place], 0) == pytest.approx(np.median(plain[place], 0), 0.15)


def test_eyes_and_teeth_stay_off_lids_and_lips_and_the_iris_keeps_its_colour():
    model = built_in_model("built-in-1")  # whose eyes and teeth take the colour model's colours
    names, face = model.expression_names, model.average_face()
    wide = replace(
        face, expression=np.array([0.7 * name.startswith(("eyeWide", "mouthUpperUp")) for name in names])
    )
    pupils = model.mean_landmarks("pupil_left", "pupil_right")

    def paint(places, albedo):
        reach = np.linalg.norm(places[:, None] - pupils, axis=2).min(1)
        albedo[(reach > 2) & (reach < 5.5)] = (0.04, 0.12, 0.3)

    shot = known_shot(model, wide, (-1.8,), paint=paint, size=640)
    marks = seen_landmarks(
        model,
        shot,
        [name for name in model.landmark_names if name.startswith(("eye", "lid", "lip", "mouth"))],
    )
    # The fit missed the expression, so the whites and the teeth fall on skin.
    colours = baked(model, [replace(shot, vertices=model.mean, landmarks=marks)], 512)
    assert colours[model.part_mask("skin"), 1].max() < 0.2  # whites and teeth are near 0.5
    reach = np.linalg.norm(model.mean - pupils[0], axis=1)
    iris = colours[model.part_mask("eyes") & (reach > 3) & (reach < 4.5)].mean(0)
    assert iris[2] > 1.8 * iris[1] > 3 * iris[0]


@pytest.mark.parametrize("frame_is_found", [True, False])
def test_a_spectacle_frame_stays_off_the_skin(model, frame_is_found):
    """A thick frame is found by the network. Of a wire one, it may tell only that glasses are worn."""
    plain = known_shot(model, size=640)
    ImageDraw.Draw(frame := Image.new("L", plain.photo.size)).line(
        plain.camera.project(model.mean_landmarks("eye_outer_left", "eye_outer_right") - (0, 19, -8))
        .ravel()
        .tolist(),
        255,
        14 if frame_is_found else 4,
    )
    framed = edited(plain, lambda image: Image.composite(Image.new("RGB", image.size), image, frame))
    kinds = np.where(np.asarray(frame) * frame_is_found, Part.GLASSES, plain.reading.kinds)
    framed = replace(framed, reading=KnownReading(framed.photo, kinds=kinds, glasses=1.0))
    clean, cleaned = (finish(bake(colour_model(model), [one], 512)).pixels for one in (plain, framed))
    assert (clean.astype(int) - cleaned).max() < 40  # the frame is 150 darker


def test_a_mark_that_two_photos_put_in_two_places_is_painted_once(model):
    centre = model.mean[near(model, "nose_wing_left", (34, 8, -22))].mean(0)

    def marked(shift):
        def paint(places, albedo):
            moved = places - shift
            albedo *= 1 + 0.15 * (
                np.sin(moved[:, :1] / 1.7) * np.sin(moved[:, 1:2] / 2.3 + np.sin(moved[:, :1] / 5))
            )
            albedo[np.linalg.norm(moved - centre, axis=1) < 3] *= 0.3

        return paint

    grid = Grid(model, model.uvs, 384)
    front, side = (
        project(grid, known_shot(model, yaw=yaw, paint=marked(shift), size=640), Light(), 0.0, np.ones(3))
        for yaw, shift in ((0, (0, 0, 0)), (-35, (0, 3, 0)))
    )
    around = np.linalg.norm(grid.spread(model.mean).T - centre, axis=2).T < 10

    def mark(layer):
        return np.argwhere(around & (layer.albedo[1] < np.median(layer.albedo[1][around]) - 0.7)).mean(0)

    apart, left = (np.linalg.norm(mark(one) - mark(front)) for one in (side, aligned(grid, side, front)))
    assert apart > 2 and left < 0.25 * apart


def test_a_grade_changes_the_skin_and_leaves_the_hair(model):
    def paint(places, albedo):
        albedo[Layout(model, places).scalp() > 0.5] = (0.06, 0.02, 0.008)

    shot = known_shot(model, colour=(-1,), paint=paint, grown=["scalp"])
    ratio = baked(model, [shot], grade=Grade(exposure=1)) / np.maximum(baked(model, [shot]), 1e-4)
    assert np.median(ratio[on_face(model)]) == pytest.approx(2, 0.03)
    assert np.median(ratio[(model.mean[:, 2] < -70) & (model.mean[:, 1] > 20)]) == pytest.approx(1, 0.03)


def test_a_greyscale_photo_gives_skin_colours(model):
    red, green, blue = baked(model, [edited(known_shot(model), lambda image: image.convert("L"))])[
        on_face(model)
    ].T
    assert (red > 1.15 * green).all()
    assert np.median(green / blue) > 1.1


def test_a_tiny_photo_and_a_bright_one_give_plausible_skin(model):
    truth = colour_model(model).vertex_colours(np.eye(colour_model(model).count)[0])[on_face(model)]
    for shot in (known_shot(model, colour=(1,), size=48), known_shot(model, colour=(1,), gain=2.0)):
        ratio = np.median(baked(model, [shot])[on_face(model)] / truth, 0)
        assert ratio == pytest.approx(np.full(3, ratio.mean()), 0.2)
        assert 0.7 < ratio.mean() < 1.7


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda shot: edited(shot, lambda image: image.point(lambda value: 255)), "overexposed"),
        (lambda shot: edited(shot, lambda image: image.point(lambda value: 0)), "too dark"),
        (lambda shot: replace(shot, mask=Image.new("L", (4, 4))), "too little of the face"),
        (lambda shot: replace(shot, vertices=shot.vertices + np.array([900, 0, 0])), "not in view"),
    ],
)
def test_useless_photos_are_named(model, change, message):
    with pytest.raises(LikenessError, match=message):
        baked(model, [change(known_shot(model, size=128))])


@pytest.mark.parametrize("options", [{"size": 100}, {"size": 8192}, {"delight": 2}, {"delight": np.nan}])
def test_bad_options_are_refused(model, options):
    with pytest.raises(LikenessError, match="cannot be"):
        baked(model, [], **options)


def test_without_photos_the_colour_model_is_painted_at_any_size(model):
    colour = np.eye(colour_model(model).count)[0] * -1.5
    ratio = baked(model, [], 300, colour=colour) / colour_model(model).vertex_colours(colour)
    assert np.median(np.abs(np.log(ratio[on_face(model)]))) < 0.05


def test_a_bare_model_with_its_own_colours_bakes(model):
    """As a Basel file has it: all skin, with no UVs and no mirror table."""
    colours = colour_model(model).vertex_colours(np.zeros(colour_model(model).count))
    bare = replace(
        model, uvs=None, mirror=None, parts=0 * model.parts, colours=colours, colour_basis=0.4 * colours[None]
    )
    found = baked(bare, [known_shot(bare, colour=(1.0,), yaw=20)])
    assert np.median((found / colours)[on_face(model)]) == pytest.approx(1.4, 0.2)
