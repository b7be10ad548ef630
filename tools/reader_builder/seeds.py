"""The pixels whose part is all but certain, from the backdrop, the face mesh and the person's tags.

Lengths are pixels of a portrait, which are millimetres. These rules hold only for the photos that teach.
"""

import numpy as np

from ...engine.landmarks.detection import MESH_POINTS
from ...engine.landmarks.reader import Part
from . import shapes
from .portraits import SIZE, Portrait, turn_of
from .shapes import blurred, depth_inside, drawn
from .sources import Source

UNSEEDED = 255
FACIAL_HAIR = {"beard": shapes.BEARD, "goatee": shapes.GOATEE, "moustache": shapes.MOUSTACHE}
# The London set's points round each ear, and along the jaw and hairline.
EAR_RIMS = ([115, 116, 117, 118, 119, 111, 186, 110, 185, 109], [*range(120, 125), 114, 188, 113, 187, 112])
_FACE_RIM = [109, 185, 110, 186, 111, *range(125, 134), 114, 188, 113, 187, 112, *range(144, 133, -1)]
ROWS, COLUMNS = np.indices((SIZE, SIZE), np.float32)


def flat_mesh(portrait: Portrait) -> np.ndarray:
    return portrait.mesh[:MESH_POINTS, :2] @ (1, 1j)


def depth_in_face(portrait: Portrait) -> np.ndarray:
    return depth_inside(drawn(SIZE, [shapes.hull(flat_mesh(portrait))]) > 0.5)


def wall_behind(portrait: Portrait) -> np.ndarray:
    """Return a plain backdrop (SIZE, SIZE, 3) from 0 to 1, continued behind the person."""
    axis = np.polynomial.legendre.legvander(np.linspace(-1, 1, SIZE), 3)
    terms = np.einsum("ri,cj->rcij", axis[::4], axis[::4]).reshape(-1, 16)
    colours = portrait.picture[::4, ::4].reshape(-1, 3) / 255
    clear = kept = ((blurred(portrait.person, 4) < 10) & (blurred(portrait.within, 2) > 0.99))[
        ::4, ::4
    ].ravel()
    for _ in range(3):  # the person's mask misses tails of hair
        weights = np.linalg.solve(
            terms[kept].T @ terms[kept] + 0.02 * np.eye(16), terms[kept].T @ colours[kept]
        )
        kept = clear & (np.abs(terms @ weights - colours).max(1) < 0.06)
    return np.einsum("ri,cj,ijk->rck", axis, axis, weights.reshape(4, 4, 3), optimize=True).astype(np.float32)


def blue_key(portrait: Portrait) -> np.ndarray:
    """Return the share (SIZE, SIZE) of each pixel that is not the blue backdrop."""
    pixels, wall = portrait.picture / np.float32(255), wall_behind(portrait)
    blueness, wanted = (one[..., 2] - one[..., :2].mean(2) for one in (pixels, wall))
    return ((0.85 - blueness / np.maximum(wanted, 0.1)) / 0.65).clip(0, 1)


def seed_parts(source: Source, portrait: Portrait) -> np.ndarray:
    """Return a `Part` for each pixel (SIZE, SIZE), or `UNSEEDED`."""
    mesh, tags, turn = flat_mesh(portrait), source.tags, turn_of(portrait.mesh)
    top, chin, nose = mesh[[shapes.FOREHEAD_TOP, shapes.CHIN, shapes.NOSE_BASE]]
    brows, eyes = mesh[[105, 334]].imag.min(), mesh[[33, 263]].imag.mean()
    in_face, (person, background) = depth_in_face(portrait), _person_and_background(source, portrait)
    frontal, aside = abs(turn) < 0.3, np.abs(COLUMNS - SIZE / 2)
    ear = mesh[234 if turn > 0 else 454]
    behind_ear = (ear.real - COLUMNS) * np.sign(turn) if abs(turn) > 0.45 else np.full_like(ROWS, -99)

    logs = np.log(blurred(portrait.picture, 1.5) + 8)
    tones = logs - np.median(logs[(in_face > 15) & (nose.imag > ROWS) & (eyes + 12 < ROWS)], 0)
    shade, tint = tones.mean(2), np.abs(tones[..., 0] - tones[..., 2]) + np.abs(tones[..., 0] - tones[..., 1])
    skin_like = (shade > -0.55) & (shade < 0.3) & (tint < 0.24)
    unlike_skin = (shade < -1.1) | (tint > 0.6) | (logs[..., 0] - logs[..., 2] < 0.05)

    seeds = np.full((SIZE, SIZE), UNSEEDED, np.uint8)
    seeds[background] = Part.BACKGROUND
    hanging, wrapped = tags & {"loose", "tied"}, "headwear" in tags
    below = ROWS - chin.imag
    body = person & (below > (150 if hanging or wrapped else 12))
    seeds[body & unlike_skin & ((aside > 70) | (below > 35))] = Part.CLOTHES
    if source.collection == "blue" and not source.female:
        seeds[person & (below > 50)] = Part.CLOTHES
    if not (hanging or wrapped or "beard" in tags):
        seeds[person & unlike_skin & (shade > -0.3) & (below > -15) & (in_face < -5)] = Part.CLOTHES
    if not wrapped and "beard" not in tags:
        throat = (np.abs(COLUMNS - chin.real + 60 * turn) < 35) & (below < (60 if source.female else 25))
        seeds[person & skin_like & throat & (below > -20) & (in_face < -4)] = Part.NECK
    if source.collection == "everyday" and not (hanging or wrapped):
        seeds[body & skin_like & (shade < 0.1) & (aside < 60) & (below < 70)] = Part.NECK

    crown = person & (top.imag - 28 > ROWS) & (depth_inside(person | ~portrait.within) < 25)
    beside = person & (nose.imag + 25 > ROWS) & (in_face < -28) & ((behind_ear < -50) | (behind_ear > 45))
    if wrapped:
        seeds[person & ((top.imag - 25 > ROWS) | (beside & (eyes > ROWS)))] = Part.HEADWEAR
        seeds[person & (in_face < -22) & (below < 30) & (eyes < ROWS) & (aside > 60) & unlike_skin] = (
            Part.HEADWEAR
        )
        seeds[person & (in_face < 0) & (below < 90) & (shade < -1.2) & (tint < 0.6) & ("loose" in tags)] = (
            Part.HAIR
        )
    elif "bald" in tags:
        seeds[person & (brows - 10 > ROWS)] = Part.SKIN
    elif "thinning" in tags:
        seeds[person & (brows > ROWS) & (top.imag - 30 < ROWS) & (aside < 40) & skin_like & frontal] = (
            Part.SKIN
        )
        seeds[person & (eyes - 12 > ROWS) & (top.imag < ROWS) & (in_face < -4) & ~skin_like] = Part.HAIR
    else:
        seeds[crown | (person & (behind_ear > 35) & (ear.imag - 10 > ROWS))] = Part.HAIR
        seeds[person & (eyes - 18 > ROWS) & (in_face < -6) & ~skin_like & (shade < 0)] = Part.HAIR
        if "loose" in tags:
            seeds[beside | (person & (below < 0) & (in_face < -12) & (shade < -0.9))] = Part.HAIR

    if source.collection == "london":
        white = (logs[..., 0] - logs[..., 2] < 0.04) & (logs.mean(2) > 5)
        seeds[person & white & (below > 0)] = Part.CLOTHES
        low = (ear.imag + 60 < ROWS) & (in_face < -10) & (np.abs(COLUMNS - SIZE / 2 + 15 * turn) < 40)
        seeds[person & low & skin_like] = Part.NECK
        if hanging:
            seeds[~background & ~white & (behind_ear > 95) & (below < 0) & (tint > 0.1)] = Part.HAIR
            seeds[(shade < -1.1) & (in_face < -20)] = Part.HAIR

    face = (in_face > (10 if "loose" in tags or wrapped else 3)) & person
    seeds[
        face & (((brows < ROWS) & ((in_face > 14) | ~unlike_skin)) | (skin_like & ("loose" not in tags)))
    ] = Part.SKIN
    for tag, outline in FACIAL_HAIR.items():
        if tag in tags:
            seeds[drawn(SIZE, [mesh[shapes.BEARD]]) > 0.5] = UNSEEDED
            lips = blurred(drawn(SIZE, [mesh[shapes.OUTER_LIPS]]), 1)
            seeds[(drawn(SIZE, [mesh[outline]]) > 0.5) & (lips < 0.2)] = Part.BEARD
            seeds[lips > 0.8] = Part.SKIN

    if portrait.template is not None:
        seeds[drawn(SIZE, [portrait.template[rim] for rim in EAR_RIMS]) > 0.5] = Part.EAR
        seeds[(drawn(SIZE, [portrait.template[_FACE_RIM]]) > 0.5) & skin_like] = Part.SKIN
    elif frontal and not (hanging or wrapped):
        seeds[person & (in_face < -5) & (eyes + 8 < ROWS) & (nose.imag - 5 > ROWS) & ~unlike_skin] = Part.EAR
    elif source.collection == "london" and "loose" not in tags:
        seeds[np.hypot(behind_ear - 16, 0.6 * (ROWS - ear.imag - 4)) < 11] = Part.EAR
    seeds[~portrait.within] = UNSEEDED
    return seeds


def _person_and_background(source: Source, portrait: Portrait) -> tuple[np.ndarray, np.ndarray]:
    """Return two masks (SIZE, SIZE), with a gap between them where the outline is in doubt."""
    depth = depth_inside(portrait.person > 128)
    if source.collection == "blue" and source.person != "190":  # who stands before a flag
        key = blue_key(portrait)
        return (key > 0.9) & (depth > -25) & portrait.within, (key < 0.1) & (depth < 0)
    if source.collection == "london":
        apart = np.abs(portrait.picture / np.float32(255) - wall_behind(portrait)).max(2)
        return ((depth > 4) | (apart > 0.2)) & portrait.within, (depth < -3) & (apart < 0.04)
    return (depth > 4) & (portrait.person > 230), (depth < -12) & (portrait.person < 10)
