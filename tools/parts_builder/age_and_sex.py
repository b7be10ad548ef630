"""A ridge regression from the stored network's features to age and sex.

It needs only the photos, so it can be run alone:  python -m likeness.tools.parts_builder.age_and_sex LONDON
"""

import csv
import io
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageEnhance
from scipy import special

from ...engine.fitting.gathering import gather_view
from ...engine.landmarks.networks import Window
from ...engine.landmarks.parts import PICTURE_PIXELS, pooled_features, window_from_detection
from ...engine.landmarks.parts_network import run_network, save_weights, stored_weights
from ...engine.photos import read_photo

_RIDGE, _FOLDS = 0.5, 8
_VIEWS = ("front", "smile", "left_3quarter", "right_3quarter")


def add_age_and_sex(london: Path) -> None:
    """Fit the regression to the London set's people, and store it with the network."""
    with (london / "people.csv").open() as file:
        people = list(csv.DictReader(file))
    random = np.random.default_rng(2)
    features = np.array([row for one in people for row in _observed(london / one["face_id"], random)])
    truth = [(float(one["face_age"] or "nan"), 1 if one["face_gender"] == "female" else -1) for one in people]
    owners = np.repeat(np.arange(len(people)), len(features) // len(people))
    save_weights({**stored_weights(), "age_and_sex": _fitted(features, np.array(truth)[owners], owners)})


def _observed(folder: Path, random: np.random.Generator) -> Iterator[np.ndarray]:
    """The pooled features of each photo of one person, as it is and as a worse camera would take it."""
    for name in _VIEWS:
        photo = read_photo(folder / f"{name}.jpg")
        detection = gather_view(photo)[0].detection
        assert detection
        window = window_from_detection(detection)
        shifted = window.centre + window.side * complex(*random.normal(0, 0.01, 2))
        other = Window(shifted, window.side * random.uniform(0.94, 1.06), window.angle, mirrored=True)
        plain, changed = (one.cut(photo.image, PICTURE_PIXELS) for one in (window, other))
        for picture in (plain, _degraded(changed, random)):
            outputs = run_network(picture, None)
            yield pooled_features(outputs.features, special.softmax(outputs.logits, 2))


def _degraded(picture: Image.Image, random: np.random.Generator) -> Image.Image:
    """With other light, saturation, sharpness and compression."""
    across = np.linspace(-1, 1, picture.width)[:, None]
    light = np.exp(random.normal(-0.15, 0.2) + random.normal(0, 0.07, 3) + random.normal(0, 1.2) * across)
    pixels = (np.asarray(picture) / 255) ** random.uniform(0.8, 1.3) * light
    picture = Image.fromarray(np.uint8(255 * pixels.clip(0, 1)))
    picture = ImageEnhance.Color(picture).enhance(max(random.uniform(-0.3, 1.4), 0))
    picture = ImageEnhance.Sharpness(picture).enhance(random.uniform(0, 1.5))
    picture.save(stream := io.BytesIO(), "JPEG", quality=int(random.integers(50, 95)))
    return Image.open(stream)


def _fitted(features: np.ndarray, truth: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """(features, 2): to years, and to the log odds of a woman. Scaled to suit people who were left out."""
    truth = np.where(np.isnan(truth), np.nanmean(truth, 0), truth)
    folds, guesses = owners % _FOLDS, np.zeros_like(truth)
    for fold in range(_FOLDS):
        guesses[folds == fold] = features[folds == fold] @ _ridge(
            features[folds != fold], truth[folds != fold]
        )
    guesses -= truth.mean(0)
    misses = np.abs(guesses[:, 0] + truth[:, 0].mean() - truth[:, 0]).mean()
    right = (np.sign(guesses[:, 1] + truth[:, 1].mean()) == truth[:, 1]).mean()
    blind = np.abs(truth[:, 0] - np.median(truth[:, 0])).mean()
    print(f"People left out: {misses:.1f} years off, or {blind:.1f} with one age for all; sex {right:.0%}")

    women = truth[:, 1] > 0
    spread = (guesses[women, 1].var() + guesses[~women, 1].var()) / 2
    weights = _ridge(features, truth)
    weights[:, 1] *= (guesses[women, 1].mean() - guesses[~women, 1].mean()) / spread  # Fisher's discriminant
    return weights


def _ridge(features: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The last feature is the constant, and is not held back."""
    centred = features - features.mean(0)
    scatter = centred.T @ centred
    weights = np.linalg.solve(
        scatter + _RIDGE * scatter.trace() / len(scatter) * np.eye(len(scatter)), centred.T @ truth
    )
    weights[-1] = truth.mean(0) - features.mean(0) @ weights
    return weights


if __name__ == "__main__":
    add_age_and_sex(Path(sys.argv[1]))
