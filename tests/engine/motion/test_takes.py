"""Reading Live Link Face's CSV."""

import numpy as np
import pytest

from likeness.benchmarks.motion.takes import write_take
from likeness.engine.errors import LikenessError, LikenessWarning
from likeness.engine.motion.takes import read_take, take_motion, take_movie

pytestmark = pytest.mark.filterwarnings("error::likeness.engine.errors.LikenessWarning")
RAMP = np.linspace(0, 1, 46)


@pytest.fixture
def path(tmp_path):
    return write_take(tmp_path / "take.csv", {"JawOpen": RAMP})


def edited(path, change):
    path.write_text("\n".join(change(path.read_text().splitlines())))
    return path


@pytest.mark.parametrize(
    ("step", "rate", "start", "fps"),
    [
        (1, 60, 10.5, 60),
        (2, 60, 10.5, 30),
        (1.9997, 60, 10.61, 30),
        (1, 30, 0, 30),
        (1, 24, 3, 24),
        (1, 60, 86_399.6, 60),
    ],
)
def test_the_rate_comes_from_the_timecodes(tmp_path, step, rate, start, fps):
    take = read_take(write_take(tmp_path / "a.csv", {"JawOpen": RAMP}, step, rate, start))
    assert take.fps == fps and take.tracked.all()
    assert take.channels["jawOpen"] == pytest.approx(RAMP, abs=1e-3)


def test_another_rate_keeps_the_speed(path):
    assert read_take(path, 20).channels["jawOpen"] == pytest.approx(RAMP[::3])


def test_dropped_rows_keep_the_timing_and_a_long_gap_is_marked(path):
    take = read_take(edited(path, lambda lines: lines[:5] + lines[6:21] + lines[36:]))
    assert take.channels["jawOpen"] == pytest.approx(RAMP)
    assert np.flatnonzero(~take.tracked).tolist() == list(range(20, 35))


def test_a_spreadsheets_copy_reads_the_same(path):
    edited(
        path, lambda lines: ["Take 3", *(line.replace(",", ";").replace(".", ",").upper() for line in lines)]
    )
    assert read_take(path).channels["jawOpen"] == pytest.approx(RAMP)


def test_a_row_of_units_is_skipped(path):
    assert read_take(edited(path, lambda lines: [lines[0], ",,share", *lines[1:]])).tracked.all()


def test_missing_and_unknown_columns_are_named(tmp_path):
    path = write_take(tmp_path / "a.csv", {"JawOpen": RAMP, "EarWiggle": RAMP}, without=["TongueOut"])
    with pytest.warns(LikenessWarning) as caught:
        take = read_take(path)
    unknown, missing = (str(one.message) for one in caught)
    assert "earwiggle" in unknown.lower() and "tongueOut" in missing
    assert take.channels["jawOpen"] == pytest.approx(RAMP) and not take.channels["tongueOut"].any()


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda lines: [line.partition(",")[2] for line in lines], "no Timecode"),
        (lambda lines: lines[:1] + lines[:0:-1], "runs back"),
        (lambda lines: [*lines[:9], lines[9][:31], *lines[10:]], "empty cells"),
    ],
)
def test_what_can_be_mended_is_with_a_warning(path, change, warning):
    with pytest.warns(LikenessWarning, match=warning):
        assert read_take(edited(path, change)).channels["jawOpen"] == pytest.approx(RAMP)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda lines: lines[:1], "no rows"),
        (lambda lines: ["name,x,y", "chin,1,2"], "no Live Link Face take"),
        (lambda lines: ["Timecode,Depth", "00:00:00:00,1"], "ARKit"),
        (lambda lines: [*lines[:3], "noon" + lines[3][15:]], "line 4: 'noon' is no timecode"),
        (lambda lines: [*lines[:3], "19" + lines[3][2:]], "spans 360 minutes"),
        (lambda lines: [line.replace("1.0000000000", "100") for line in lines], "jawOpen at 100"),
        (lambda lines: [line.replace("1.0000000000", "wide") for line in lines], "not a number"),
    ],
)
def test_what_cannot_is_refused(path, change, cause):
    with pytest.raises(LikenessError, match=cause):
        read_take(edited(path, change))


def test_angles_are_radians_to_the_right_and_up_and_the_eyes_converge(model, tmp_path):
    # The eyes' figures are from a real take, in which the angles' sides are the mirror of the keys'.
    row = {"EyeLookInLeft": 0.056, "EyeLookInRight": 0.052, "LeftEyeYaw": -0.031, "RightEyeYaw": 0.034}
    row |= {"LeftEyePitch": 0.171, "RightEyePitch": 0.171, "HeadYaw": 0.5, "HeadPitch": 0.2}
    take = read_take(write_take(tmp_path / "a.csv", {name: np.array([one]) for name, one in row.items()}))
    motion = take_motion(model, take, np.zeros(3))
    assert motion.rotations[0] @ (0, 0, 1) == pytest.approx((-0.470, 0.199, 0.860), abs=1e-3)
    assert motion.eyes["left"][0] == pytest.approx((-1.95, 9.8), abs=0.01)
    assert motion.eyes["right"][0] == pytest.approx((1.78, 9.8), abs=0.01)


def test_eye_angles_alone_set_the_gaze_keys(model, tmp_path):
    take = read_take(write_take(tmp_path / "a.csv", {"LeftEyePitch": np.radians([10.0])}))
    keys = dict(
        zip(model.expression_names, take_motion(model, take, np.zeros(3)).expressions[0], strict=True)
    )
    assert {name: round(value, 2) for name, value in keys.items() if value} == {"eyeLookDownLeft": 0.5}


@pytest.mark.parametrize("part", ["Mouth", "Jaw"])
@pytest.mark.parametrize(("side", "other"), [("Left", "Right"), ("Right", "Left")])
def test_mouth_and_jaw_slide_towards_the_dimple_that_comes_with_them(model, tmp_path, part, side, other):
    def sideways(column, *landmarks):
        take = read_take(write_take(tmp_path / "a.csv", {column: np.ones(1)}))
        moves = np.tensordot(take_motion(model, take, np.zeros(3)).expressions[0], model.expressions, 1)
        return model.landmark_points(*landmarks).on(moves)[:, 0].sum()

    dimple = sideways(f"MouthDimple{other}", "mouth_corner_left", "mouth_corner_right")
    assert sideways(part + side, "lip_lower") * np.sign(dimple) > 2


def test_the_movie_beside_a_calibrated_take_is_found(tmp_path):
    assert take_movie(tmp_path / "Slate_1_iPhone_cal.csv") is None
    (tmp_path / "Slate_1_iPhone.mov").touch()
    assert take_movie(tmp_path / "Slate_1_iPhone_cal.csv") == tmp_path / "Slate_1_iPhone.mov"
