"""What real photos have in common that the render of a fitted face lacks."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from ...engine.appearance.colour import PATTERN_SHAPE, ColourModel, pattern_spots
from ...engine.appearance.matching.comparison import CHANNELS
from ...engine.appearance.matching.estimate import estimate_appearance
from ...engine.appearance.matching.samples import face_samples
from ...engine.appearance.shots import Shot
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import View
from ...engine.landmarks.detector import detect_faces
from ...engine.landmarks.reading import Reading
from ...engine.photos import read_photo
from ...engine.progress import finish
from ..london import read_london


def measure_pattern(colours: ColourModel, london: Path) -> np.ndarray:
    """The mean miss in log albedo. Sitters with further views are kept for checking its effect."""
    model, samples = colours.model, face_samples(colours.model, 5000)
    cells = tuple(np.rint(pattern_spots(samples.layout)).astype(int))
    sums = np.zeros((*PATTERN_SHAPE, 4))
    for sitter in read_london(london):
        if sitter.photo("smile").exists():
            continue
        photo = read_photo(sitter.photo())
        fit = fit_photos(
            model, [View(photo.name, photo.size, photo.focal, {}, detect_faces(photo)[0], photo=photo)]
        )
        assert fit.views[0].camera is not None
        shot = Shot(Reading(photo), fit.views[0].camera, model.vertices(fit.face))
        synthesis = finish(estimate_appearance(colours, [shot]))
        (view,), (light,) = synthesis.comparisons, synthesis.lights
        view.sample(samples, shot.vertices, shot.camera, 1.2)
        view.cast_shadows(light)
        misses = view.difference(
            colours.at(synthesis.samples.points[view.seen]).log_albedo(synthesis.colour), light
        ).residual
        misses = misses @ np.linalg.inv(CHANNELS).T
        misses -= np.median(misses, 0)
        weights = view.trust / (1 + (misses**2).mean(1) / 0.4**2) ** 2
        np.add.at(
            sums,
            tuple(axis[view.seen] for axis in cells),
            np.column_stack([misses, np.ones(len(misses))]) * weights[:, None],
        )
    sums = ndimage.gaussian_filter(sums, (0.5, 0.5, 0))
    return sums[:, :, :3] / (sums[:, :, 3:] + 3)
