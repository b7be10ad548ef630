"""Photos that hide part of the face: false alarms, covers that are found, and the heads that result."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from ..engine.fitting.photo_fit import fit_photos
from ..engine.fitting.views import View, with_visibility
from ..engine.landmarks.files import Landmarks
from ..engine.landmarks.names import JAW
from ..engine.landmarks.naming import named_landmarks
from ..engine.landmarks.visibility import Visibility
from ..engine.models.files import built_in_model
from ..engine.photos import Photo, read_photo
from .fitting.cases import detected_view
from .fitting.london import face_distances, photo_path
from .shared_data import DATA, london_ids

HIDINGS = ("chin cut", "side cut", "face mask", "dark glasses", "hand")
_VIEWS = ("front", "smile", "left_3quarter", "right_3quarter")


def hidden(image: Image.Image, marks: Landmarks, kind: str) -> Image.Image:
    """The picture with one of HIDINGS, drawn plainly and by other code than the network's examples."""
    at = {name: np.array(point) for name, point in marks.items()}
    mm = float(np.linalg.norm(at["eye_outer_left"] - at["eye_outer_right"])) / 90
    if kind == "chin cut":
        return image.crop((0, 0, image.width, int(at["lip_lower"][1] + 8 * mm)))
    if kind == "side cut":
        return image.crop((0, 0, int(at["eye_outer_left"][0]), image.height))
    image = image.copy()
    draw = ImageDraw.Draw(image)

    def box(name: str, *corners: float) -> list[float]:
        return (np.tile(at[name], 2) + np.array(corners) * mm).tolist()

    if kind == "face mask":
        draw.polygon([tuple(at[name]) for name in (*JAW[1:-1], "nose_bridge_upper")], (140, 190, 225))
    elif kind == "dark glasses":
        for pupil in ("pupil_right", "pupil_left"):
            draw.rounded_rectangle(box(pupil, -26, -16, 26, 20), 12 * mm, (12, 12, 15))
    else:
        cheek = (at["nose_wing_right"] + at["jaw_2_right"]) / 2
        draw.ellipse(box("lip_upper", -32, -14, 45, 80), image.getpixel(tuple(cheek.astype(int))))
    return image


def alarms(view: View) -> bool:
    visibility = with_visibility(view).visibility
    return bool(visibility and "covered" in visibility.unseen_parts.values())


def _views(paths: list[Path]) -> list[View]:
    return [view for view in map(detected_view, map(read_photo, paths)) if view.detection]


def _print_alarms(people: list[str]) -> None:
    london = _views([DATA / "london" / person / f"{name}.jpg" for person in people for name in _VIEWS])
    others = _views([*DATA.glob("zoom/*.jpg"), *DATA.glob("tilted/*.jpg"), *DATA.glob("scans/*/photo*.jpg")])
    grey = [
        replace(v, photo=Photo(v.name, ImageOps.grayscale(v.photo.image).convert("RGB")))
        for v in london
        if v.photo
    ]
    for name, views in (("London", london), ("the same in grey", grey), ("other photos", others)):
        print(f"False alarms, {name}: {sum(map(alarms, views))} of {len(views)}")


def _print_heads(people: list[str]) -> None:
    model, rows = built_in_model(), []
    for view in _views([photo_path(person) for person in people]):
        assert view.photo and view.detection
        whole, marks = fit_photos(model, [view]).face, named_landmarks(view.detection)
        for kind in HIDINGS:
            partial = detected_view(Photo(kind, hidden(view.photo.image, marks, kind)))
            fits = [fit_photos(model, [v]) for v in (replace(partial, visibility=Visibility()), partial)]
            apart = face_distances(model, [fit.face for fit in fits], [whole])[:, 0].tolist()
            keys = [(fit.face.expression - whole.expression).max() for fit in fits]
            rows.append([bool(fits[1].views[0].unseen), *apart, *keys])
    print("| Hidden by | Noticed | From the whole photo's face, mm: taken as seen, left out | Invented key |")
    for kind, row in zip(HIDINGS, np.reshape(rows, (-1, len(HIDINGS), 5)).mean(0), strict=True):
        print("| {} | {:.0%} | {:.2f}, {:.2f} | {:.2f}, {:.2f} |".format(kind, *row))


def main() -> None:
    left_out = [person for person in london_ids() if int(person) % 4 == 0]
    _print_alarms(left_out)
    _print_heads(left_out)
