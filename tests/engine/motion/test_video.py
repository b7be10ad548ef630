import numpy as np
import pytest
from PIL import Image

from likeness.benchmarks.motion.crowds import (
    HAND_HEIGHTS,
    STAGINGS,
    behind_hand,
    cut_out,
    drawn_hand,
    places_of,
    staged,
)
from likeness.engine.errors import LikenessError
from likeness.engine.geometry.transforms import angles_from_rotation
from likeness.engine.motion.video import track_clip
from likeness.engine.photos import read_photo
from likeness.engine.progress import finish
from likeness.scene.motion.clips import movie_clip
from likeness.tools.downloads import sample_clip
from likeness.tools.synthetic.films import BLINK, STILL, clip_of, filmed, performance

BLANK = Image.new("RGB", (256, 256), "grey")


@pytest.mark.slow
def test_a_known_performance_is_recovered_across_a_gap(model):
    frames = filmed(model, 1, 256)
    frames[44:47] = [BLANK] * 3
    motion = finish(track_clip(model, clip_of(frames))).motion
    expressions, yaws = performance(model.expression_names)
    jaw, blink = map(model.expression_names.index, ("jawOpen", "eyeBlinkLeft"))
    assert motion.gaps[0][0] == 45
    assert motion.tracked.sum() >= 55
    assert np.abs(motion.expressions - expressions)[motion.tracked, jaw].mean() < 0.08
    assert motion.expressions[BLINK, blink] > 0.8
    assert motion.expressions[STILL, blink].max() < 0.15
    assert np.abs(np.diff(motion.expressions[STILL], axis=0)).max() < 0.03
    assert [angles_from_rotation(one)[0] for one in motion.rotations] == pytest.approx(yaws, abs=5)


def test_a_clip_with_no_face_is_refused(model):
    with pytest.raises(LikenessError, match="No face was found in film"):
        finish(track_clip(model, clip_of([BLANK] * 2)))


@pytest.fixture(scope="module")
def people(astronaut):
    with movie_clip(sample_clip()) as clip:
        return cut_out(read_photo(astronaut)), cut_out(clip.read(0, 1))


@pytest.mark.parametrize(
    ("name", "gaps"),
    [("back elsewhere", [(11, 21)]), pytest.param("replaced", [(12, 21)], marks=pytest.mark.slow)],
)
def test_the_actor_is_waited_for_and_no_bystander_is_taken_for_them(model, people, name, gaps):
    staging = STAGINGS[name]
    track = finish(track_clip(model, clip_of(staged(staging, *people))))
    assert track.motion.gaps == gaps
    seen = track.motion.tracked
    assert places_of(model, track)[seen] == pytest.approx(staging.actor[seen], abs=15)
    assert [still.name for still in track.stills] == [f"film, frame {frame}" for frame in (1, 8, 24, 32)]
    assert track.has_company == (name == "back elsewhere")


@pytest.mark.slow
def test_the_actor_is_kept_when_somebody_crosses_in_front(model, people):
    staging = STAGINGS["crossing"]
    track = finish(track_clip(model, clip_of(staged(staging, *people))))
    assert track.motion.tracked[[*range(6), *range(-6, 0)]].all()
    assert places_of(model, track) == pytest.approx(staging.actor, abs=20)


@pytest.mark.parametrize("part", ["mouth", pytest.param("eyes", marks=pytest.mark.slow)])
def test_a_passing_hand_is_neither_acting_nor_nodding(model, people, part):
    hand = drawn_hand(people[0], np.random.default_rng(0))
    track = finish(track_clip(model, clip_of(behind_hand(people[0], hand, HAND_HEIGHTS[part]))))
    assert track.covered[[0, 16, -1]].tolist() == [False, True, False]
    assert {"mouth": "mouth", "eyes": "left eye"}[part] in track.unseen_parts
    assert np.ptp(track.motion.expressions, axis=0).max() < 0.2
    assert np.ptp([angles_from_rotation(one) for one in track.motion.rotations], axis=0).max() < 2
