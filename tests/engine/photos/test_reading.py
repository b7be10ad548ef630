import io
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import ExifTags, Image, ImageCms, ImageOps

from likeness.engine.errors import LikenessError
from likeness.engine.photos import decode_photo, read_photo

Tag = ExifTags.Base
HEIC = Path(__file__).parents[2] / "fixtures" / "turned.heic"


@pytest.fixture(scope="module")
def clean(astronaut):
    return Image.open(astronaut).convert("RGB").crop((160, 50, 288, 210))


def saved(image, kind, **options):
    image.save(stream := io.BytesIO(), kind, **options)
    return stream.getvalue()


def decoded(content):
    return decode_photo(io.BytesIO(content), "photo")


def difference(photo, expected):
    assert photo.image.mode == "RGB" and photo.size == expected.size
    return np.abs(np.subtract(photo.image, expected.convert("RGB"), dtype=float)).mean()


def exif_with(**tags):
    exif = Image.Exif()
    for name, value in tags.items():
        (exif if name == "Orientation" else exif.get_ifd(ExifTags.IFD.Exif))[Tag[name]] = value
    return exif


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF"])
def test_every_orientation_is_made_upright(clean, kind):
    for orientation, inverse in zip(range(1, 9), (1, 2, 3, 4, 5, 8, 7, 6), strict=True):
        upright = clean.copy()
        upright.info = {"exif": exif_with(Orientation=inverse).tobytes()}
        stored = ImageOps.exif_transpose(upright)
        quality = {} if kind == "TIFF" else {"quality": 95, "speed": 10}
        photo = decoded(saved(stored, kind, exif=exif_with(Orientation=orientation), **quality))
        assert difference(photo, clean) < 4, orientation
        assert photo.as_stored == (orientation == 1 and kind in ("JPEG", "PNG"))


def test_a_turned_heic(clean):
    assert difference(read_photo(HEIC), clean) < 5


@pytest.mark.parametrize(
    ("mode", "kind"),
    [
        ("L", "JPEG"),
        ("LA", "PNG"),
        ("P", "PNG"),
        ("RGBA", "PNG"),
        ("CMYK", "JPEG"),
        ("CMYK", "TIFF"),
        ("RGB", "BMP"),
    ],
)
def test_colour_modes(clean, mode, kind):
    stored = clean.convert(mode)
    assert difference(decoded(saved(stored, kind, **({"quality": 95} if kind == "JPEG" else {}))), stored) < 3


@pytest.mark.parametrize(
    ("kind", "number", "white"),
    [
        ("PNG", "<u2", 65535),
        ("TIFF", ">u2", 65535),
        ("TIFF", "f4", 1),
        ("TIFF", "f4", 255),
        ("TIFF", "i4", 65535),
    ],
)
def test_deep_greys_are_scaled_not_clipped(clean, kind, number, white):
    grey = clean.convert("L")
    deep = Image.fromarray((np.asarray(grey) / 255 * white).astype(number))
    assert difference(decoded(saved(deep, kind)), grey) < 0.1


def png(width, height, depth, rows):
    def chunk(name, content):
        return (
            struct.pack(">I", len(content)) + name + content + struct.pack(">I", zlib.crc32(name + content))
        )

    header = struct.pack(">IIBBBBB", width, height, depth, 2, 0, 0, 0)
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", header)
        + chunk(b"IDAT", zlib.compress(rows))
        + chunk(b"IEND", b"")
    )


def test_16_bit_colour(clean):
    rows = b"".join(b"\0" + row.tobytes() for row in (np.asarray(clean, int) * 257).astype(">u2"))
    assert difference(decoded(png(*clean.size, 16, rows)), clean) == 0


def test_what_is_transparent_turns_grey():
    assert (
        decoded(saved(Image.new("RGBA", (4, 4), (255, 0, 0, 0)), "PNG")).image.getpixel((0, 0)) == (128,) * 3
    )


def wide_gamut_profile():
    """sRGB's, with the primaries of Display P3."""
    profile = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    primaries = {
        b"rXYZ": (0.5151, 0.2412, -0.001),
        b"gXYZ": (0.292, 0.6922, 0.0419),
        b"bXYZ": (0.1571, 0.0666, 0.7841),
    }
    for tag, colour in primaries.items():
        (start,) = struct.unpack_from(">I", profile, profile.index(tag) + 4)
        struct.pack_into(">3i", profile, start + 8, *(round(value * 65536) for value in colour))
    return bytes(profile).replace("sRGB".encode("utf-16-be"), "wide".encode("utf-16-be"))


def test_wide_gamut_becomes_srgb(clean):
    wide = ImageCms.profileToProfile(clean, ImageCms.createProfile("sRGB"), io.BytesIO(wide_gamut_profile()))
    assert difference(decoded(saved(wide, "PNG", icc_profile=None)), clean) > 1.5
    photo = decoded(saved(wide, "PNG", icc_profile=wide_gamut_profile()))
    assert difference(photo, clean) < 0.6 and not photo.as_stored


@pytest.mark.parametrize(
    "damage",
    [
        {"icc_profile": wide_gamut_profile()[:300]},
        {"exif": b"Exif\0\0MM\0*\xff\xff"},
        {"exif": b"Exif\0\0junk"},
    ],
)
def test_damaged_metadata_costs_only_itself(clean, damage):
    assert difference(decoded(saved(clean, "PNG", **damage)), clean) == 0


@pytest.mark.parametrize(
    "name", ["SHOUT.JPG", "really a png.jpeg", "写真 صورة.heic", "no_suffix", "~draft.png"]
)
def test_the_name_does_not_matter(clean, tmp_path, name):
    clean.save(tmp_path / name, "PNG")
    assert difference(read_photo(tmp_path / name), clean) == 0


@pytest.mark.parametrize(
    ("tags", "focal"),
    [
        ({}, None),
        ({"FocalLengthIn35mmFilm": 0}, None),
        ({"FocalLengthIn35mmFilm": 50}, 500),
        ({"FocalLengthIn35mmFilm": 50, "ExifImageWidth": 3600, "ExifImageHeight": 2400}, 500),  # resized
        ({"FocalLengthIn35mmFilm": 50, "ExifImageWidth": 400, "ExifImageHeight": 300}, 577.8),  # cropped
        ({"FocalLength": 20.0, "FocalPlaneXResolution": 200.0, "FocalPlaneResolutionUnit": 3}, 400),
    ],
)
def test_the_focal_length_in_pixels(tags, focal):
    photo = decoded(saved(Image.new("RGB", (360, 240)), "JPEG", exif=exif_with(**tags)))
    assert photo.focal == (focal and pytest.approx(focal, rel=1e-3))


@pytest.mark.parametrize("bits", [16, 32])
def test_a_floating_point_colour_tiff_is_called_one(bits):
    content = saved(Image.new("RGB", (4, 4)), "TIFF", tiffinfo={Tag.SampleFormat: (3, 3, 3)})
    content = content.replace(struct.pack("<3H", 8, 8, 8), struct.pack("<3H", *[bits] * 3)) + bytes(200)
    with pytest.raises(LikenessError, match=r"floating-point TIFF.*8 or 16 bits"):
        decoded(content)


def test_another_kind_of_picture_is_named():
    with pytest.raises(LikenessError, match="OpenEXR"):
        decoded(b"v/1\x01" + bytes(100))


def test_postscript_is_not_interpreted(clean):
    with pytest.raises(LikenessError, match="not a picture"):
        decoded(saved(clean, "EPS"))


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP"])
@settings(max_examples=60)
@given(damage=st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_file_gives_pixels_or_a_clear_error(kind, damage):
    exif = exif_with(Orientation=6, FocalLengthIn35mmFilm=50).tobytes()
    content = bytearray(saved(Image.new("RGB", (12, 12), "red"), kind, exif=exif))
    for place, value in damage:
        content[place % len(content)] = value
    with suppress(LikenessError):
        assert decoded(bytes(content)).image.mode == "RGB"
