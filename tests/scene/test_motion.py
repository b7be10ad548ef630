import struct
import sys

import bpy
import numpy as np
import pytest
from PIL import Image

from likeness.benchmarks.motion.films import write_movie
from likeness.engine.choices import PHOTO_SUFFIXES
from likeness.engine.errors import LikenessError, LikenessWarning
from likeness.engine.motion.display import read_display
from likeness.scene.motion import ahead
from likeness.scene.motion.clips import movie_clip, numbered_files, picture_clip, sequence_of


@pytest.fixture
def movie(scene, tmp_path, request):
    """Frame n has a top half of red 20 · n."""
    frames = [np.zeros((48, 64, 3), np.uint8) for _ in range(12)]
    for number, frame in enumerate(frames):
        frame[:24, :, 0] = 20 * number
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
            assert picture.getpixel((9, 4)) == pytest.approx((20 * index, 0, 0), abs=8)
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
    assert read_display(turned).turns == turns
    with movie_clip(turned) as clip:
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


def test_without_mediainfo_a_video_is_read_as_stored_with_a_warning(movie, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymediainfo", None)
    with pytest.warns(LikenessWarning, match="pixel shape of red.mp4"), movie_clip(movie) as clip:
        assert clip.read(0, 1).size == (64, 48)


@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_video_is_refused(movie, snapshot, capfd, share):
    movie.write_bytes(movie.read_bytes()[: int(share * movie.stat().st_size)])
    before = snapshot()
    with pytest.raises(LikenessError, match="no video that Blender plays"), movie_clip(movie):
        pass
    assert snapshot() == before
    assert not capfd.readouterr().err


@pytest.mark.parametrize("dies", [False, True])
def test_a_second_process_gives_the_same_frames_and_is_not_missed_if_it_dies(movie, monkeypatch, dies):
    monkeypatch.setattr(ahead, "usable_cores", lambda: 2)
    if dies:  # in the middle of its first frame
        code = f"import os; os.write(1, {ahead._START + struct.pack('<II', 32, 24)!r})"
        monkeypatch.setattr(ahead, "serving_command", lambda _: [sys.executable, "-c", code])
    with ahead.movie_read_ahead(movie, least_pixels=0) as clip:
        expected = [clip.read(index, 2).image.tobytes() for index in range(clip.count)]
        if not dies:
            clip.read.__self__._image = None  # so that this process cannot have read them
        assert [photo.image.tobytes() for photo in clip.frames(2)] == expected


def test_pictures_go_by_their_numbers_and_must_agree_in_size(tmp_path):
    for name in ("f10.png", "f2.png", "F1.JPG", "poster.png", "._f3.png"):
        Image.new("RGB", (9 if name == "poster.png" else 8, 8)).save(tmp_path / name)
    files = numbered_files(tmp_path, PHOTO_SUFFIXES)
    assert [path.name for path in files] == ["F1.JPG", "f2.png", "f10.png", "poster.png"]
    assert sequence_of(files[2]) == files[1:3]
    with pytest.raises(LikenessError, match=r"poster\.png is not the size"):
        picture_clip("clip", files, 24).read(3, 1)
