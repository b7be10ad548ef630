"""Training renders in pairs: two opposite faces under one skin, light and camera.

Most of what the detector makes of skin and light cancels in a pair's difference, so the effect of the shape
is measured far more exactly than from as many unrelated renders (antithetic sampling).
"""

import numpy as np
from PIL import Image

from ...engine.appearance.atlas import texture_uvs
from ...engine.appearance.eyes import from_line_of_sight, paint_eyes
from ...engine.appearance.visibility import SOLID_PARTS
from ...engine.fitting.first_pose import head_pivot
from ...engine.geometry.camera import Camera, orbit_camera
from ...engine.geometry.mesh import fan_corners, vertex_normals
from ...engine.geometry.raster import rasterise
from ...engine.landmarks.cues import read_cues
from ...engine.landmarks.detector import measure_face, settle
from ...engine.landmarks.face_mesh import window_over
from ...engine.landmarks.names import IBUG_68
from ...engine.learning import portraits
from ...engine.learning.sightings import Sighting
from ...engine.models.eyes import IRIS_RADIUS_MM
from ...engine.models.morphable import PARTS, Face, MorphableModel
from .skins import SIZE, Look, Wardrobe
from .studio import Lighting, Studio, developed

_PICTURE, _SPAN_MM = 296, 310.0
_FRONTAL_SHARE, _FRONTAL_SPREAD, _TURNED_RANGE, _PITCH_SPREAD = 0.5, 9, (16, 33, 54), 9  # degrees
_LOG_DISTANCE, _DISTANCE_RANGE_MM = (6.7, 0.8), (170, 5000)
_LIVELY_SHARE, _LAUGH_SHARE, _WINK_SHARE = 0.4, 0.15, 0.08  # the last two of the lively faces
_GLASSES_SHARE = 0.06
_FOREHEAD_MM = 32.0  # from the glabella to the top of the detector's mesh

Pair = tuple[Sighting, Sighting]


class PairRenderer:
    def __init__(self, model: MorphableModel, baked: list[np.ndarray]) -> None:
        self._model, self._wardrobe, self._studio = model, Wardrobe(model, baked), Studio(model)
        solid = np.isin(model.triangle_parts, [PARTS.index(part) for part in SOLID_PARTS])
        self._triangles, self._parts = model.triangles[solid], model.triangle_parts[solid]
        texels = (texture_uvs(model) * (1, -1) + (0, 1)) * SIZE
        self._texels = (texels @ (1, 1j)).astype(np.complex64)[fan_corners(model.sizes)[solid]]

    def random_pair(self, seed: int, number: int) -> Pair | None:
        """None if the detector missed either face."""
        model, random = self._model, np.random.default_rng([seed, number])
        camera, hair = self._random_camera(random), portraits.random_hair(random)
        look, lighting = (
            self._wardrobe.random_look(random, hair),
            self._studio.random_lighting(camera, random),
        )
        behind = self._studio.random_surroundings(camera, _PICTURE, hair, look.fields[0, 1:4], random)
        identity, sightings = random.standard_normal(len(model.identity)), []
        for sign in (1, -1):
            face = Face(sign * identity, _random_expression(model, random))
            vertices, shared = model.vertices(face), np.random.default_rng([seed, number, 1])
            image = self.portrait(vertices, camera, look, lighting, behind, shared)
            outline = model.landmark_points(*IBUG_68, "glabella").on(vertices)
            outline[-1, 1] += _FOREHEAD_MM
            if (window := settle(image, window_over(camera.project(outline), 0.0))) is None:
                return None
            detection = measure_face(image, window, quick=True)
            sightings.append(
                Sighting(face, camera, detection, read_cues(image, detection).astype(np.float16))
            )
        return sightings[0], sightings[1]

    def portrait(
        self,
        vertices: np.ndarray,
        camera: Camera,
        look: Look,
        lighting: Lighting,
        behind: np.ndarray,
        random: np.random.Generator,
    ) -> Image.Image:
        model = self._model
        raster = rasterise(vertices, self._triangles, camera, (_PICTURE, _PICTURE))
        light = lighting.shade(vertex_normals(vertices, self._triangles), camera.rotation[2])
        values = raster.points.on(np.hstack([look.fields, light]))
        share, tone, covered, diffuse, highlights = np.split(values, [1, 4, 5, 8], 1)
        spots = np.einsum("ij,ij->i", self._texels[raster.triangles], raster.points.weights)
        texels = np.minimum(spots.imag.astype(int) * SIZE + spots.real.astype(int), SIZE**2 - 1)
        first, marks = look.textures[0].take(texels, 0), self._wardrobe.marks.take(texels, 0)
        colours = (first + share * (look.textures[-1].take(texels, 0) - first)) * tone
        colours *= np.exp(marks @ look.tints)
        colours += covered * (look.hair.astype(np.float32) * (1 + 0.25 * marks[:, -1:]) - colours)
        parts = self._parts[raster.triangles]
        for part, colour in portraits.INSIDE_COLOURS.items():
            colours[parts == PARTS.index(part)] = colour
        in_eye = parts == PARTS.index("eyes")
        iris, white = portraits.random_iris(random), random.uniform(0.55, 1.4)
        places = raster.points[in_eye].on(model.mean)
        colours[in_eye] = paint_eyes(model, places, iris, white, random.normal(IRIS_RADIUS_MM, 0.22))
        highlights *= 1 - 0.8 * covered
        from_glint = from_line_of_sight(model, places)[:, :2] - random.normal((0, 1), 1.3)
        highlights[in_eye] = random.uniform(0, 0.8) * np.exp(-(from_glint**2).sum(1, keepdims=True))
        shaded = (tone if look.clay else colours) * diffuse + highlights
        image = developed(raster.paint(shaded, behind), random)
        if random.random() < _GLASSES_SHARE:
            pupils = model.landmark_points("pupil_right", "pupil_left").on(vertices)
            portraits.draw_glasses(image, pupils, camera, random)
        return image

    def _random_camera(self, random: np.random.Generator) -> Camera:
        frontal = random.random() < _FRONTAL_SHARE
        yaw = random.normal(0, _FRONTAL_SPREAD) if frontal else random.triangular(*_TURNED_RANGE)
        distance = float(np.clip(np.exp(random.normal(*_LOG_DISTANCE)), *_DISTANCE_RANGE_MM))
        target = tuple(head_pivot(self._model) - (0, 15, 0))
        pitch = random.normal(0, _PITCH_SPREAD)
        return orbit_camera(_PICTURE, yaw * random.choice((-1, 1)), pitch, 0, distance, _SPAN_MM, target)


def _random_expression(model: MorphableModel, random: np.random.Generator) -> np.ndarray:
    """`portraits.random_expression`, and at times a wide laugh or a wink."""
    lively, names = random.random() < _LIVELY_SHARE, model.expression_names
    values = portraits.random_expression(model, random, lively)
    if lively and random.random() < _LAUGH_SHARE:
        values += random.uniform(0.5, 1) * np.char.startswith(names, "mouthSmile")
        values[names.index("jawOpen")] = random.uniform(0.2, 0.7)
    if lively and random.random() < _WINK_SHARE:
        values[names.index(random.choice(("eyeBlinkLeft", "eyeBlinkRight")))] = random.uniform(0.7, 1.2)
    return np.clip(values, 0, 1)
