"""What the artist should know of a tracked head, in words. Panels use it, so it imports no numpy."""

from collections.abc import Sequence

from bpy.types import Object

from ..base.records import record

TAKE_SUFFIXES = (".csv", ".tsv", ".txt")
_SPANS_SHOWN = 6


def track_warnings(head: Object) -> list[str]:
    """A line each for frames with no face, frames with a hidden part, and other people in the clip."""
    track, warnings = record(head, "head").get("track", {}), []
    if gaps := track.get("gaps"):
        missing = "The actor is not seen" if track.get("has_company") else "No face"
        warnings.append(f"{missing} in {_frames(gaps)}; the motion there is bridged")
    if covered := track.get("covered"):
        warnings.append(f"In {_frames(covered)} {track['unseen']}; what is hidden is bridged, not measured")
    if track.get("has_company"):
        warnings.append("The clip shows several people; the one who is largest at its start was followed")
    return warnings


def pairs(bounds: Sequence[int]) -> list[tuple[int, int]]:
    """First and last frames, from the flat list that a record holds."""
    flat = list(bounds)
    return list(zip(flat[::2], flat[1::2], strict=True))


def _frames(bounds: Sequence[int]) -> str:
    spans = [f"{first}-{last}" if last > first else str(first) for first, last in pairs(bounds)]
    more = f" and {len(spans) - _SPANS_SHOWN} more stretches" if len(spans) > _SPANS_SHOWN else ""
    return f"{'frame' if bounds[0] == bounds[-1] else 'frames'} {', '.join(spans[:_SPANS_SHOWN])}{more}"
