"""Picking the frames of a clip that a head is fitted to."""

import numpy as np
import pytest
from PIL import Image, ImageFilter
from scipy.ndimage import uniform_filter1d
from support.faces import detected_view
from support.shared_data import DATA, needs_shared
from support.turns import frame_of

from likeness.engine.errors import LikenessError, LikenessWarning
from likeness.engine.motion.profile_stills import frames_beyond
from likeness.engine.motion.stills import pick_stills, sharpness_of
from likeness.engine.progress import finish
from likeness.tools.synthetic.films import clip_of


def picked(frames):
    return [
        int(view.name.split()[-1].removesuffix(".jpg")) - 1 for view in finish(pick_stills(clip_of(frames)))
    ]


def shaken(image, pixels):
    return Image.fromarray(uniform_filter1d(np.asarray(image), pixels, axis=1))


def test_the_sharp_calm_frame_is_picked_at_each_angle_and_the_front_comes_first(model):
    left, front, right = (frame_of(model, yaw) for yaw in (-35, 4, 35))
    frames = [
        shaken(left, 9),
        left,
        frame_of(model, -18),
        frame_of(model, 0, eyeBlink=1),
        frame_of(model, 0, jawOpen=0.5),
        frame_of(model, 0, mouthSmile=1),
        front.filter(ImageFilter.GaussianBlur(2)),
        front,
        frame_of(model, 21),
        right,
        shaken(right, 9),
    ]
    assert picked(frames) == [7, 1, 9]


def test_a_profile_is_sought_only_where_the_face_turned_out_of_sight():
    turns = dict(enumerate([0, None, 5, 45, None, None, None, 50, 0, -20, None]))
    assert (frames_beyond(turns, 1), frames_beyond(turns, -1)) == ([5, 4, 6], [])


@needs_shared
def test_a_real_turn_gives_its_five_views_and_not_the_smile():
    names = ("left_profile", "left_3quarter", "smile", "front", "right_3quarter", "right_profile")
    frames = [Image.open(DATA / "london" / "172" / f"{name}.jpg").reduce(2) for name in names]
    assert picked(frames) == [3, 1, 4, 0, 5]


def test_grain_does_not_pass_for_sharpness(model):
    sharp = frame_of(model, 0)
    face, grain = detected_view(sharp).detection, np.random.default_rng(0).normal(0, 4, (*sharp.size, 1))
    grainy = Image.fromarray((np.asarray(shaken(sharp, 9)) + grain).clip(0, 255).astype(np.uint8))
    assert sharpness_of(grainy, face) < 0.9 * sharpness_of(sharp, face)


def test_a_head_that_does_not_turn_gives_one_frame_and_a_warning(model):
    with pytest.warns(LikenessWarning, match="one angle only"):
        assert picked([Image.new("RGB", (400, 400)), frame_of(model, 0)]) == [1]


def test_somebody_else_later_in_the_clip_is_not_taken(model, astronaut):
    stranger = Image.open(astronaut).crop((60, 0, 380, 320)).resize((400, 400))
    assert picked([frame_of(model, -33), frame_of(model, -14), stranger, stranger]) == [1, 0]


def test_a_clip_without_a_face_is_refused():
    with pytest.raises(LikenessError, match="No face was found in film"):
        picked([Image.new("RGB", (64, 64))] * 2)
