"""From the London photos to labelled cut-outs. Each stage is kept in a folder, so a stopped run resumes."""

import pickle
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from PIL import Image

from ...engine.files.storage import staged
from ...engine.models.files import built_in_model
from . import ears, labels
from .scene import CutOut
from .seeds import BALD, SIZE, head_regions, label_camera, seeds
from .sitters import Sitter, fit_sitter, sitter_names

_MODEL = "built-in-2"
_OUTLINED_EARS, _SHEET = 64, 16
_ROWS_BELOW = 60  # the photos end above the window's lower edge, so their last row is repeated
Kept = TypeVar("Kept")


def kept(path: Path, make: Callable[[], Kept]) -> Kept:
    if not path.exists():
        made = make()
        with staged(path) as scratch:
            scratch.write_bytes(pickle.dumps(made))
    return pickle.loads(path.read_bytes())


class Preparation:
    def __init__(self, london: Path, work: Path) -> None:
        self._london, self._work, self._model = london, work, built_in_model(_MODEL)
        self.sitters = [
            kept(work / f"sitter_{name}.pickle", partial(fit_sitter, self._model, london, name))
            for name in sitter_names(london)
        ]
        self._shots = [(sitter, view) for sitter in self.sitters for view in sitter.cameras]

    def cut_outs(self) -> list[CutOut]:
        ear_labels = kept(self._work / "ears.pickle", self._label_ears)
        features = [
            kept(self._work / f"features_{sitter.name}_{view}.pickle", partial(self._features, sitter, view))
            for sitter, view in self._shots
        ]
        probe = kept(self._work / "probe.pickle", partial(self._fit_probe, features, ear_labels))
        return [
            kept(
                self._work / f"cut_out_{sitter.name}_{view}.pickle",
                partial(self._cut_out, sitter, view, patches, probe, ear),
            )
            for (sitter, view), patches, ear in zip(self._shots, features, ear_labels, strict=True)
        ]

    def _cut_out(
        self, sitter: Sitter, view: str, patches: np.ndarray, probe: np.ndarray, ear: labels.EarLabels
    ) -> CutOut:
        picture = self._picture(sitter, view)
        kinds = labels.spread_kinds(patches @ probe, picture, sitter.name in BALD)
        layers = labels.cut_out(sitter, picture, kinds, head_regions(self._model, sitter, view), ear.mask)
        layers = np.pad(layers, ((0, _ROWS_BELOW), (0, 0), (0, 0)), "edge")
        return CutOut(sitter.name, view, layers, label_camera(sitter, view), ear.points)

    def _fit_probe(self, features: list[np.ndarray], ear_labels: list[labels.EarLabels]) -> np.ndarray:
        shares = []
        for (sitter, view), ear in zip(self._shots[::2], ear_labels[::2], strict=True):
            regions = head_regions(self._model, sitter, view)
            shares.append(
                labels.patch_shares(seeds(sitter, view, self._picture(sitter, view), regions, ear.mask))
            )
        return labels.fit_probe(np.reshape(features[::2], (-1, features[0].shape[2])), np.vstack(shares))

    def _label_ears(self) -> list[labels.EarLabels]:
        sideways = [(sitter, view) for sitter, view in self._shots if view != "front"]
        windows = [ears.ear_window(self._model, *shot) for shot in sideways]
        crops = [
            window.cut(self._photo(*shot), ears.CROP) for window, shot in zip(windows, sideways, strict=True)
        ]
        taught = kept(self._work / "ear_teachers.pickle", partial(_ask_teachers, crops))
        side_ears = map(labels.side_ear, windows, ears.probe_outlines(*taught))
        return [
            labels.frontal_ears(sitter) if view == "front" else next(side_ears)
            for sitter, view in self._shots
        ]

    def _features(self, sitter: Sitter, view: str) -> np.ndarray:
        from .teacher import patch_features

        return patch_features(self._photo(sitter, view), labels.PATCHES)

    def _photo(self, sitter: Sitter, view: str) -> Image.Image:
        return Image.open(self._london / sitter.name / f"{view}.jpg")

    def _picture(self, sitter: Sitter, view: str) -> Image.Image:
        return self._photo(sitter, view).resize((SIZE, SIZE), Image.Resampling.BICUBIC, reducing_gap=1)


def _ask_teachers(crops: list[Image.Image]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from .teacher import outline_middles, patch_features

    sheets = [outline_middles(crops[start : start + _SHEET]) for start in range(0, _OUTLINED_EARS, _SHEET)]
    masks, scores = map(np.concatenate, zip(*sheets, strict=True))
    return np.array([patch_features(crop, ears.PATCHES) for crop in crops]), masks, scores
