"""Every way of making a head runs the same steps, and so gives the same head."""

import subprocess
import sys

import bpy
import numpy as np
import pytest
from PIL import Image

from likeness import api
from likeness.engine.progress import finish
from likeness.scene.base.arrays import read_attribute
from likeness.scene.base.keys import head_vertices, write_key
from likeness.scene.base.records import make_active
from likeness.scene.base.worker import offloading
from likeness.scene.hair.records import hair_of
from likeness.scene.pipeline import made_steps, stale_steps
from likeness.scene.pipeline.reading import read_photos
from likeness.tasks.fitting.solving import head_options
from likeness.tasks.pipeline.making import Wishes, make_head_job


def described(head):
    """Its vertices and the tips of its hair in mm, and a sample of its texture."""
    assert made_steps(head) == ["shape", "texture", "hair"] and not stale_steps(head)
    image = head["likeness"]["texture"]
    image.pixels.foreach_get(pixels := np.empty(len(image.pixels), np.float32))
    strands = 1000 * read_attribute(hair_of(head)["scalp"].data, "position", "vector", 3)
    return head_vertices(head), np.percentile(strands, (2, 50, 98), axis=0), pixels[::101]


def opened(path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return api.find_heads()[0]


def by_command(photo, folder):
    line = [sys.executable, "-P", "-c", "from likeness import cli; cli.run()"]
    subprocess.run([*line, "fit", photo, "--texture", "--hair", "-o", folder / "head.blend"], check=True)
    return opened(folder / "head.blend")


def by_batch(photo, folder):
    (folder / "in").mkdir()
    (folder / "in" / "one.png").write_bytes(photo.read_bytes())
    api.batch(folder / "in", folder / "out", format="blend", refine=True, texture=True, hair=True)
    return opened(folder / "out" / "one.blend")


def by_button(photo, folder):
    make_active(api.add_photo(photo))
    with offloading():
        bpy.ops.likeness.make_head()
    return api.find_heads()[0]


def by_single_buttons(photo, folder):
    make_active(api.add_photo(photo))
    for name in ("reconstruct", "refine", "add_hair", "bake_texture"):
        assert getattr(bpy.ops.likeness, name)() == {"FINISHED"}
    return api.find_heads()[0]


@pytest.fixture(scope="module")
def by_function(astronaut):
    bpy.ops.wm.read_homefile(use_empty=True)
    return described(api.fit(astronaut, texture=True, hair=True))


@pytest.mark.slow
@pytest.mark.parametrize("way", [by_command, by_batch, by_button, by_single_buttons])
def test_it_gives_the_head_that_the_function_gives(
    by_function, model, scene, addon, astronaut, tmp_path, way
):
    vertices, hair, texture = described(way(astronaut, tmp_path))
    gaps = np.linalg.norm(vertices - by_function[0], axis=1)
    assert gaps[~model.part_mask("teeth", "gums", "tongue")].max() < 0.1
    assert gaps.max() < (0.5 if way is by_single_buttons else 0.1)  # teeth are measured in steps
    assert np.abs(hair - by_function[1]).max() < (3 if way is by_single_buttons else 1)
    assert np.abs(texture - by_function[2]).mean() < 1 / 255


def test_a_face_too_small_to_refine_is_told_of_by_function_and_button(scene, astronaut, tmp_path):
    Image.open(astronaut).resize((220, 220)).save(small := tmp_path / "small.png")
    told = api.get_report(api.fit(small))["warnings"]
    assert any(warning.startswith("The head was not refined") for warning in told)
    api.add_photo(small)
    head = finish(make_head_job(None, Wishes({}, None, hair=False, rig=False), lambda _: None))
    assert any("not refined" in warning for warning in api.get_report(head)["warnings"])
    assert not stale_steps(head)


def test_a_new_fit_projects_the_photos_onto_what_the_artist_sculpted(scene, astronaut):
    head = api.fit(astronaut, refine=False)
    bump = np.zeros_like(head_vertices(head))
    bump[:500, 2] = 3.0
    write_key(head, "Bump", bump)
    api.set_sliders(head, {"age": 1})
    head.data.shape_keys.key_blocks["Bump"].value = 1.0
    _, start = read_photos(head, api.find_photos(head), head_options(texture=True))
    assert start.sculpt == pytest.approx(bump, abs=0.02)
