import io
import os
import struct
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms, PngImagePlugin
from support.shared_data import SHARED, needs_shared

from likeness.engine.errors import LikenessError
from likeness.engine.photos import decode_photo, heif, read_photo
from likeness.engine.photos.hdr import ColourSpace, tone_mapped
from likeness.engine.srgb import TO_LINEAR

HEIC = Path(__file__).parents[2] / "fixtures" / "turned.heic"
PQ, HLG = ColourSpace(9, 16), ColourSpace(9, 18)
SKINS = np.array([[(235, 195, 170), (177, 145, 122), (92, 58, 41), (30, 30, 30), (255, 255, 255)]], np.uint8)
TO_BT2020 = np.array([(0.6274, 0.3293, 0.0433), (0.0691, 0.9195, 0.0114), (0.0164, 0.088, 0.8956)])  # BT.2087


def encoded(light, space, kind=np.uint16):
    """By the forward formulas of BT.2100, with white at 203 nits."""
    nits = light @ TO_BT2020.T * 203
    if space == PQ:
        power = (nits / 10_000) ** 0.1593017578125
        signal = ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375
    else:
        scene = nits / 1000 * (nits @ (0.2627, 0.678, 0.0593) / 1000)[..., None] ** (-0.2 / 1.2)
        high = 0.17883277 * np.log(np.maximum(12 * scene, 1) - 0.28466892) + 0.55991073
        signal = np.where(scene <= 1 / 12, np.sqrt(3 * scene), high)
    return np.rint(signal * np.iinfo(kind).max).astype(kind)


@pytest.mark.parametrize(("space", "white"), [(PQ, 0.58), (HLG, 0.75)])
def test_what_sdr_can_show_comes_back_exactly(space, white):
    pixels = encoded(TO_LINEAR[SKINS], space)
    assert pixels[0, -1] / 65535 == pytest.approx([white] * 3, abs=0.002)  # BT.2408, table 1
    np.testing.assert_allclose(tone_mapped(pixels, space), SKINS, atol=1)


@pytest.mark.parametrize("space", [PQ, HLG])
def test_highlights_keep_their_order_and_hue_and_leave_the_skin_alone(space):
    light = np.array([0.5, 1, 2, 4, 8])[None, :, None] * TO_LINEAR[SKINS[0, 1]]
    mapped = tone_mapped(encoded(light, space), space)[0]
    np.testing.assert_allclose(mapped[1], SKINS[0, 1], atol=1)
    assert (np.diff(mapped[:, 0].astype(int)) > 0).all()
    hues = TO_LINEAR[mapped[:, 2]] / TO_LINEAR[mapped[:, 0]]
    assert hues == pytest.approx([hues[1]] * 5, abs=0.01)


def declaring(content, space):
    place = content.index(b"colrnclx") + 8
    return content[:place] + struct.pack(">HH", *space) + content[place + 4 :]


def saved(pixels, space, how):
    picture, stream = Image.fromarray(pixels), io.BytesIO()
    if how == "AVIF":
        picture.save(stream, "AVIF", quality=100, subsampling="4:4:4", speed=10)
        return declaring(stream.getvalue(), space)
    if how == "PNG":
        (chunks := PngImagePlugin.PngInfo()).add(b"cICP", bytes([*space, 0, 1]))
        picture.save(stream, "PNG", pnginfo=chunks)
    else:
        profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
        picture.save(stream, "TIFF", icc_profile=profile + b"cicp\0\0\0\0" + bytes([*space, 0, 1]))
    return stream.getvalue()


@pytest.mark.parametrize("how", ["AVIF", "PNG", "profile"])
@pytest.mark.parametrize("space", [PQ, HLG])
def test_a_file_that_declares_hdr_has_its_colours(space, how):
    colours = SKINS[:, :4].repeat(8, 0).repeat(8, 1)
    photo = decode_photo(io.BytesIO(saved(encoded(TO_LINEAR[colours], space, np.uint8), space, how)), "photo")
    # One step of 8-bit PQ is about four of sRGB in light skin.
    assert np.abs(np.subtract(photo.image, colours, dtype=float)).mean() < 4 and not photo.as_stored


def test_display_p3_without_a_profile():
    red = np.full((8, 8, 3), (234, 51, 35), np.uint8)  # sRGB's, in Display P3
    photo = decode_photo(io.BytesIO(saved(red, ColourSpace(12, 13), "PNG")), "photo")
    np.testing.assert_allclose(photo.image.getpixel((0, 0)), (255, 0, 0), atol=3)


@needs_shared
def test_a_ten_bit_pq_heic_has_the_colours_of_its_sdr_original():
    hdr, sdr = (read_photo(SHARED / "cases" / name).image for name in ("hdr_pq.heic", "sdr.jpg"))
    assert np.abs(np.subtract(hdr, sdr.crop((0, 0, *hdr.size)), dtype=float)).mean() < 2


@pytest.fixture
def fresh_decoder():
    heif._decoder.cache_clear()
    yield
    heif._decoder.cache_clear()


def test_a_broken_heic_decoder_costs_only_heic(astronaut, monkeypatch, fresh_decoder):
    monkeypatch.setitem(sys.modules, "pi_heif", None)
    assert read_photo(astronaut).size == (512, 512)
    with pytest.raises(LikenessError, match=r"turned\.heic is a HEIC.*save it as a JPEG"):
        read_photo(HEIC)


def test_windows_is_shown_the_dlls_that_blender_left_in_the_wheels_data(tmp_path, monkeypatch, fresh_decoder):
    (dlls := tmp_path / "pi_heif-1.4.0.data" / "platlib").mkdir(parents=True)
    spec, added = ModuleSpec("pi_heif", None, origin=str(tmp_path / "pi_heif" / "__init__.py")), []
    monkeypatch.setattr(heif, "find_spec", lambda _: spec)
    monkeypatch.setattr(os, "add_dll_directory", added.append, raising=False)
    read_photo(HEIC)
    assert str(dlls) in added
