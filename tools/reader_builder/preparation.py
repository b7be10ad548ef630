"""From the photos to labelled portraits. Each stage is kept in a folder, so a stopped run resumes."""

from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...engine.landmarks import fovea
from ...engine.landmarks.reader import Part
from . import dino, ears, probe
from .examples import Wardrobe
from .labels import Labels, label_portrait, rough_shares
from .materials import backdrop_pieces, sample_pieces
from .portraits import Portrait, read_portrait
from .renders import rendered_sources
from .scene import Sitter
from .seeds import seed_parts
from .sources import Source, all_sources
from .work import kept

_SEGMENTED_SHEETS = {True: 6, False: 2}  # of ears seen from the side, and from the front
_SUREST_SHARE = 0.45


class Preparation:
    def __init__(self, data: Path, work: Path) -> None:
        self._data, self._work = data, work

    @cached_property
    def sources(self) -> list[Source]:
        """The photos that teach."""
        return [one for one in all_sources(self._data) if not one.held_out and self.portrait(one)]

    def wardrobe(self) -> Wardrobe:
        sitters = [
            Sitter(one, self.portrait(one), self.labels(one)) for one in (*self.sources, *self.renders)
        ]
        places = [one for one in self.sources if one.collection == "everyday"]
        pieces = [self._kept("backdrops", one, partial(backdrop_pieces, one)) for one in places]
        return Wardrobe(sitters, [piece for some in (*pieces, sample_pieces()) for piece in some])

    @cached_property
    def renders(self) -> list[Source]:
        return [one for one in rendered_sources(self._work / "renders") if self.portrait(one)]

    def portrait(self, source: Source) -> Portrait:
        return self._kept("portraits", source, lambda: read_portrait(source))

    def labels(self, source: Source) -> Labels:
        def make() -> Labels:
            crops = self.ear_crops(source)
            outlines = [ears.probe_outline(self.ear_probe, tokens) for tokens in self.ear_tokens(source)]
            return label_portrait(
                source, self.portrait(source), self._shares(source), ears.ear_map(crops, outlines)
            )

        return self._kept("labels", source, make)

    def ear_crops(self, source: Source) -> list[ears.EarCrop]:
        def make() -> list[ears.EarCrop]:
            return ears.ear_crops(self.portrait(source), self._shares(source)[Part.EAR], source.from_side)

        return self._kept("ear_crops", source, make)

    def ear_tokens(self, source: Source) -> np.ndarray:
        crops = self.ear_crops(source)
        return self._kept("ear_tokens", source, lambda: ears.crop_tokens(crops) if crops else np.zeros(0))

    @cached_property
    def ear_probe(self) -> np.ndarray:
        return kept(self._work / "ear_probe", self._fit_ear_probe)

    def segmented_ears(self, from_side: bool) -> list[tuple[Source, int, np.ndarray, float]]:
        """Return some ears' photos, numbers in them, outlines and scores."""
        sources = [one for one in self.sources if one.from_side == from_side and one.view != "smile"]
        found = [
            (one, n, crop)
            for one in sources
            for n, crop in enumerate(self.ear_crops(one))
            if crop.outline is None
        ]
        order, results = np.random.default_rng(0).permutation(len(found)), []
        for sheet in range(_SEGMENTED_SHEETS[from_side]):
            chosen = [found[index] for index in order[sheet * ears.EARS_PER_SHEET :][: ears.EARS_PER_SHEET]]
            crops = [crop for _, _, crop in chosen]
            outlines = kept(
                self._work / "ear_sheets" / f"{from_side}_{sheet}", partial(ears.segment_ears, crops)
            )
            results += [
                (ear[0], ear[1], mask, score) for ear, (mask, score) in zip(chosen, outlines, strict=True)
            ]
        return results

    def _fit_ear_probe(self) -> np.ndarray:
        taught = [
            (source, number, crop.outline)
            for source in self.sources[::5]
            for number, crop in enumerate(self.ear_crops(source))
            if crop.outline is not None
        ]
        for from_side in _SEGMENTED_SHEETS:
            segmented = sorted(self.segmented_ears(from_side), key=lambda ear: -ear[3])
            taught += [ear[:3] for ear in segmented[: round(_SUREST_SHARE * len(segmented))]]
        tokens = np.array([self.ear_tokens(source)[number] for source, number, _ in taught])
        return ears.fit_ear_probe(tokens, [outline for _, _, outline in taught])

    def _shares(self, source: Source) -> np.ndarray:
        return rough_shares(
            source, self.portrait(source), probe.probe_logits(self._probe, self._tokens(source))
        )

    @cached_property
    def _probe(self) -> Any:
        def make() -> Any:
            tokens, shares = (
                np.concatenate(list(map(stage, self.sources))) for stage in (self._tokens, self._seeds)
            )
            return probe.fit_probe(tokens, shares)

        return kept(self._work / "probe", make)

    def _seeds(self, source: Source) -> np.ndarray:
        return self._kept(
            "seeds", source, lambda: probe.seeded_shares(seed_parts(source, self.portrait(source)))
        )

    def _tokens(self, source: Source) -> np.ndarray:
        def make() -> np.ndarray:
            view = fovea.magnified(self.portrait(source).picture, dino.PATCH * probe.PATCHES)
            return dino.tokens_after([view], probe.PATCHES, [dino.BLOCKS])[0, 0, 1:]

        return self._kept("features", source, make)

    def _kept(self, stage: str, source: Source, make: Callable[[], Any]) -> Any:
        return kept(self._work / stage / source.name, make)
