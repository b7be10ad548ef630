"""On made-up files that are laid out as each maker's are."""

import io
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from PIL.ExifTags import Base as Tag

from likeness.engine.errors import LikenessError
from likeness.engine.photos import decode_photo

TURNED_RIGHT = 6


def jpeg(width, height, mode="RGB", **options):
    """Red on the left, blue on the right."""
    picture = Image.new("RGB", (width, height), "blue")
    picture.paste("red", (0, 0, width // 2, height))
    picture.convert(mode).save(stream := io.BytesIO(), "JPEG", **options)
    return stream.getvalue()


def directory(tags):
    entries = (struct.pack("<HHII", tag, 4, 1, value) for tag, value in sorted(tags.items()))
    return (struct.pack("<H", len(tags)) + b"".join(entries)).ljust(256, b"\0")


def tiff(main=None, sensor=None, data=b"", magic=b"II*\0", maker=b""):
    """A black thumbnail of 16 × 12, then the directory `sensor`, the EXIF tags, and `data` at 2048."""
    thumbnail = {Tag.NewSubfileType: 1, Tag.ImageWidth: 16, Tag.ImageLength: 12, Tag.BitsPerSample: 8}
    thumbnail |= {Tag.PhotometricInterpretation: 2, Tag.SamplesPerPixel: 3, Tag.Orientation: TURNED_RIGHT}
    thumbnail |= {Tag.StripOffsets: 1024, Tag.StripByteCounts: 576, Tag.ExifOffset: 528}
    tables = thumbnail | (main or {}) | ({Tag.SubIFDs: 272} if sensor else {})
    tags = b"".join(map(directory, (tables, sensor or {}, {Tag.FocalLengthIn35mmFilm: 50})))
    return (magic + struct.pack("<I8s", 16, maker) + tags).ljust(2048, b"\0") + data


def sensor(width, height, kind=32803, offset=2000):
    size = {Tag.ImageWidth: width, Tag.ImageLength: height}
    return size | {Tag.PhotometricInterpretation: kind, Tag.StripOffsets: offset}


def cr3(data):
    return b"\0\0\0\x18ftypcrx \0\0\0\1crx isom\0\0\x08\x08CMT1" + tiff() + data


def turned_exif():
    (exif := Image.Exif())[Tag.Orientation] = TURNED_RIGHT
    return exif


FILES = {
    "dng": lambda size: tiff({Tag.DNGVersion: 1025}, sensor(3040, 160), jpeg(*size)),
    "nef": lambda size: tiff(sensor=sensor(3040, 160), data=jpeg(160, 120) + jpeg(*size)),
    "cr2": lambda size: tiff(data=jpeg(*size), maker=b"CR\2\0"),
    "orf": lambda size: tiff(data=jpeg(*size), magic=b"IIRO"),
    "rw2": lambda size: tiff(data=jpeg(*size), magic=b"IIU\0"),
    "cr3": lambda size: cr3(jpeg(*size)),
    "raf": lambda size: b"FUJIFILMCCD-RAW 0201".ljust(148) + jpeg(*size, exif=turned_exif()),
}


def decoded(content, name="photo"):
    return decode_photo(io.BytesIO(content), name)


@pytest.mark.parametrize("maker", FILES)
def test_a_full_size_preview_is_used_upright(maker):
    photo = decoded(FILES[maker]((3000, 150)))
    assert photo.size == (150, 3000) and not photo.as_stored
    ends = np.asarray(photo.image)[[0, -1], 0]
    np.testing.assert_allclose(ends, [(255, 0, 0), (0, 0, 255)], atol=3)


@pytest.mark.parametrize("maker", FILES)
def test_a_smaller_one_is_refused_with_the_cure(maker):
    with pytest.raises(LikenessError, match=r"photo is a camera RAW.*export it as a JPEG"):
        decoded(FILES[maker]((1616, 80)))


def test_full_size_is_the_sensors_and_the_cameras_focal_length_is_used():
    photo = decoded(tiff(sensor=sensor(368, 248), data=jpeg(360, 240)))
    assert photo.size == (240, 360) and photo.focal == pytest.approx(500, rel=1e-3)
    assert decoded(tiff(sensor=sensor(16, 12))).size == (12, 16)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (tiff({Tag.DNGVersion: 1025}), "thumbnail only.tif"),
        (tiff(), "private tags.ARW"),
        (tiff(sensor=sensor(360, 240, 34892, 2048), data=jpeg(360, 240)), "lossy sensor data.dng"),
        (tiff(sensor=sensor(360, 240), data=jpeg(360, 240, "L")), "a matte.dng"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_preview_is_not_taken_for_one(content, name):
    with pytest.raises(LikenessError, match="camera RAW"):
        decoded(content, name)


@settings(max_examples=100)
@given(damage=st.lists(st.tuples(st.integers(0, 560), st.integers(0, 255)), min_size=1, max_size=6))
def test_a_damaged_file_gives_pixels_or_a_clear_error(damage):
    content = bytearray(tiff(sensor=sensor(36, 24), data=jpeg(36, 24)))
    for place, value in damage:
        content[place] = value
    with suppress(LikenessError):
        assert decoded(bytes(content)).image.mode == "RGB"
