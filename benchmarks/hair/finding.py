"""How well hair and ears are found in the held-out London people, and at what cost."""

import time
import tracemalloc
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw, ImageOps
from scipy import ndimage

from ...engine.appearance.shots import Shot, fitted_shots
from ...engine.fitting.gathering import gather_view
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import FitOptions
from ...engine.hair.facial import facial_hair
from ...engine.hair.finding import HairView, find_hair
from ...engine.landmarks.detection import Detection
from ...engine.landmarks.networks import Window
from ...engine.landmarks.outline import person_mask
from ...engine.landmarks.parts import Part, find_parts
from ...engine.landmarks.reading import Reading
from ...engine.models.files import built_in_model
from ...engine.models.morphable import MorphableModel
from ...engine.photos import Photo, read_photo
from ...tools.downloads import sample_photo
from ..fitting.london import labels
from ..shared_data import DATA, london_ids

SIZE = 448
_HAIRLINE, _EYE_CORNERS, _EARS = slice(135, 144), [18, 27], {"right": [115, 119], "left": [120, 124]}


def fitted_shot(model: MorphableModel, photo: Photo) -> Shot:
    views = [gather_view(photo)[0]]
    return fitted_shots(model, views, fit_photos(model, views, FitOptions(eta=1.0)))[0]


def with_hat(shot: Shot, colour: tuple[int, int, int]) -> Shot:
    """A plain bowler, which is drawn by other code than the hats that the network learned from."""
    outline = [
        (-125, 68),
        (-125, 84),
        (-92, 88),
        (-88, 160),
        (-50, 190),
        (50, 190),
        (88, 160),
        (92, 88),
        (125, 84),
        (125, 68),
    ]
    image = shot.photo.image.copy()
    corners = shot.camera.project(np.column_stack([outline, np.full(len(outline), 50)]))
    ImageDraw.Draw(image).polygon(corners.ravel().tolist(), colour)
    return replace(shot, reading=Reading(Photo(shot.photo.name, image)))


def changed_photos(photo: Photo, view: HairView) -> dict[str, Image.Image]:
    """The same person in harder conditions, at a third of the size. The network saw neither room."""
    picture = photo.image.resize((SIZE, SIZE))
    pixels = np.asarray(picture) / 255
    person = person_mask(Photo("", picture), Window(SIZE / 2 * (1 + 1j), SIZE))
    person, wall = (
        np.asarray(Image.fromarray(person).resize(picture.size)),
        np.median(pixels[:200, :40], (0, 1)),
    )
    grid = np.dstack(np.meshgrid(*[(np.arange(SIZE) + 0.5) * photo.size[0] / SIZE] * 2)).reshape(-1, 2)
    hair = view.parts.at(grid)[:, Part.HAIR].reshape(SIZE, SIZE, 1)
    alpha = np.maximum(np.abs(pixels - wall).max(2) / 0.35 - 0.1, ndimage.minimum_filter(person, 9)).clip(
        0, 1
    )
    room = np.asarray(Image.open(sample_photo("motorcycle_left.png")).resize((SIZE, SIZE))) / 255
    versions = {
        "before a dark wall": pixels + (1 - alpha[..., None]) * (0.1 - wall),
        "in a workshop": pixels + (1 - alpha[..., None]) * (room - wall),
        "with grey hair": pixels + hair * (0.9 * pixels.mean(2, keepdims=True) ** 0.3 - pixels),
        "three stops darker": pixels * 0.38,
    }
    images = {
        name: Image.fromarray((255 * new.clip(0, 1)).astype(np.uint8)) for name, new in versions.items()
    }
    return images | {"in greyscale": ImageOps.grayscale(picture).convert("RGB")}


def measure(model: MorphableModel, name: str) -> dict[str, float | list[float]]:
    photo = read_photo(DATA / "london" / name / "front.jpg")
    template = np.loadtxt(DATA / "london" / name / "front.tem", skiprows=1, max_rows=189)
    shot, start = fitted_shot(model, photo), time.process_time()
    found = find_hair(model, [shot])
    view, hair = found.views[0], found.views[0].mask > 0.5
    row: dict[str, float | list[float]] = {"Seconds to find the hair": time.process_time() - start}

    spots = (view.parts.window.from_picture(template[_HAIRLINE] @ (1, 1j)) * len(hair)).astype(int)
    from_edge = ndimage.distance_transform_edt(hair) + ndimage.distance_transform_edt(~hair)
    row["Hairline from the set's points, mm"] = (
        [] if found.bald else from_edge[spots[:, 1], spots[:, 0]].tolist()
    )
    eyes = np.linalg.norm(np.subtract(*template[_EYE_CORNERS]))
    row["Heights of ear tops and lobes, % of the eye-corner distance"] = [
        100 * abs(point[1] - true[1]) / eyes
        for ear in view.parts.ears
        for point, true in zip((ear.top, ear.lobe), template[_EARS[ear.side]], strict=True)
    ]
    row["Ears found, of two"], row["Warnings on a plain photo"] = len(view.parts.ears), len(found.warnings)
    row["Hats warned of"] = any(
        "a hat" in line for line in find_hair(model, [with_hat(shot, (50, 45, 45))]).warnings
    )
    assert shot.reading.face
    face = Detection(shot.reading.face.points * SIZE / photo.size[0])  # for the same window
    for condition, image in changed_photos(photo, view).items():
        camera = shot.camera.cropped(np.zeros(2), SIZE / photo.size[0])
        other = (
            find_hair(model, [Shot(Reading(Photo(name, image), face=face), camera, shot.vertices)])
            .views[0]
            .mask
            > 0.5
        )
        row[f"Overlap with the plain photo's hair, {condition}"] = (
            [] if found.bald else [(hair & other).sum() / (hair | other).sum()]
        )
    person = labels()[name]
    row["Sex right"] = (view.parts.female > 0.5) == (person["face_gender"] == "female")
    row["Age, years off"] = (
        [abs(view.parts.age - int(person["face_age"]))] if person["face_age"].isdigit() else []
    )
    return row


def main() -> None:
    model = built_in_model()
    rows = [measure(model, name) for name in london_ids() if int(name) % 4 == 0]
    print("| | Median | Mean |\n|---|---|---|")
    for title in rows[0]:
        values = np.hstack([row[title] for row in rows]).astype(float)
        print(f"| {title} | {np.median(values):.2f} | {values.mean():.2f} |")

    shot = fitted_shot(model, read_photo(DATA / "london" / "004" / "front.jpg"))
    found = find_hair(model, [shot])
    jobs = {
        "The network": lambda: find_parts(shot.photo, found.views[0].parts.window),
        "Brows and beard": lambda: facial_hair(model, [shot], found),
    }
    for title, job in jobs.items():
        start = time.process_time()
        job()
        print(f"{title}: {time.process_time() - start:.2f} s of CPU")
    tracemalloc.start()
    facial_hair(model, [shot], find_hair(model, [shot]))
    print(f"Arrays at their peak: {tracemalloc.get_traced_memory()[1] / 2**20:.0f} MB")
