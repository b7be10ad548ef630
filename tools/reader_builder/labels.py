"""Labels for every pixel of a portrait, made by models and no person.

The probe says what is where, the picture's colours sharpen its borders, and the face mesh draws the features.
"""

from enum import IntFlag
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image
from scipy import special

from ...engine.landmarks import fovea
from ...engine.landmarks.reader import Part
from . import shapes
from .portraits import SIZE, Portrait, turn_of
from .seeds import COLUMNS, FACIAL_HAIR, ROWS, blue_key, depth_in_face, flat_mesh, wall_behind
from .shapes import blurred, depth_inside, drawn
from .snapping import snap_to_colours
from .sources import Source

_BUSY = ("everyday", "render")  # the collections that have no plain backdrop
_BARE = [Part.SKIN, Part.EAR, Part.NECK, Part.BEARD]
_ALIKE = ([Part.BACKGROUND], [Part.HAIR], _BARE, [Part.CLOTHES, Part.HEADWEAR])  # colour tells these apart


class Doubt(IntFlag):
    """What else a pixel may be. The loss accepts any of them."""

    GLASSES = 1
    JEWELLERY = 2
    FEATURE = 4  # skin, lips, teeth, an eye or a brow
    STUBBLE = 8  # skin, neck or beard


class Labels(NamedTuple):
    """Maps (SIZE, SIZE) of bytes."""

    parts: np.ndarray
    doubts: np.ndarray
    matte: np.ndarray  # the person's share of each pixel
    person: np.ndarray  # (SIZE, SIZE, 3): their colour times that share


def rough_shares(source: Source, portrait: Portrait, logits: np.ndarray) -> np.ndarray:
    """Return probabilities (parts, SIZE, SIZE) from the probe's logits, without what the tags rule out."""
    chances = special.softmax(0.6 * logits, 2)
    shares = np.array([fovea.flattened(plane.copy(), SIZE) for plane in np.moveaxis(chances, 2, 0)])
    mesh = flat_mesh(portrait)

    def move(part: Part, into: Part, where: np.ndarray | bool = True) -> None:
        shares[into] += shares[part] * where
        shares[part] *= np.logical_not(where)

    hem = mesh[shapes.NOSE_BASE].imag if "hat" in source.tags else mesh[shapes.CHIN].imag + 50
    move(Part.HEADWEAR, Part.CLOTHES, "headwear" not in source.tags or hem < ROWS)
    if "loose" in source.tags:  # the one such scarf is red, on black hair
        move(Part.HEADWEAR, Part.HAIR, blurred(np.ptp(portrait.picture, axis=2), 4) < 30)
    if not source.tags & {*FACIAL_HAIR, "stubble"}:
        move(Part.BEARD, Part.SKIN)
    if "bald" in source.tags:
        move(Part.HAIR, Part.SKIN)
    if source.collection in _BUSY:
        shares[Part.BACKGROUND] *= np.exp(1.5 - 3 * portrait.person / np.float32(255))
    return shares / shares.sum(0)


def label_portrait(source: Source, portrait: Portrait, shares: np.ndarray, ears: np.ndarray) -> Labels:
    """Sharpen `rough_shares`. `ears` (SIZE, SIZE) is true on the ears."""
    kinds, picture = np.array([shares[group].sum(0) for group in _ALIKE]), Image.fromarray(portrait.picture)
    for reach in (18, 10):
        kinds = snap_to_colours(
            np.array([blurred(kind, 2) for kind in kinds]) * portrait.within, picture, reach
        )
    kinds = np.array([blurred(kind, 0.8) for kind in kinds])
    matte, person = _cut_out(source, portrait, kinds)

    shares = shares + 1e-6
    shares[Part.SKIN] += 0.1 * shares[Part.EAR]
    shares[Part.EAR] = 0
    for group, kind in zip(_ALIKE, kinds, strict=True):
        shares[group] *= (blurred(kind, 3) * 0.1 + kind) / shares[group].sum(0)
    kind = np.array([shares[group].sum(0) for group in _ALIKE[1:]]).argmax(0)
    within = [np.array(group)[shares[group].argmax(0)] for group in _ALIKE[1:]]
    parts = np.choose(kind, within).astype(np.uint8)
    # The shaded rim of a neck or an ear passes for hair.
    hair = ((parts == Part.HAIR) & (matte > 0.45)).astype(np.uint8)
    thin = cv2.dilate(cv2.morphologyEx(hair, cv2.MORPH_OPEN, np.ones((6, 6))), np.ones((5, 5))) == 0
    rim = (parts == Part.HAIR) & thin & (blurred(np.isin(parts, _BARE) * matte, 3) > 0.08)
    parts[rim] = within[1][rim]
    # An ear goes on to the skin's own edge, where that is near.
    bare, depth = np.isin(parts, _BARE), depth_inside(ears)
    parts[(depth > 2) | (bare & (depth > -3) & (ears | (depth_inside(bare & (matte > 0.45)) < 4)))] = Part.EAR
    _draw_face(source, portrait, parts)
    parts[matte < 0.45] = Part.BACKGROUND
    doubts = _doubts(source, portrait, parts)
    return Labels(
        parts, doubts, np.rint(255 * matte).astype(np.uint8), np.rint(255 * person).astype(np.uint8)
    )


def _cut_out(source: Source, portrait: Portrait, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the person's share of each pixel, and their colour times that share."""
    pixels, matte = portrait.picture / np.float32(255), 1 - kinds[0]
    depth, on_head = depth_inside(matte > 0.5), blurred(kinds[1] + kinds[2], 5) > blurred(kinds[3], 5)
    if source.collection in _BUSY or source.person == "190":
        clear = (depth < -2) * portrait.within
        wall = blurred(pixels * clear[..., None], 4) / (blurred(clear, 4)[..., None] + 1e-4)
        matte = blurred(matte > 0.5, 0.7)
    elif source.collection == "blue":
        wall, key = wall_behind(portrait), blue_key(portrait)
        keyed = on_head | (blurred(key * (depth > 0), 6) > 0.8 * blurred(depth > 0, 6))  # not a blue suit
        matte = np.where(keyed, np.maximum(key * (depth > -25), depth > 8), matte)
    else:
        wall = wall_behind(portrait)
        apart, solid = np.linalg.norm(pixels - wall, axis=2), depth > 2
        usual = blurred(apart * solid, 6) / (blurred(solid, 6) + 1e-4)
        mixed = ((apart - 0.06) / np.where(blurred(solid, 6) > 0.01, 0.8 * usual, 0.7).clip(0.15)).clip(0, 1)
        body = np.maximum(
            matte * (depth > 6), blurred(portrait.person > 150, 0.8)
        )  # a white shirt hardly shows
        matte = np.where(on_head, np.maximum(mixed, depth > 4), body)
    matte = matte.clip(0, 1) * (blurred(portrait.within, 1.5) > 0.95)
    return matte, (pixels - (1 - matte[..., None]) * wall).clip(0, matte[..., None])


def _draw_face(source: Source, portrait: Portrait, parts: np.ndarray) -> None:
    """Put the jaw line and the features where the mesh has them."""
    mesh, in_face, turn = flat_mesh(portrait), depth_in_face(portrait), turn_of(portrait.mesh)
    if "profile" in source.view:  # where the mesh is not to be trusted
        return
    if portrait.template is not None:
        jaw = portrait.template[[111, *range(125, 134), 114]]
        in_face = depth_inside(drawn(SIZE, [np.r_[jaw, SIZE, 0]]) > 0.5)
    low = mesh[shapes.LIPS_MIDDLE].imag < ROWS
    parts[(parts == Part.NECK) & ((in_face > 0) | (mesh[shapes.NOSE_BASE].imag > ROWS))] = Part.SKIN
    parts[(parts == Part.SKIN) & (in_face < (0 if abs(turn) < 0.3 else -4)) & low] = Part.NECK
    brows = drawn(SIZE, [mesh[brow] for brow in shapes.BROWS]) > 0.5
    inner = drawn(SIZE, [shapes.hull(mesh[[*shapes.EYES[0], *shapes.EYES[1], *shapes.OUTER_LIPS]])]) > 0.5
    if "loose" not in source.tags:
        inner |= (blurred(brows, 3) > 0.1) & (in_face > 3) & (blurred(parts == Part.HAIR, 8) < 0.4)
    parts[inner & (parts != Part.BEARD)] = Part.SKIN
    parts[brows & (parts == Part.SKIN)] = Part.BROWS
    for part, outlines in ((Part.EYES, shapes.EYES), (Part.LIPS, [shapes.OUTER_LIPS])):
        parts[drawn(SIZE, [mesh[outline] for outline in outlines]) > 0.5] = part
    if abs(mesh[14] - mesh[13]) > 1.5:
        parts[drawn(SIZE, [mesh[shapes.INNER_LIPS]]) > 0.6] = Part.TEETH


def _doubts(source: Source, portrait: Portrait, parts: np.ndarray) -> np.ndarray:
    mesh, in_face, doubts = flat_mesh(portrait), depth_in_face(portrait), np.zeros((SIZE, SIZE), np.uint8)
    eyes = mesh[[33, 263]].imag.mean()
    if "glasses" in source.tags:
        doubts[(np.abs(ROWS - eyes - 4) < 30) & (in_face > -14)] |= Doubt.GLASSES.value
    if source.female:
        near = (in_face < 0) & (eyes + 30 < ROWS) & (np.abs(COLUMNS - SIZE / 2) < 100)
        doubts[near & (parts == Part.CLOTHES)] |= Doubt.JEWELLERY.value
    if "profile" in source.view:
        doubts[(parts == Part.SKIN) & (in_face > -15)] |= Doubt.FEATURE.value
    if "stubble" in source.tags:
        near = cv2.dilate(drawn(SIZE, [mesh[shapes.BEARD]]), np.ones((15, 15))) > 0.5
        doubts[near & np.isin(parts, [Part.SKIN, Part.BEARD])] |= Doubt.STUBBLE.value
    return doubts
