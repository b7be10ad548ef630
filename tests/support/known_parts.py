"""Photos of a known head whose parts are known too, so that no network is in the way."""

from dataclasses import replace

import numpy as np
from PIL import Image

from likeness.engine.fitting.head_modes import SPREADS, head_modes
from likeness.engine.fitting.head_regions import Region, head_regions
from likeness.engine.fitting.views import FittedView, PhotoFit, View
from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.geometry.raster import rasterise
from likeness.engine.landmarks import fovea, parts
from likeness.engine.landmarks.networks import Window
from likeness.engine.landmarks.parts import Part
from likeness.engine.photos import Photo

SIZE = 300
_KINDS = np.array([Part.SKIN, Part.EAR, Part.NECK, Part.SKIN])  # of a bald head's regions
_COLOURS = np.random.default_rng(0).integers(0, 256, (len(Part), 3), np.uint8)


def camera_at(yaw):
    return orbit_camera(SIZE, yaw, span=380, target=(0, 0, 10))


def changed(model, face, **amounts):
    """The face with modes of the whole head, each in its own unit."""
    modes = dict(zip(SPREADS, head_modes(model).offsets, strict=False))
    return replace(face, detail=sum(modes[n] * by / SPREADS[n].deviation for n, by in amounts.items()))


def known_view(model, face, camera, repaint=lambda kinds: kinds):
    """A view of flat colours, and its parts. `repaint` may change the picture of their kinds."""
    vertices, labels = model.vertices(face), head_regions(model).labels
    raster = rasterise(vertices, model.triangles, camera, (SIZE, SIZE))
    nearest = np.take_along_axis(raster.points.corners, raster.points.weights.argmax(1)[:, None], 1)
    kinds = repaint(raster.paint(_KINDS[labels[nearest]], Part.BACKGROUND)[:, :, 0].astype(int))
    ears = []
    for side, sign in (("left", 1), ("right", -1)):
        if sign * camera.position[0] > -100 and (kinds == Part.EAR).any():
            pixels = camera.project(vertices[(labels == Region.EAR) & (sign * model.mean[:, 0] > 0)])
            away = np.abs(pixels[:, 0] - camera.project(np.array([0, 0, 60.0]))[0])
            points = pixels[[pixels[:, 1].argmin(), away.argmax(), pixels[:, 1].argmax()]]
            points += [(0, 1.2), (0, 0), (0, -1.2)]  # the network's lie this far inside the rim
            ears.append(parts.Ear(side, *points, 1.0))
    photo = Photo("known", Image.fromarray(_COLOURS[kinds]))
    return View("known", photo.size, photo=photo), parts_of(kinds, ears)


def parts_of(kinds, ears=()):
    """The parts of a square photo whose every pixel is of a known kind."""
    window = Window(complex(*kinds.shape) / 2, len(kinds))
    chances = fovea.magnified(np.eye(len(Part), dtype=np.float32)[kinds], 2 * SIZE)
    nothing = np.zeros((2, 2, 2), np.float32)
    return parts.Parts(window, kinds.shape, chances, nothing[0], nothing, tuple(ears))


def fit_with(face, cameras):
    return PhotoFit(face, tuple(FittedView("known", one, face.expression) for one in cameras), "srsd", 1.0)
