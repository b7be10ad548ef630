"""A take of Live Link Face: the CSV that the iPhone app writes in its ARKit mode (see docs/motion.md)."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..errors import LikenessError, warn_user
from ..files.tables import UNKNOWN, NoHeader, read_table
from ..files.text import normal_name, parse_number
from ..models.expressions import ARKIT_NAMES
from ..models.eyes import SIDES
from ..models.morphable import MorphableModel
from ..rigging.gaze import eye_angles, gazes
from .smoothing import Motion
from .timecodes import USUAL_RATE, in_seconds, parse_timecode, row_rate

_TIMECODE, _COUNT = "Timecode", "BlendShapeCount"
_HEAD = ("HeadYaw", "HeadPitch", "HeadRoll")
_EYES = {side: (f"{side.title()}EyeYaw", f"{side.title()}EyePitch") for side in SIDES}
_ANGLES = (*_HEAD, *_EYES["left"], *_EYES["right"])
_CHANNELS = (*ARKIT_NAMES, *_ANGLES)
_IGNORED = ("LeftEyeRoll", "RightEyeRoll")  # they only follow from the order of yaw and pitch
# From the file's signs to those of `rotation_from_angles`.
_HEAD_SIGNS, _EYE_SIGNS = np.array([-1, -1, 1]), np.array([-1, 1])
# ARKit names these four by the side opposite to that of its other keys.
_OTHER_SIDE = {
    "jawLeft": "jawRight",
    "jawRight": "jawLeft",
    "mouthLeft": "mouthRight",
    "mouthRight": "mouthLeft",
}
_MOST_GAZE_DEGREES = (35.0, 28.0)  # of yaw and pitch; a key that goes further would swell the eyeball
_MOST_BYTES, _MOST_FRAMES = 50_000_000, 220_000  # a quarter of an hour of rows; an hour of keyframes
_MOST_KEY = 1.5  # a calibrated take strays a little past 1; percentages go far past it
_GAP_SECONDS = 0.1  # a row or two are often dropped
_NAMES_SHOWN = 4


class Take(NamedTuple):
    fps: float
    channels: dict[str, np.ndarray]  # (frames,): keys by their ARKit names, and angles in degrees
    tracked: np.ndarray  # (frames,): false where the file has no row, and the motion is bridged


def read_take(path: Path, fps: float | None = None) -> Take:
    """Sampled evenly from its first row, at `fps` or the rate of its rows. A missing column is at rest."""
    rows = _read_rows(path)
    columns = _known_columns(path, list(rows[0][1]))
    present = [name for name in _CHANNELS if name in columns]
    values = np.array([_numbers(f"{path.name}, line {n}", row, columns, present) for n, row in rows])
    if _TIMECODE in columns:
        times = in_seconds(
            [parse_timecode(row[columns[_TIMECODE]], f"{path.name}, line {n}") for n, row in rows]
        )
        if (back := np.flatnonzero(np.diff(times) < 0)).size:
            warn_user(
                f"{path.name}, line {rows[back[0] + 1][0]}: the timecode runs back; the rows were sorted"
            )
    else:
        times = np.arange(len(rows)) / (fps or USUAL_RATE)
        warn_user(f"{path.name} has no Timecode column; it is played at {fps or USUAL_RATE:g} rows a second")
    times, first = np.unique(times, return_index=True)
    values, fps = values[first], fps or row_rate(times)
    if times[-1] * max(fps, USUAL_RATE) > _MOST_FRAMES:
        raise LikenessError(
            f"{path.name} spans {times[-1] / 60:.0f} minutes; check its timecodes, or split it"
        )
    frames = np.arange(round(times[-1] * fps) + 1) / fps
    channels = dict.fromkeys(_CHANNELS, np.zeros(len(frames)))
    for name, column in zip(present, values.T, strict=True):
        if (given := ~np.isnan(column)).any():
            channels[name] = np.interp(frames, times[given], column[given])
    seen = ~np.isnan(values).all(1)
    if not seen.any():
        raise LikenessError(f"{path.name} shows no face in any row; record the take again")
    if holes := [
        name for name, column in zip(present, values[seen].T, strict=True) if np.isnan(column).any()
    ]:
        warn_user(f"{path.name} has empty cells under {_listed(holes)}; they are bridged")
    return Take(fps, _in_our_units(path, channels), _near_rows(frames, times[seen], 1 / row_rate(times)))


def _read_rows(path: Path) -> list[tuple[int, dict[str, str]]]:
    for column in ("timecode", "time_code", "jawopen", "jaw_open", "eyeblinkleft"):
        with suppress(NoHeader):
            table = read_table(path, (column,), lambda _: False, _MOST_BYTES)
            # A row without a digit holds units or a remark.
            if rows := [(n, row) for n, row in table if re.search(r"\d", "".join(row.values()))]:
                return rows
            raise LikenessError(f"{path.name} has no rows under its header; record the take again")
    raise LikenessError(
        f"{path.name} is no Live Link Face take; give a CSV with Timecode, EyeBlinkLeft and so on"
    )


def _known_columns(path: Path, header: Sequence[str]) -> dict[str, str]:
    """The table's name for each column that a take has. Warns of the others, and of those that it lacks."""
    ours = {name.lower(): name for name in (_TIMECODE, _COUNT, *_CHANNELS, *_IGNORED)}
    columns, unknown = {}, []
    for column in filter(None, header):
        plain = re.sub(
            r"_l$", "left", re.sub(r"_r$", "right", normal_name(column))
        )  # as ARKit itself has them
        name = ours.get(plain.replace("_", ""))
        if name in columns:
            raise LikenessError(f"{path.name} has two columns for {name}; remove one")
        if name:
            columns[name] = column
        else:
            unknown.append(column[:30])
    if not columns.keys() & set(_CHANNELS):
        raise LikenessError(
            f"{path.name} has no column such as JawOpen; record in the Live Link (ARKit) mode"
        )
    if unknown:
        warn_user(f"{path.name} has unknown columns, which are left out: {_listed(unknown)}")
    if missing := [name for name in _CHANNELS if name not in columns]:
        warn_user(f"{path.name} has no column for {_listed(missing)}; what is missing stays at rest")
    return columns


def _numbers(where: str, row: dict[str, str], columns: dict[str, str], names: list[str]) -> list[float]:
    """NaN for an empty cell, and for all of a row that counts no keys, as when the face was lost."""
    lost = row.get(columns.get(_COUNT, _COUNT)) == "0"
    cells = (row[columns[name]] for name in names)
    return [np.nan if lost or cell.lower() in UNKNOWN else parse_number(cell, where) for cell in cells]


def _in_our_units(path: Path, channels: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    largest = {name: np.abs(values).max() for name, values in channels.items()}
    if largest[name := max(ARKIT_NAMES, key=largest.__getitem__)] > _MOST_KEY:
        raise LikenessError(f"{path.name} has {name} at {largest[name]:g}; give keys from 0 to 1")
    in_degrees = max(largest[name] for name in _ANGLES) > np.pi
    if in_degrees:
        warn_user(f"{path.name} has angles too large for radians; they are read as degrees")
    keys = {name: np.clip(channels[_OTHER_SIDE.get(name, name)], 0, 1) for name in ARKIT_NAMES}
    return keys | {name: channels[name] if in_degrees else np.degrees(channels[name]) for name in _ANGLES}


def _near_rows(frames: np.ndarray, times: np.ndarray, step: float) -> np.ndarray:
    """Which frames lie on a row, or between two that are close together."""
    bounds = np.r_[-np.inf, times, np.inf]
    after = np.searchsorted(bounds, frames)
    gaps = np.array([frames - bounds[after - 1], bounds[after] - frames])
    return (gaps.min(0) <= 0.51 * step) | (gaps.sum(0) <= _GAP_SECONDS)


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def take_motion(model: MorphableModel, take: Take, pivot: np.ndarray) -> Motion:
    """In the head's own space, turning about `pivot` (3,) mm."""
    rest = np.zeros(len(take.tracked))
    expressions = np.array([take.channels.get(name, rest) for name in model.expression_names]).T
    angles = _HEAD_SIGNS * np.column_stack([take.channels[name] for name in _HEAD])
    # Yaw about the vertical, then pitch and roll about the turned head's own axes.
    rotations = Rotation.from_euler("YXZ", angles, degrees=True).as_matrix()
    eyes = {side: _EYE_SIGNS * np.column_stack([take.channels[n] for n in _EYES[side]]) for side in SIDES}
    by_keys = eye_angles(model, expressions)
    if not any(one.any() for one in eyes.values()):
        eyes = by_keys
    else:
        if len(by_keys) == 2 and _vergence(eyes) @ _vergence(by_keys) < 0:
            # The app names the angles' sides as in a mirror, and the keys' not; the eyes would turn apart.
            eyes = {"left": eyes["right"], "right": eyes["left"]}
        for gaze in gazes(model):  # ARKit's keys turn an eye further than ours, so the angles decide
            shares, most = eyes[gaze.side][:, gaze.axis] / gaze.degrees, _MOST_GAZE_DEGREES[gaze.axis]
            expressions[:, model.expression_names.index(gaze.key)] = shares.clip(0, most / abs(gaze.degrees))
    return Motion(expressions, rotations, pivot - rotations @ pivot, take.tracked, eyes)


def _vergence(eyes: dict[str, np.ndarray]) -> np.ndarray:
    return eyes["right"][:, 0] - eyes["left"][:, 0]


def take_movie(path: Path) -> Path | None:
    """The reference video that the app saves beside a take, and that has its sound."""
    stem = re.sub(r"_(cal|raw)$", "", path.stem)
    return next(filter(Path.is_file, (path.with_name(stem + end) for end in (".mov", ".MOV", ".mp4"))), None)
