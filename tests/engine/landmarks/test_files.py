import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.shared_data import DATA, needs_shared

from likeness.engine.errors import LikenessError
from likeness.engine.landmarks.files import read_landmarks, write_landmarks
from likeness.engine.landmarks.names import IBUG_68, SETS

MARKS = {name: (10.25 + number, 300.5 - number) for number, name in enumerate(IBUG_68)}


def read(folder, name, text, size=None):
    (folder / name).write_text(text)
    return read_landmarks(folder / name, size)


def test_the_sets_have_their_sizes_and_ibugs_order():
    assert [len(set(SETS[name])) for name in ("10", "17", "68")] == [10, 17, 68]
    numbered = {
        9: "chin",
        31: "nose_tip",
        37: "eye_outer_right",
        46: "eye_outer_left",
        55: "mouth_corner_left",
        58: "lip_lower",
    }
    assert {number: IBUG_68[number - 1] for number in numbered} == numbered


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.pts", "A.JSON"])
def test_what_is_written_is_read(tmp_path, name):
    write_landmarks(tmp_path / name, MARKS, (400, 400))
    assert read_landmarks(tmp_path / name, (400, 400)) == MARKS


def test_json_follows_a_resized_photo_but_not_a_cropped_one(tmp_path):
    write_landmarks(tmp_path / "a.json", {"chin": (10, 20)}, (400, 300))
    assert read_landmarks(tmp_path / "a.json", (800, 600)) == {"chin": (20, 40)}
    with pytest.raises(LikenessError, match="another shape"):
        read_landmarks(tmp_path / "a.json", (400, 400))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", '{"Nose Tip": [1.5, 2]}'),
        ("a.json", '{"landmarks": {"nose_tip": {"x": 1.5, "y": 2}}}'),
        ("a.csv", "Y;Name;X\n2;nose-tip;1,5\n;chin;\n"),
    ],
)
def test_files_as_people_write_them(tmp_path, name, text):
    assert read(tmp_path, name, text) == {"nose_tip": (1.5, 2)}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"chin": [1, NaN]}', "NaN"),
        ("a.json", '{"chin": [1, 2], "chin": [3, 4]}', "twice"),
        ("a.json", '{"version": 2, "landmarks": {}}', "newer Likeness"),
        ("a.json", "[[1, 2]]", "no named landmarks"),
        ("a.csv", "name,x,y\nchin,1,\n", "line 2"),
        ("a.pts", "version: 1\nn_points: 68\n{\n1 2\n", "1 points, not 68"),
        ("a.tem", "3\n1 2\n", "189-point"),
        ("a.xml", "", "no landmark file"),
    ],
)
def test_bad_files_are_refused(tmp_path, name, text, message):
    with pytest.raises(LikenessError, match=message):
        read(tmp_path, name, text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "name,x,y\nchin,476.772,80.5\n"),
        ("a.csv", "name;x;y\nchin;476,772;80,5\n"),
        ("a.json", '{"chin": [476.772, 80.5]}'),
    ],
)
def test_full_width_numbers_are_read_as_plain_ones(tmp_path, name, text):
    wide = re.sub(r"\d+[.,]\d+", lambda found: "".join(chr(ord(one) + 0xFEE0) for one in found[0]), text)
    (tmp_path / name).write_text(wide, encoding="utf-8")
    assert read_landmarks(tmp_path / name) == {"chin": (476.772, 80.5)}


def test_part_of_the_68_is_no_pts_file(tmp_path):
    with pytest.raises(LikenessError, match="67 are missing"):
        write_landmarks(tmp_path / "a.pts", {"chin": (1, 2)}, (9, 9))
    assert not list(tmp_path.iterdir())


PIECES = [
    "{",
    "}",
    "[",
    "]",
    '"chin"',
    '"landmarks"',
    '"image_size"',
    '"version"',
    ":",
    ",",
    "1",
    "1e999",
    "null",
    "\n",
    " ",
    "name,x,y",
    "189",
]


@given(st.lists(st.sampled_from(PIECES), max_size=20), st.sampled_from(["json", "csv", "pts", "tem"]))
def test_any_text_gives_landmarks_or_a_clear_error(tmp_path_factory, pieces, suffix):
    try:
        marks = read(tmp_path_factory.mktemp("fuzz"), f"a.{suffix}", "".join(pieces), (9, 9))
    except LikenessError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(list(marks.values())).all()


@needs_shared
def test_a_london_template_has_the_persons_own_left_and_right():
    path = DATA / "london" / "001" / "front.tem"
    points, marks = np.loadtxt(path, skiprows=1, max_rows=189), read_landmarks(path)
    for name, number in {
        "eye_outer_right": 18,
        "eye_inner_left": 23,
        "mouth_corner_left": 93,
        "chin": 129,
    }.items():
        assert marks[name] == pytest.approx(points[number])
