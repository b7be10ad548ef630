"""What the reader says of people whom it never saw, and who is given a tail. Tags are model-labelled."""

import time
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..engine.appearance.shots import fitted_shots
from ..engine.fitting.gathering import gather_view
from ..engine.fitting.photo_fit import fit_photos
from ..engine.fitting.views import FitOptions, View, with_visibility
from ..engine.hair.finding import find_hair
from ..engine.hair.matching import volume_and_tail
from ..engine.hair.sighting import Sighting
from ..engine.hair.skull import Skull
from ..engine.landmarks.parts import Parts, find_parts
from ..engine.models.files import built_in_model
from ..engine.photos import read_photo
from ..tools.reader_builder.sources import Source, all_sources
from .shared_data import DATA


class Read(NamedTuple):
    source: Source
    view: View

    @property
    def parts(self) -> Parts:
        assert self.view.reading
        return self.view.reading.parts()

    @property
    def kind(self) -> str:
        return max(self.parts.hair_kinds, key=self.parts.hair_kinds.__getitem__)


def has_tail(reads: Sequence[Read]) -> bool:
    """Return whether the hair that is made from these photos is tied."""
    model, views = built_in_model(), [read.view for read in reads]
    shots = fitted_shots(model, views, fit_photos(model, views, FitOptions(eta=1.0)))
    found, skull = find_hair(model, shots), Skull(model, shots[0].vertices)
    sightings = [Sighting(skull, view) for view in found.views]
    return not found.bald and volume_and_tail(skull, sightings, "auto", found)[1] is not None


def _is_covered(read: Read) -> bool:
    visibility = with_visibility(read.view).visibility
    return bool(visibility and "covered" in visibility.unseen_parts.values())


def _is_short_haired_man(read: Read) -> bool:
    return not (read.source.female or read.source.tags & {"loose", "tied"})


def _counted(reads: Sequence[Read], among: Callable[[Read], object], holds: Callable[[Read], object]) -> str:
    results = [bool(holds(read)) for read in reads if among(read)]
    return f"{sum(results)} of {len(results)}" if results else ""


def _years_off(reads: Sequence[Read]) -> str:
    true, read = np.array([(one.source.age, one.parts.age) for one in reads if np.isfinite(one.source.age)]).T
    return f"{np.abs(read - true).mean():.1f} ({np.abs(true - np.median(true)).mean():.1f})"


def _figures(reads: Sequence[Read]) -> dict[str, str]:
    rows = {
        "Age, years off (with one age for all)": _years_off(reads),
        "Sex right": _counted(reads, bool, lambda read: (read.parts.female > 0.5) == read.source.female),
    }
    tests: dict[str, Callable[[Read], bool]] = {
        "glasses": lambda read: read.parts.glasses > 0.5,
        "headwear": lambda read: read.parts.headwear > 0.5,
        "bald": lambda read: read.kind == "bald",
        "plaits": lambda read: read.kind == "plaits",
    }
    for tag, test in tests.items():
        tagged = [read for read in reads if tag in read.source.tags]
        rows[f"{tag.title()}: found"] = _counted(tagged, bool, test)
        rows[f"{tag.title()}: invented"] = _counted(
            [read for read in reads if tag not in read.source.tags], bool, test
        )
    return rows | {
        "Taken for covered": _counted(reads, bool, _is_covered),
        "Short-haired men given a tail": _counted(reads, _is_short_haired_man, lambda read: has_tail([read])),
        "Tied hair given a tail": _counted(
            reads, lambda read: "tied" in read.source.tags, lambda read: has_tail([read])
        ),
    }


def main(collections: Sequence[str] = ("london", "blue", "other", "everyday")) -> None:
    sources = [one for one in all_sources(DATA) if one.held_out and one.view in ("front", "left_3quarter")]
    reads = [
        Read(one, gather_view(read_photo(one.path))[0]) for one in sources if one.collection in collections
    ]
    fronts = [read for read in reads if read.source.view == "front" and read.view.detection]
    columns = {
        name: _figures(list(some)) for name, some in groupby(fronts, lambda read: read.source.collection)
    }
    print(f"| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for title in next(iter(columns.values())):
        print(f"| {title} | {' | '.join(column[title] for column in columns.values())} |")

    turned = {read.source.person: read for read in reads if read.source.view != "front"}
    london = [read for read in fronts if read.source.collection == "london"]
    for title, among in (
        ("short-haired men", _is_short_haired_man),
        ("tied hair", lambda read: "tied" in read.source.tags),
    ):
        given = _counted(london, among, lambda read: has_tail([read, turned[read.source.person]]))
        print(f"Given a tail from the front and a three-quarter view, {title}: {given}")

    photo, start = read_photo(fronts[0].source.path), time.process_time()
    find_parts(photo, fronts[0].parts.window)
    print(f"Reading one photo: {1000 * (time.process_time() - start):.0f} ms of CPU")
