"""A head from a rendered clip of a turn, with shake, blinks and speech, beside other choices of frames."""

import time

import numpy as np
from PIL import Image
from scipy.ndimage import uniform_filter1d

from ...engine.fitting.gathering import gather_view
from ...engine.fitting.photo_fit import fit_photos
from ...engine.geometry.camera import orbit_camera
from ...engine.learning.portraits import random_portrait
from ...engine.models.files import built_in_model
from ...engine.models.morphable import Face, MorphableModel
from ...engine.motion.stills import pick_stills
from ...engine.photos import Photo
from ...engine.progress import finish
from ...tools.synthetic.films import clip_of
from .london import aligned_skin

_PEOPLE, _FRAMES, _SIZE = range(20, 26), 48, 480
_SHAKEN, _SHAKE_PIXELS = 0.35, 11
_FAULTS = {"eyeBlink": (0.15, 1.0), "jawOpen": (0.2, 0.4)}  # the share of frames, and the key's value


def filmed_turn(
    model: MorphableModel, seed: int, widest: float
) -> tuple[list[Image.Image], np.ndarray, np.ndarray]:
    """Frames of a turn to both sides, with their yaws and whether each is shaken, blinks or speaks."""
    random, identity = np.random.default_rng(seed), model.random_face(seed).identity
    yaws, frames, faulty = widest * np.sin(np.linspace(0, 2 * np.pi, _FRAMES)), [], []
    for yaw in yaws:
        expression, shaken = np.zeros(len(model.expressions)), random.random() < _SHAKEN
        for stem, (share, value) in _FAULTS.items():
            expression[np.char.startswith(model.expression_names, stem)] = value * (random.random() < share)
        camera = orbit_camera(_SIZE, yaw, distance=600, span=420, target=(0, 0, 10))
        vertices = model.vertices(Face(identity, expression))
        frame = np.asarray(random_portrait(model, vertices, camera, _SIZE, np.random.default_rng(seed)))
        frames.append(Image.fromarray(uniform_filter1d(frame, _SHAKE_PIXELS, axis=1) if shaken else frame))
        faulty.append(shaken or expression.any())
    return frames, yaws, np.array(faulty)


def main() -> None:
    model, errors = built_in_model(), []
    for seed in _PEOPLE:
        widest = (90, 62)[seed % 2]  # the smaller turn has no profile, though its outline passes for one
        frames, yaws, faulty = filmed_turn(model, seed, widest)
        start = time.process_time()
        stills = finish(pick_stills(clip_of(frames, 6)))
        seconds = time.process_time() - start
        picked = [int(still.name.split()[-1].removesuffix(".jpg")) - 1 for still in stills]
        evenly = np.linspace(0, _FRAMES, 5, endpoint=False).astype(int)
        spaced = [gather_view(Photo(str(n), frames[n]))[0] for n in evenly]
        truth = aligned_skin(model, model.random_face(seed))
        faces = [fit_photos(model, views).face for views in (spaced[:1], spaced, stills)]
        errors.append([np.linalg.norm(aligned_skin(model, face) - truth, axis=1).mean() for face in faces])
        print(f"±{widest}°: {yaws[picked].round()}, {faulty[picked].sum()} faulty, picked in {seconds:.1f} s")
    print("First frame {:.2f} mm, five evenly spaced {:.2f}, picked {:.2f}".format(*np.mean(errors, 0)))
