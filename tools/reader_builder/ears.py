"""The ears' outlines, from close crops.

Segment Anything 2 (Ravi et al. 2024) outlines an ear well only now and then. Its surest outlines and the
London set's points train a linear probe on the crops' DINOv2 tokens, and that probe outlines them all.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np
import torch
from scipy import ndimage

from .dino import MEAN, SPREAD, tokens_after
from .portraits import SIZE, Portrait
from .seeds import EAR_RIMS
from .shapes import blurred, depth_inside, drawn

_NAME, _REVISION = "facebook/sam2.1-hiera-tiny", "de431c4043854a71d8101e17995dfe596bf101a5"
_SHEET, _TILES, _CROP = 1024, 4, 112  # a crop's pixels are millimetres
EARS_PER_SHEET = _TILES**2
_PATCHES, _CELLS, _BLOCK = 14, 4, 10  # the probe gives so many values across each patch
_LEAST_MM2, _SIDE_BOX_MM, _REACH_MM = 250, (19, 31), 6


class EarCrop(NamedTuple):
    """An ear, mirrored if need be so that it is right of the face."""

    place: tuple[slice, slice]  # in the portrait; the columns run backwards where it is mirrored
    picture: np.ndarray
    box: np.ndarray  # left, top, right and bottom
    outline: np.ndarray | None  # from the London set's points


def ear_crops(portrait: Portrait, share: np.ndarray, from_side: bool) -> list[EarCrop]:
    """Return a crop round each ear that the first probe found, with probabilities `share` (SIZE, SIZE)."""
    known = None if portrait.template is None else drawn(SIZE, [portrait.template[rim] for rim in EAR_RIMS])
    (pieces, count), crops = ndimage.label(share > 0.3), []
    for number in range(count):
        rough = pieces == number + 1
        if rough.sum() < _LEAST_MM2:
            continue
        top, left = (np.array(ndimage.center_of_mass(rough * share**2)) - _CROP / 2).clip(1, SIZE - _CROP)
        top, left = int(top), int(left)
        mirrored = left + _CROP / 2 < portrait.mesh[1, 0]
        place = (
            slice(top, top + _CROP),
            slice(left + _CROP - 1, left - 1, -1) if mirrored else slice(left, left + _CROP),
        )
        x, y, width, height = cv2.boundingRect(rough[place].astype(np.uint8))
        middle = np.array([_CROP / 2 + 2, _CROP / 2 - 4])
        box = (
            np.r_[middle - _SIDE_BOX_MM, middle + _SIDE_BOX_MM]
            if from_side
            else (x, y, x + width, y + height)
        )
        outline = None if known is None else known[place] > 0.5
        crops.append(EarCrop(place, portrait.picture[place].copy(), np.array(box), outline))
    return crops


def crop_tokens(crops: Sequence[EarCrop]) -> np.ndarray:
    """Return (crops, _PATCHES², depth)."""
    return tokens_after([crop.picture for crop in crops], _PATCHES, [_BLOCK])[:, 0, 1:]


def segment_ears(crops: Sequence[EarCrop]) -> list[tuple[np.ndarray, float]]:
    """Return Segment Anything's outline of each of up to `EARS_PER_SHEET` ears, and its score."""
    side, sheet, tiles, boxes = _SHEET // _TILES, np.zeros((_SHEET, _SHEET, 3), np.uint8), [], []
    for number, crop in enumerate(crops):
        x, y = number % _TILES * side, number // _TILES * side
        tiles.append(np.s_[y : y + side, x : x + side])
        sheet[tiles[-1]] = cv2.resize(crop.picture, (side, side), interpolation=cv2.INTER_CUBIC)
        boxes.append((crop.box * side / _CROP + (x, y, x, y)).tolist())
    pixels = torch.from_numpy((sheet - MEAN) / SPREAD).permute(2, 0, 1)[None]
    with torch.inference_mode():
        found = _network()(pixels, input_boxes=torch.tensor([boxes]), multimask_output=False)
    sheets = (cv2.resize(logits, (_SHEET, _SHEET)) for logits in found.pred_masks[0, :, 0].numpy())
    masks = (cv2.resize(one[tile], (_CROP, _CROP)) > 0 for one, tile in zip(sheets, tiles, strict=True))
    return list(zip(map(_largest, masks), found.iou_scores.ravel().tolist(), strict=True))


def fit_ear_probe(tokens: np.ndarray, outlines: Sequence[np.ndarray]) -> np.ndarray:
    """Return the ridge regression from `crop_tokens` to the depth inside each ear's outline."""
    side = (_PATCHES * _CELLS,) * 2
    depths = np.array([cv2.resize(depth_inside(one).clip(-_REACH_MM, _REACH_MM), side) for one in outlines])
    targets = depths.reshape(-1, _PATCHES, _CELLS, _PATCHES, _CELLS).swapaxes(2, 3)
    targets, inputs = targets.reshape(len(tokens), _PATCHES**2, -1), _with_ones(tokens)
    kept = np.ones(len(tokens), bool)
    for _ in range(3):  # an outline that the probe cannot repeat was wrong
        rows, wanted = inputs[kept].reshape(-1, inputs.shape[2]), targets[kept].reshape(-1, _CELLS**2)
        weighted = rows.T * np.where(wanted.max(1) > -_REACH_MM, 1, 0.25).astype(np.float32)
        weights = np.linalg.solve(
            weighted @ rows + 10 * np.eye(rows.shape[1], dtype=np.float32), weighted @ wanted
        )
        misses = np.abs(inputs @ weights - targets).mean((1, 2))
        kept = misses < np.quantile(misses, 0.85)
    return weights


def probe_outline(weights: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    """Return the mask of the ear in one crop."""
    cells = (_with_ones(tokens) @ weights).reshape(_PATCHES, _PATCHES, _CELLS, _CELLS).swapaxes(1, 2)
    return _largest(cv2.resize(blurred(cells.reshape(_PATCHES * _CELLS, -1), 1.0), (_CROP, _CROP)) > -0.4)


def ear_map(crops: Sequence[EarCrop], outlines: Sequence[np.ndarray]) -> np.ndarray:
    """Return (SIZE, SIZE): true on the ears."""
    ears = np.zeros((SIZE, SIZE), bool)
    for crop, outline in zip(crops, outlines, strict=True):
        ears[crop.place] |= outline
    return ears


def _with_ones(tokens: np.ndarray) -> np.ndarray:
    return np.concatenate([tokens, np.ones_like(tokens[..., :1])], -1, dtype=np.float32)


def _largest(mask: np.ndarray) -> np.ndarray:
    pieces, count = ndimage.label(mask)
    return (
        ndimage.binary_fill_holes(pieces == 1 + np.bincount(pieces.ravel())[1:].argmax()) if count else mask
    )


@cache
def _network() -> Any:
    from transformers import Sam2Model

    return Sam2Model.from_pretrained(_NAME, revision=_REVISION).eval()
