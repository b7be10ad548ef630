"""Learns the hues of skin and of the whites of the eyes, by which a photo's white balance is judged."""

import argparse
from pathlib import Path

import numpy as np

from ..engine.appearance.balance import lightness_terms, read_hues, save_face_hues
from ..engine.landmarks.detector import detect_faces
from ..engine.landmarks.naming import named_landmarks
from ..engine.photos import read_photo


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with london, portraits and everyday")
    data = parser.parse_args().data
    numbered = [(path.parent.name, path) for path in data.glob("london/*/front.jpg")]
    numbered += [
        (path.stem, path) for one in ("portraits/blue", "everyday") for path in data.glob(f"{one}/*.jpg")
    ]
    photos = (
        read_photo(path) for number, path in sorted(numbered) if int(number) % 4
    )  # a quarter is held out
    hues = [
        read_hues(photo.image, named_landmarks(face)) for photo in photos for face in detect_faces(photo)[:1]
    ]
    terms, faces = (
        lightness_terms(np.array([one.lightness for one in hues])),
        np.array([one.face for one in hues]),
    )
    slopes = np.linalg.lstsq(terms, faces, rcond=None)[0]
    save_face_hues(slopes, np.cov((faces - terms @ slopes).T))


if __name__ == "__main__":
    main()
