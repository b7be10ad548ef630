import struct
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
from PIL import Image

from likeness.engine.choices import PHOTO_SUFFIXES
from likeness.engine.errors import LikenessError, LikenessWarning
from likeness.engine.motion.headers import read_header
from likeness.engine.photos.hdr import ColourSpace, tone_mapped
from likeness.scene.motion.clips import movie_clip, numbered_files, picture_clip, sequence_of
from likeness.tools.synthetic.films import write_movie

# FFmpeg made these of 80 frames at 30 a second. Each has its number in white and black bits, above SKIN.
CLIPS, SKIN = Path(__file__).parents[1] / "fixtures" / "clips", (200, 140, 110)


@pytest.fixture
def movie(scene, tmp_path, request):
    """Frame n has a top half of the colour (20 · n, 60, 60)."""
    frames = [np.zeros((48, 64, 3), np.uint8) for _ in range(12)]
    for number, frame in enumerate(frames):
        frame[:24] = 20 * number, 60, 60  # OpenCV clips a pure BT.709 red before its matrix is corrected
    return write_movie(
        tmp_path / "red.mp4",
        [Image.fromarray(frame) for frame in frames],
        (64, 48),
        25,
        getattr(request, "param", 8),
    )


@pytest.mark.parametrize("movie", [8, 10] if bpy.app.version >= (4, 4) else [8], indirect=True)
def test_frames_come_in_any_order_and_size(movie, snapshot):
    before = snapshot()
    with movie_clip(movie) as clip:
        assert (clip.count, clip.fps, clip.size) == (12, 25, (64, 48))
        for index, shrink in ((11, 1), (0, 2), (1, 2), (5, 2), (11, 2)):
            picture, size = clip.read(index, shrink).image, (64 // shrink, 48 // shrink)
            assert picture.size == size
            assert picture.getpixel((9, 4)) == pytest.approx((20 * index, 60, 60), abs=8)
            assert picture.getpixel((9, size[1] - 4)) == pytest.approx((0, 0, 0), abs=8)
    assert snapshot() == before


def turned_copy(movie, turns):
    a, b, c, d = (
        value << 16 for value in [(1, 0, 0, 1), (0, 1, -1, 0), (-1, 0, 0, -1), (0, -1, 1, 0)][turns]
    )
    content, turned = bytearray(movie.read_bytes()), movie.with_name("phone.mov")
    struct.pack_into(">5i", content, content.index(b"tkhd") + 44, a, b, 0, c, d)
    turned.write_bytes(content)
    return turned


@pytest.mark.parametrize("turns", range(4))
def test_a_phone_video_is_upright(movie, turns):
    with movie_clip(movie) as clip:
        stored = np.array(clip.read(11, 2).image)
    turned = turned_copy(movie, turns)
    with movie_clip(turned) as clip:
        assert clip.turns == turns
        assert clip.size == ((48, 64) if turns % 2 else (64, 48))
        assert np.abs(np.array(clip.read(11, 2).image, int) - np.rot90(stored, -turns)).mean() < 3


@pytest.mark.parametrize(
    ("suffix", "aspect", "turns"),
    [(".mp4", 2, 0), (".mp4", 0.75, 1), (".mp4", 1.5, 3), (".mkv", 1.5, 0), (".avi", 2, 0)],
)
def test_a_square_filmed_with_oblong_pixels_is_square(scene, tmp_path, suffix, aspect, turns):
    frame, width = Image.new("RGB", (96, 64)), round(96 / aspect)
    frame.paste("white", (24, 16, 56, 48))
    squeezed = [frame.resize((width, 64))] * 3
    movie = write_movie(tmp_path / f"a{suffix}", squeezed, (width, 64), pixel_aspect=aspect)
    with movie_clip(turned_copy(movie, turns) if turns else movie) as clip:
        wanted = frame.rotate(-90 * turns, expand=True)
        assert clip.size == wanted.size
        for shrink in (1, 2):
            assert np.abs(np.array(clip.read(1, shrink).image, int) - wanted.reduce(shrink)).mean() < 6


def number_of(clip, index):
    stored = np.rot90(np.asarray(clip.read(index, 1).image), clip.turns)
    return int((stored[4, 4::8, 1] > 128) @ 2 ** np.arange(8))


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("camcorder.mts", range(80)),
        ("av1.mp4", range(80)),
        ("trimmed.mp4", range(45, 80)),
        ("turned_with_longer_sound.mkv", range(80)),
        ("dropped_frames.mp4", [*range(40), *[39] * 10, *range(50, 80)]),
    ],
)
def test_each_frame_is_the_one_that_plays_at_its_time(scene, capfd, name, numbers):
    with movie_clip(CLIPS / name) as clip:
        assert (clip.count, clip.fps) == (len(numbers), 30)
        assert clip.size == ((48, 64) if "turned" in name else (64, 48))
        assert [number_of(clip, index) for index in range(clip.count)] == list(numbers)
        for index in (0, clip.count - 1, 3, clip.count - 9):
            assert number_of(clip, index) == numbers[index]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["camcorder.mts", "turned_with_longer_sound.mkv", "hlg.mov"])
def test_colours_follow_the_clips_matrix_and_hdr_is_mapped_as_in_photos(scene, name):
    """The three are in BT.601, BT.709 and BT.2020."""
    wanted = SKIN
    if "hlg" in name:
        assert read_header(CLIPS / name).space == (9, 18)
        wanted = tone_mapped(np.array([[SKIN, *[(255, 255, 255)] * 9]], np.uint8), ColourSpace(9, 18))[0, 0]
    with movie_clip(CLIPS / name) as clip:
        assert clip.read(0, 1).image.getpixel((8, 40)) == pytest.approx(tuple(map(int, wanted)), abs=4)


@pytest.mark.parametrize(
    "name", ["顔 видео 100%d.mts", *(["\udce9t.mts"] if sys.platform == "linux" else [])]
)
def test_any_name_is_opened(scene, tmp_path, name):
    (tmp_path / name).write_bytes((CLIPS / "camcorder.mts").read_bytes())
    with movie_clip(tmp_path / name) as clip:
        assert number_of(clip, 7) == 7


@pytest.mark.parametrize(
    ("name", "share"), [("dropped_frames.mp4", 0.85), ("turned_with_longer_sound.mkv", 0.6)]
)
def test_a_clip_that_ends_early_is_refused(scene, tmp_path, capfd, name, share):
    content = (CLIPS / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(LikenessError, match="cut short at frame"), movie_clip(tmp_path / name):
        pass
    assert capfd.readouterr() == ("", "")


def test_without_mediainfo_a_video_is_read_with_a_warning(movie, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymediainfo", None)
    with pytest.warns(LikenessWarning, match="colour space of red.mp4"), movie_clip(movie) as clip:
        assert clip.read(0, 1).size == (64, 48)


@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_video_is_refused(movie, snapshot, capfd, share):
    movie.write_bytes(movie.read_bytes()[: int(share * movie.stat().st_size)])
    before = snapshot()
    with pytest.raises(LikenessError, match="no video that Blender plays"), movie_clip(movie):
        pass
    assert snapshot() == before
    assert not capfd.readouterr().err


def test_pictures_go_by_their_numbers_and_must_agree_in_size(tmp_path):
    for name in ("f10.png", "f2.png", "F1.JPG", "poster.png", "._f3.png"):
        Image.new("RGB", (9 if name == "poster.png" else 8, 8)).save(tmp_path / name)
    files = numbered_files(tmp_path, PHOTO_SUFFIXES)
    assert [path.name for path in files] == ["F1.JPG", "f2.png", "f10.png", "poster.png"]
    assert sequence_of(files[2]) == files[1:3]
    with pytest.raises(LikenessError, match=r"poster\.png is not the size"):
        picture_clip("clip", files, 24).read(3, 1)
