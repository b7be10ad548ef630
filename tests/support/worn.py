"""Drawings of the average head in glasses or headwear, with the reading that a perfect network would give."""

from types import SimpleNamespace

import numpy as np
from PIL import Image, ImageDraw

from likeness.engine.accessories.finding import find_accessories
from likeness.engine.choices import ACCESSORIES
from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.geometry.raster import rasterise
from likeness.engine.landmarks.networks import Window
from likeness.engine.landmarks.parts import Part
from likeness.engine.photos import Photo

SIZE, PIXELS_PER_MM = 1024, 2
CAMERA = orbit_camera(SIZE, distance=20_000, span=SIZE / PIXELS_PER_MM)
SKIN, RED, NAVY = (205, 155, 125), (170, 30, 30), (25, 30, 80)


class Drawing:
    """From the front. Places are mm from between the pupils, with y up."""

    def __init__(self, model):
        self.model, self.eyes = model, model.mean_landmarks("pupil_left", "pupil_right").mean(0)
        self.head = rasterise(model.mean, model.triangles, CAMERA, (SIZE, SIZE)).mask
        self.labels = np.where(self.head, Part.SKIN, Part.BACKGROUND)
        self.pixels = np.where(self.head[..., None], SKIN, 235).astype(np.uint8)

    def mask(self, shape, left, top, right, bottom, **style):
        corners = CAMERA.project(self.eyes + np.array([[left, top, 0], [right, bottom, 0]]))
        picture = Image.new("1", (SIZE, SIZE))
        style = {"outline": 1, **style} if "width" in style else {"fill": 1, **style}
        getattr(ImageDraw.Draw(picture), shape)(corners.ravel().tolist(), **style)
        return np.array(picture)

    def paint(self, mask, part, colour):
        self.labels[mask], self.pixels[mask] = part, colour
        return self

    def glasses(self, shape, inner, width, top, height, rim_mm, colour, **style):
        """The sizes are those of the rims' middle lines."""
        half, style = rim_mm / 2, style | {"width": round(rim_mm * PIXELS_PER_MM)}
        for left in (inner, -inner - width):
            box = left - half, top + half, left + width + half, top - height - half
            self.paint(self.mask(shape, *box, **style), Part.GLASSES, colour)
        bridge = self.mask("rectangle", -inner - 2, top - 8 + half, inner + 2, top - 8 - half)
        return self.paint(bridge, Part.GLASSES, colour)

    def cap(self):
        """It reaches from 45 to 140 mm over the eyes."""
        dome = self.mask("ellipse", -92, 140, 92, -40) & self.mask("rectangle", -200, 200, 200, 45)
        return self.paint(dome, Part.HEADWEAR, RED)

    def scarf(self):
        """It is 200 mm wide."""
        cloth = self.mask("ellipse", -100, 130, 100, -130) | self.mask("rectangle", -100, 0, 100, -240)
        return self.paint(cloth & ~self.mask("ellipse", -62, 60, 62, -112), Part.HEADWEAR, NAVY)

    def shot(self):
        def share(*parts, size):
            chosen = Image.fromarray(np.isin(self.labels, parts).astype(np.float32))
            return np.array(chosen.resize((size, size), Image.Resampling.BOX))

        parts = SimpleNamespace(
            window=Window(complex(SIZE, SIZE) / 2, SIZE),
            share=share,
            glasses=float((self.labels == Part.GLASSES).any()),
            headwear=float((self.labels == Part.HEADWEAR).any()),
        )
        return SimpleNamespace(
            reading=SimpleNamespace(parts=lambda _: parts),
            photo=Photo("drawing", Image.fromarray(self.pixels)),
            camera=CAMERA,
            pixels_per_mm=PIXELS_PER_MM,
            rest=self.model.mean,
        )

    def worn(self):
        return find_accessories(self.model, [self.shot()], [np.ones(3)], ACCESSORIES)
