"""python -m likeness.tools.skin_builder"""

import io

import numpy as np
from PIL import Image

from ...engine.appearance.regions import Layout
from ...engine.appearance.skin.chart import BUILT_IN, FORMAT, VERSION
from ...engine.files.storage import write_archive
from ...engine.landmarks.names import IBUG_68
from ...engine.models.bundles import FIRST
from ...engine.models.files import built_in_model
from .drawing import draw_maps
from .sheet import Sheet

_SEED = 7
# Pixels a side, and JPEG quality. Every .blend holds the maps, and steps in a height show as ripples.
_FILES = {"lines": (2048, 88), "forms": (384, 100), "tint": (1024, 90), "hairs": (1536, 80)}


def main() -> None:
    model = built_in_model(FIRST)
    arrays = {"landmarks": Layout(model, model.mean_landmarks(*IBUG_68)).places}
    for name, values in draw_maps(Sheet(model, _SEED)).items():
        size, quality = _FILES[name]
        planes = [
            Image.fromarray(plane).resize((size, size))
            for plane in values.astype(np.float32).transpose(2, 0, 1)
        ]
        picture = Image.fromarray(
            np.rint(255 * np.clip(np.dstack([np.asarray(plane) for plane in planes]), 0, 1)).astype(np.uint8)
        )
        # As RGB, so that no channel leaks into another.
        picture.save(stream := io.BytesIO(), "JPEG", quality=quality, keep_rgb=True, optimize=True)
        arrays[name] = np.frombuffer(stream.getvalue(), np.uint8)
    write_archive(BUILT_IN, FORMAT, VERSION, {"landmarks": IBUG_68}, arrays)
    print(f"Wrote {BUILT_IN}")


if __name__ == "__main__":
    main()
