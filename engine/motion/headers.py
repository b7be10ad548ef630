"""What a video says of its colours and rotation, where OpenCV does not pass it on.

Each container and codec records colours in a place of its own, so MediaInfo is asked.
"""

import math
import struct
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from ..errors import warn_user
from ..photos.hdr import ColourSpace

_BUFFER_BYTES = 4096  # MediaInfo misreads a transport stream that it is handed in one piece
# MediaInfo's names for the codes of ITU-T H.273.
_PRIMARIES, _TRANSFERS, _UNSPECIFIED = {"BT.2020": 9, "Display P3": 12}, {"PQ": 16, "HLG": 18}, 2
# The shares of red and blue in luma.
BT601, _BT709 = (0.299, 0.114), (0.2126, 0.0722)
_LUMA_SHARES = {"BT.601": BT601, "BT.470 System B/G": BT601, "BT.709": _BT709}
_LUMA_SHARES["BT.2020 non-constant"] = 0.2627, 0.0593
_LEAST_HD_SIDE = 720  # players take an unlabelled clip of this size for BT.709
_MATROSKA_ROLLS = {b"\x76\x75\x84": ">f", b"\x76\x75\x88": ">d"}  # ProjectionPoseRoll (RFC 9559)
_MATROSKA_CLUSTER = b"\x1f\x43\xb6\x75"


class Header(NamedTuple):
    space: ColourSpace = ColourSpace(_UNSPECIFIED, _UNSPECIFIED)
    luma_shares: tuple[float, float] = BT601
    turns: int = 0  # clockwise quarter turns of a Matroska file, which OpenCV's older FFmpeg ignores
    cut_short: bool = False


def read_header(path: Path) -> Header:
    """Read the header of the first picture track. If the file does not say, colours are sRGB."""
    try:
        from pymediainfo import MediaInfo

        with path.open("rb") as file:  # given a name, it would also open the files that this one refers to
            start = file.read(100_000)
            file.seek(0)
            found = MediaInfo.parse(file, buffer_size=_BUFFER_BYTES)
    except (ImportError, OSError, RuntimeError, ValueError, ParseError):
        warn_user(
            f"The colour space of {path.name} could not be read; "
            "if the head's colours look wrong, convert the clip, or install Likeness again"
        )
        return Header()
    if not (found.video_tracks and found.general_tracks):
        return Header()
    track, container = found.video_tracks[0], found.general_tracks[0]
    space = ColourSpace(
        _PRIMARIES.get(track.color_primaries, _UNSPECIFIED),
        _TRANSFERS.get(track.transfer_characteristics, _UNSPECIFIED),
    )
    is_hd = all(isinstance(side, int) and side >= _LEAST_HD_SIDE for side in (track.width, track.height))
    shares = _LUMA_SHARES.get(track.matrix_coefficients, _BT709 if is_hd else BT601)
    turns = _matroska_turns(start) if container.format in ("Matroska", "WebM") else 0
    return Header(space, shares, turns, container.istruncated == "Yes")


def _matroska_turns(start: bytes) -> int:
    header = start.partition(_MATROSKA_CLUSTER)[0]
    for marker, layout in _MATROSKA_ROLLS.items():
        stored = header.partition(marker)[2][: struct.calcsize(layout)]
        if len(stored) == struct.calcsize(layout) and math.isfinite(roll := struct.unpack(layout, stored)[0]):
            return round(-roll / 90) % 4
    return 0
