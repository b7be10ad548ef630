"""The large networks from which the labels are made: DINOv2 (Oquab et al. 2023) and SAM 2. Neither ships."""

from functools import cache
from typing import Any

import numpy as np
import torch
from PIL import Image

_DINO, _PATCH = "facebook/dinov2-small", 14
_SAM, _SAM_PIXELS, _TILES = "facebook/sam2.1-hiera-tiny", 1024, 4
_BOX = np.array([0.3, 0.21, 0.7, 0.78])  # of a tile
_MEAN, _SPREAD = np.array([0.485, 0.456, 0.406], np.float32), np.array([0.229, 0.224, 0.225], np.float32)


def patch_features(picture: Image.Image, patches: int) -> np.ndarray:
    """(patches, patches, 384) in float16, for a square picture."""
    batch = _normalised(picture.resize((_PATCH * patches,) * 2, Image.Resampling.BICUBIC))
    with torch.inference_mode():
        tokens = _pretrained("AutoModel", _DINO)(batch).last_hidden_state[0, 1:]
    return tokens.reshape(patches, patches, -1).numpy().astype(np.float16)


def outline_middles(crops: list[Image.Image]) -> tuple[np.ndarray, np.ndarray]:
    """The mask of what is in the middle of each of 16 crops of 256 pixels, and how sure it is."""
    side, sheet = _SAM_PIXELS // _TILES, Image.new("RGB", (_SAM_PIXELS,) * 2)
    corners = [(number % _TILES * side, number // _TILES * side) for number in range(len(crops))]
    for crop, corner in zip(crops, corners, strict=True):
        sheet.paste(crop, corner)
    boxes = torch.tensor(np.tile(corners, 2) + side * _BOX).float()[None]
    with torch.inference_mode():
        found = _pretrained("Sam2Model", _SAM)(_normalised(sheet), input_boxes=boxes, multimask_output=False)
        masks = torch.nn.functional.interpolate(found.pred_masks[0], _SAM_PIXELS, mode="bilinear")[:, 0] > 0
    tiles = [mask[y : y + side, x : x + side] for mask, (x, y) in zip(masks.numpy(), corners, strict=True)]
    return np.array(tiles), found.iou_scores.ravel().numpy()


def _normalised(picture: Image.Image) -> torch.Tensor:
    return torch.from_numpy((np.asarray(picture, np.float32) / 255 - _MEAN) / _SPREAD).permute(2, 0, 1)[None]


@cache
def _pretrained(kind: str, name: str) -> Any:
    import transformers

    return getattr(transformers, kind).from_pretrained(name).eval()
