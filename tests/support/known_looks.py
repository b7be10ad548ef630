"""Photos of faces whose shape, colour and light are known, from a deliberately simple renderer."""

from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from likeness.engine.appearance.colour import colour_model
from likeness.engine.appearance.regions import Layout
from likeness.engine.appearance.shots import Shot
from likeness.engine.appearance.texturing.atlas import texture_uvs
from likeness.engine.appearance.visibility import solid_triangles
from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.geometry.mesh import vertex_normals
from likeness.engine.geometry.raster import rasterise
from likeness.engine.geometry.sampling import bilinear
from likeness.engine.geometry.transforms import unit
from likeness.engine.landmarks.parts import Part
from likeness.engine.landmarks.reading import Reading
from likeness.engine.photos import Photo
from likeness.engine.srgb import TO_LINEAR, to_srgb
from support.known_parts import parts_of

SIZE = 400
LAMP = (0.4, 0.4, 1.0)


@dataclass(frozen=True, eq=False)
class KnownReading(Reading):
    kinds: np.ndarray | None = None  # the `Part` of each pixel
    glasses: float = 0.0

    def parts(self, camera=None):
        return self._once("truth", lambda: replace(parts_of(self.kinds), glasses=self.glasses))


def known_shot(model, face=None, colour=(), yaw=0.0, lamp=LAMP, gain=1.0, paint=None, size=SIZE, grown=()):
    """`paint(places, albedo)` may change the albedo, by the places on the average face.

    Its reading is true. `grown` may name the regions "scalp" and "beard", which then have hair.
    """
    colours = colour_model(model)
    vertices = model.vertices(face or model.average_face())
    camera = orbit_camera(size, yaw, span=320, target=(0, 0, 30))
    raster = rasterise(vertices, solid_triangles(model)[0], camera, (size, size))
    albedo = np.exp(colours.at(raster.points).log_albedo(np.pad(colour, (0, colours.count - len(colour)))))
    if paint:
        paint(raster.points.on(model.mean), albedo)
    normals = unit(raster.points.on(vertex_normals(vertices, model.triangles))) @ camera.rotation.T
    towards = unit(np.array(lamp, float))
    gloss = 0.025 * np.maximum(normals @ unit(towards + np.array([0, 0, 1])), 0) ** 30
    lit = albedo * (0.3 + 0.75 * np.maximum(normals @ towards, 0))[:, None] + gloss[:, None]
    picture = raster.paint(lit * gain, np.array([0.02, 0.5, 0.05]))
    layout, kinds = Layout(model, raster.points.on(model.mean)), np.full(len(albedo), Part.SKIN)
    for region, kind in (("ears", Part.EAR), ("scalp", Part.HAIR), ("beard", Part.BEARD)):
        kinds[(getattr(layout, region)() > 0.5) & (region in ("ears", *grown))] = kind
    photo = Photo("known.png", Image.fromarray(to_srgb(picture)))
    kinds = raster.paint(kinds[:, None], Part.BACKGROUND)[..., 0].astype(int)
    return Shot(KnownReading(photo, kinds=kinds), camera, vertices)


def edited(shot, change):
    """With `change(image)` for a photo."""
    photo = Photo(shot.photo.name, change(shot.photo.image.copy()).convert("RGB"))
    return replace(shot, reading=replace(shot.reading, photo=photo))


def seen_landmarks(model, shot, names):
    pixels = shot.camera.project(model.landmark_points(*names).on(shot.vertices))
    return dict(zip(names, map(tuple, pixels.tolist()), strict=True))


def at_vertices(model, pixels):
    """A texture's linear colour at each vertex."""
    uvs = np.zeros((len(model.mean), 2))
    uvs[model.corners] = texture_uvs(model) * len(pixels)
    return bilinear(TO_LINEAR[pixels], uvs[:, 0] - 0.5, len(pixels) - uvs[:, 1] - 0.5)


def near(model, name, offset=(0, 0, 0), radius=6.0):
    """The skin's vertices around a landmark, seen from the front."""
    gaps = model.mean - model.mean_landmarks(name)[0] - offset
    return model.part_mask("skin") & (np.hypot(gaps[:, 0], gaps[:, 1]) < radius) & (np.abs(gaps[:, 2]) < 25)
