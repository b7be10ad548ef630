"""How a video's frames are to be shown. Phones store them on their side, and camcorders squeezed.

Blender tells neither, and each container and codec records them in a place of its own, so MediaInfo is asked.
"""

from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from ..errors import warn_user

_MOST_SQUEEZE = 4.0  # anamorphic lenses go to 2; a value beyond this is damage
_BUFFER_BYTES = 4096  # MediaInfo misreads a transport stream that it is handed in one piece


class Display(NamedTuple):
    turns: int = 0  # clockwise quarter turns that make a stored frame upright
    stretch: tuple[float, float] = (1.0, 1.0)  # of its width and height, before that, for square pixels
    stored_size: tuple[int, int] | None = None


def read_display(path: Path) -> Display:
    """Of the first picture track. If the file does not say, frames are upright and pixels square."""
    try:
        from pymediainfo import MediaInfo

        with path.open("rb") as file:  # given a name, it would also open the files that this one refers to
            tracks = MediaInfo.parse(file, buffer_size=_BUFFER_BYTES).video_tracks
        if not tracks:
            return Display()
        track = tracks[0]
        turns, aspect = round(float(track.rotation or 0) / 90) % 4, float(track.pixel_aspect_ratio or 1)
    except (ImportError, OSError, RuntimeError, ValueError, ParseError):
        warn_user(
            f"The rotation and pixel shape of {path.name} could not be read; "
            "if the clip looks turned or squeezed, convert it, or install Likeness again"
        )
        return Display()
    plausible = 1 / _MOST_SQUEEZE <= aspect <= _MOST_SQUEEZE
    return Display(turns, (aspect if plausible else 1.0, 1.0), (track.width, track.height))
