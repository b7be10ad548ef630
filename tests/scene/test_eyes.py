"""The materials of detailed eyes."""

import bpy
import numpy as np
import pytest

from likeness.engine.appearance.eyes.look import EyeLook
from likeness.engine.models.files import built_in_model
from likeness.engine.models.morphable import PARTS
from likeness.scene.base.keys import key_values, set_key_values
from likeness.scene.models.eyes import store_eye_look
from likeness.scene.models.head import create_head
from likeness.scene.models.materials import read_colour, write_colour

MODEL = built_in_model("built-in-2")
BLUE = np.array([0.05, 0.15, 0.4])


def shown(head, part):
    """The image, or else the colour, that gives a part its base colour."""
    nodes = head.data.materials[PARTS.index(part)].node_tree.nodes
    socket = next(node for node in nodes if node.type == "BSDF_PRINCIPLED").inputs["Base Color"]
    return socket.links[0].from_node.image if socket.links else np.array(socket.default_value[:3])


def blue_texels(image):
    pixels = np.empty(4 * image.size[0] * image.size[1], np.float32)
    image.pixels.foreach_get(pixels)
    return int((pixels[2::4] > pixels[::4] + 0.2).sum())


def restyle(head, look):
    store_eye_look(head, look)
    write_colour(head, MODEL, read_colour(head, MODEL))


@pytest.fixture
def head(scene):
    return create_head(MODEL)


def test_a_photos_look_reaches_iris_and_lashes_and_leaves_no_image_behind(head):
    images, lashes = len(bpy.data.images), shown(head, "lashes")
    assert blue_texels(shown(head, "eyes")) == 0
    restyle(head, EyeLook(BLUE, 0.1, 0.5))
    assert blue_texels(shown(head, "eyes")) > 10000
    assert shown(head, "sockets") == shown(head, "eyes")
    assert (shown(head, "lashes") > 3 * lashes).all()
    assert key_values(head)["lashLength"] == 0.5
    assert len(bpy.data.images) == images


def test_what_the_artist_made_stays(head):
    painted = shown(head, "eyes")
    painted.pixels[0] = 1.0
    name = painted.name
    set_key_values(head, {"lashLength": -0.25})
    restyle(head, EyeLook())
    assert shown(head, "eyes").name == name
    restyle(head, EyeLook(BLUE, 1.0, 0.8))
    assert shown(head, "eyes") != painted and painted.is_dirty
    assert key_values(head)["lashLength"] == -0.25


def test_a_duplicate_gets_eyes_of_its_own(head):
    twin = head.copy()
    twin.data = head.data.copy()
    bpy.context.collection.objects.link(twin)
    restyle(twin, EyeLook(BLUE))
    assert blue_texels(shown(head, "eyes")) == 0 < blue_texels(shown(twin, "eyes"))
