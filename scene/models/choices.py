"""What the artist chose for a head, as kept in its record. Panels use it, so it imports no numpy."""

from collections.abc import Iterable

from bpy.types import Object

from ..base.records import record

DETAIL, SCULPT, CARICATURE = "Detail", "Sculpt", "caricature"
LOCKED, HELD, PINS, ADDED = FIELDS = ("locked", "held", "pins", "added_keys")
MORPH, OWN = "morph", "own"
DERIVED, LIDS, SPEECH = "derived_keys", "lids", "speech"


def chosen(head: Object, field: str) -> list[str]:
    """The locked regions or the held attributes."""
    return record(head, "head").get(field, "").split()


def choose(head: Object, field: str, names: Iterable[str]) -> None:
    record(head, "head")[field] = " ".join(dict.fromkeys(names))


def region_key(region: str, number: int) -> str:
    return f"{region}_pc{number}"


def added_keys(head: Object, kind: str | None = None) -> list[str]:
    """The keys that tools added and that still exist. A kind is MORPH, OWN or a region."""
    return _keys_in(head, ADDED, kind)


def derived_keys(head: Object, kind: str | None = None) -> list[str]:
    """The keys that are made from the expression keys, and that still exist. A kind is LIDS or SPEECH."""
    return _keys_in(head, DERIVED, kind)


def _keys_in(head: Object, field: str, kind: str | None) -> list[str]:
    kinds, keys = record(head, "head").get(field, {}), head.data.shape_keys
    return [
        name for name, found in kinds.items() if kind in (None, found) and keys and name in keys.key_blocks
    ]


def note_added_key(head: Object, name: str, kind: str) -> None:
    stored = record(head, "head")
    stored[ADDED] = {**stored.get(ADDED, {}), name: kind}


def pin_count(head: Object) -> int:
    return len(record(head, "head").get(PINS, ())) // 6
