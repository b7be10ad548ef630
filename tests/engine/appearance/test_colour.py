from dataclasses import replace

import numpy as np
import pytest
from support.known_looks import known_shot, near

from likeness.engine.appearance.colour import (
    BUILT_IN,
    FORMAT,
    REGIONS,
    TRAITS,
    VERSION,
    ColourModel,
    colour_model,
)
from likeness.engine.appearance.preview import thumbnail
from likeness.engine.appearance.regions import Layout
from likeness.engine.errors import LikenessError
from likeness.engine.files.storage import read_archive
from likeness.engine.geometry.mesh import SurfacePoints
from likeness.engine.models.files import built_in_model


def with_own_colours(model):
    basis = np.random.default_rng(0).normal(0, 0.02, (3, len(model.mean), 3)).astype(np.float32)
    return replace(model, colours=np.full_like(model.mean, 0.4), colour_basis=basis)


def test_the_file_matches_the_regions():
    header, arrays = read_archive(BUILT_IN, FORMAT, VERSION)
    assert (tuple(header["regions"]), tuple(header["traits"])) == (REGIONS, TRAITS)
    assert arrays["components"].shape[1:] == (len(REGIONS), 3)


def test_the_first_component_spans_skin_tones_with_lips_and_brows(model):
    colours = colour_model(model)
    cheeks = []
    for tone in (-2.3, 0, 1.1):
        painted = colours.vertex_colours(tone * np.eye(colours.count)[0])
        cheek = painted[near(model, "nose_wing_left", (22, 0, -10))].mean(0)
        lip = painted[near(model, "lip_lower", (0, 5, 0), 3)].mean(0)
        assert cheek[0] > cheek[1] > cheek[2]
        assert lip[2] / lip[1] > cheek[2] / cheek[1]
        assert painted[near(model, "brow_inner_mid_left", (0, -4, 0), 3)].mean() < 0.85 * cheek.mean()
        cheeks.append(cheek[0])
    assert cheeks[0] < 0.08 < cheeks[1] < 0.55 < cheeks[2]


def test_eyes_have_a_pupil_an_iris_and_a_white():
    model = built_in_model("built-in-1")  # whose eyes and teeth take the colour model's colours
    colours = colour_model(model)
    brightness = colours.vertex_colours(np.zeros(colours.count)).mean(1)
    gaps = model.mean - model.mean_landmarks("pupil_left")[0]
    reach = np.where(model.part_mask("eyes"), np.linalg.norm(gaps, axis=1), np.inf)
    pupil, iris, white = (
        brightness[(reach >= low) & (reach < high)] for low, high in ((0, 1.2), (3, 4.5), (7, 10))
    )
    assert pupil.max() < 0.01 < iris.min() <= iris.max() < 0.15 < white.min()


@pytest.mark.parametrize("own", [False, True])
def test_slopes_match_finite_differences(model, own):
    colours = ColourModel(with_own_colours(model) if own else model)
    swatch, at = colours.at(model.landmarks), np.linspace(-1, 1, colours.count)
    numeric = [swatch.log_albedo(at + step) - swatch.log_albedo(at - step) for step in 0.02 * np.eye(len(at))]
    assert np.dstack(numeric) / 0.04 == pytest.approx(swatch.slopes(at), abs=2e-4)


def test_a_model_with_its_own_colour_uses_it(model):
    own = with_own_colours(model)
    painted = ColourModel(own).vertex_colours(np.array([0, 2.0, 0]))
    assert painted == pytest.approx(own.colours + 2 * own.colour_basis[1], abs=1e-5)


def test_a_model_with_no_face_has_only_a_tone():
    model = built_in_model("built-in-1")  # whose eyes and teeth take the colour model's colours
    faceless = replace(model, landmark_names=(), landmarks=SurfacePoints.at_vertices(np.zeros(0, int)))
    assert ColourModel(faceless).vertex_colours(np.zeros(1)) == pytest.approx(model.colours, abs=0.005)
    with pytest.raises(LikenessError, match="no face landmarks"):
        Layout(faceless, model.mean)


def test_random_men_have_darker_chins_than_random_women(model):
    colours, chin, cheek = (
        colour_model(model),
        near(model, "chin_front"),
        near(model, "eye_outer_left", (0, -22, 0)),
    )

    def shadow(masculine):
        face = replace(model.average_face(), identity=masculine * model.attributes["masculine"].direction)
        painted = np.mean(
            [np.log(colours.vertex_colours(colours.random(face, seed))) for seed in range(8)], 0
        )
        return painted[chin].mean() - painted[cheek].mean()

    assert shadow(1) < shadow(-1) - 0.05


def test_segments_share_out_the_face(model):
    shares = Layout(
        model, model.mean_landmarks("pupil_right", "nose_tip", "lip_upper", "jaw_4_left")
    ).segments()
    assert shares.sum(1) == pytest.approx(1)
    assert np.diag(shares).min() > 0.75


def test_previews_show_the_persons_own_tone(model):
    shot = known_shot(model, size=128)

    def cheek(tone):
        colour = tone * np.eye(colour_model(model).count)[0]
        picture = thumbnail(model, model.average_face(), shot.photo, shot.camera, 64, colour)
        return np.median(np.asarray(picture)[26:38, 86:106])

    assert cheek(-2) < 0.6 * cheek(1)
