"""The frames that tracking bridged, in words. Panels use it, so it imports no numpy."""

from bpy.types import Object

from ..base.records import record

_GAPS_SHOWN = 6


def bridged_frames(head: Object) -> str | None:
    """A warning that lists them, if there are any."""
    gaps = list(record(head, "head").get("track", {}).get("gaps", ()))
    spans = [
        f"{first}-{last}" if last > first else str(first)
        for first, last in zip(gaps[::2], gaps[1::2], strict=True)
    ]
    if not spans:
        return None
    more = f" and {len(spans) - _GAPS_SHOWN} more stretches" if len(spans) > _GAPS_SHOWN else ""
    frames = "frame" if gaps[0] == gaps[-1] else "frames"
    return f"No face in {frames} {', '.join(spans[:_GAPS_SHOWN])}{more}; the motion there is bridged"
