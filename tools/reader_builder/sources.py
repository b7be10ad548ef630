"""The photos that the reader learns from or is measured on, and what is known of each person."""

import csv
import tomllib
from pathlib import Path
from typing import NamedTuple

_FOLDERS = {"blue": "portraits/blue", "other": "portraits/other", "everyday": "everyday"}
LONDON_VIEWS = ("front", "smile", "left_3quarter", "right_3quarter", "left_profile", "right_profile")


class Source(NamedTuple):
    collection: str  # "london", "blue", "other" or "everyday"
    person: str
    view: str
    path: Path
    age: float  # NaN if unknown
    female: bool
    tags: frozenset[str]  # from `tags.toml`

    @property
    def name(self) -> str:
        return f"{self.collection}_{self.person}_{self.view}"

    @property
    def from_side(self) -> bool:
        return self.view.startswith(("left", "right"))

    @property
    def held_out(self) -> bool:
        """Whether nothing may learn from this photo."""
        return self.collection == "other" or int(self.person) % 4 == 0


def all_sources(data: Path) -> list[Source]:
    """Return every photo of the four collections under the folder `data`."""
    sources = []
    for row in _rows(data / "london"):
        person, female = row["face_id"], row["face_gender"] == "female"
        facts = _years(row["face_age"]), female, _tags("london", person)
        sources += [
            Source("london", person, view, data / "london" / person / f"{view}.jpg", *facts)
            for view in LONDON_VIEWS
        ]
    for collection, folder in _FOLDERS.items():
        for row in _rows(data / folder.split("/")[0]):
            facts = _years(row["age"]), row["sex"] == "female", _tags(collection, row["id"])
            sources.append(Source(collection, row["id"], "front", data / folder / f"{row['id']}.jpg", *facts))
    return [source for source in sources if source.path.is_file()]


def _rows(folder: Path) -> list[dict[str, str]]:
    with (folder / "people.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _years(text: str) -> float:
    return float(text) if text.isdigit() else float("nan")


_TAGS = tomllib.loads(Path(__file__).with_name("tags.toml").read_text())


def _tags(collection: str, person: str) -> frozenset[str]:
    return frozenset(tag for tag, people in _TAGS.get(collection, {}).items() if person in people.split())
