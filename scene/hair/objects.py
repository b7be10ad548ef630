"""The hair objects of a head: making them, telling whether they were combed, and deleting them."""

import zlib
from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...engine.appearance.regions import Layout
from ...engine.errors import warn_user
from ...engine.geometry.mesh import fan_corners
from ...engine.hair.groom import Groom, Hair
from ...engine.models.morphable import MorphableModel
from ..base.arrays import read_attribute, read_values
from ..base.belongings import owner_of, tie_belongings
from ..base.colours import to_working_space
from ..base.frame import head_frame
from ..base.keys import head_unit
from ..base.records import KEY, is_local, record, start_record
from ..base.units import to_scene
from ..models.shapes import neutral_vertices
from .following import ANCHORS, LAST, follow_group, write_places
from .graph import read_input, write_input
from .material import hair_material
from .nodes import GROOM_INPUTS, groom_group, renew_groom_group
from .records import (
    AGED,
    CORNER_PLACES,
    CORNERS,
    FINE,
    GREYING,
    LIFT,
    ROOT_COLOUR,
    SEAT,
    SHADE,
    TAIL,
    TIP_COLOUR,
    WEIGHTS,
    all_hair_of,
    group_kind,
    is_outdated,
    modifier_of,
    outdated_hair,
)
from .settings import DYE, artists_settings, note_as_grown, read_settings, show_colour, write_settings

# On the standard head, in the order of ANCHORS.
_ANCHOR_PLACES = ((72, 50, -15), (-72, 50, -15), (0, 98, 45), (0, 30, -100), (0, 110, -15))
_RENDERED_POINTS = 5e5
_SKIN_TRAITS = "likeness_traits"  # of the head; the second is the greying that the Age key drives


def write_hair(head: Object, model: MorphableModel, hair: Hair, earlier: Sequence[Object] = ()) -> None:
    """Add a Curves child to the head for each part, in place of the `earlier` hair objects.

    A part takes over from its predecessor the material, the animation, the visibility and the artist's dye,
    and in the same style the artist's settings too. A plain style keeps the colours in any case.
    """
    before = {one[KEY]["part"]: one for one in earlier}
    same_style = record(head, "head").get("hair") == hair.style
    for part, groom in hair.parts.items():
        like = before.get(part)
        kept = artists_settings(like) if like else {}
        if like and not same_style:
            dye = kept if hair.style == "photos" else read_settings(like)
            kept = {name: value for name, value in dye.items() if name in DYE}
        made = _hair_object(head, model, part, groom, like)
        _set_inputs(made, groom_group(), _grooming(made, head, groom))
        _set_inputs(made, follow_group(), _following(head, model, hair.rest, made.data.surface_uv_map))
        set_colour(made, groom.root_colour, groom.tip_colour)
        _add_greying(made, head, groom.grey)
        note_as_grown(made)
        write_settings(made, kept)
        for collection in (like or head).users_collection:
            collection.objects.link(made)
    delete_hair(earlier)
    _note_places(head, model)
    record(head, "head")["hair"] = hair.style
    tie_belongings(head)
    bpy.context.scene.render.hair_type = "STRIP"  # or the viewport draws every strand one pixel wide
    for warning in hair.warnings:
        warn_user(warning)


def _hair_object(head: Object, model: MorphableModel, part: str, groom: Groom, like: Object | None) -> Object:
    name = f"{head.name} {'Hair' if part == 'scalp' else part.title()}"
    curves = _curves(name, head, model, groom)
    curves.materials.append(
        next(filter(None, like.data.materials if like else ()), None) or hair_material(name)
    )
    if like is None:
        made = bpy.data.objects.new(name, curves)
    else:
        made = like.copy()
        made.name, made.data = name, curves
        whole = modifier_of(made, "groom") and modifier_of(made, "follow")
        for modifier in list(made.modifiers):
            if not whole or group_kind(getattr(modifier, "node_group", None)) is None:
                made.modifiers.remove(modifier)
    made.parent, made.parent_type, made.matrix_basis = head, "OBJECT", Matrix()
    made.matrix_parent_inverse = Matrix(head_frame(head).tolist())
    start_record(made, "hair", head=head, part=part, checksum=_checksum(made))
    return made


def _grooming(hair: Object, head: Object, groom: Groom) -> dict[str, object]:
    """Return the inputs of the first modifier."""
    modifier = modifier_of(hair, "groom")
    inputs = {name: one.default for name, one in GROOM_INPUTS.items()} | {
        "Curl": float(groom.curl),
        "Millimetre": head_unit(head),
        "Material": (modifier and read_input(modifier, "Material")) or hair.data.materials[0],
    }
    if groom.thickness:
        return inputs | {"Density": 1.0, "Thickness": groom.thickness}
    # Short hair has few points, and so can afford more and finer strands.
    points = groom.guides.tail.size * (1 + 3 * groom.curl)
    density = float(np.clip(round(_RENDERED_POINTS / points), 11, 26))
    return inputs | {"Density": density, "Thickness": round(0.66 / density**0.5, 2)}


def renew_hair(head: Object, model: MorphableModel) -> None:
    """Give hair from an earlier release the nodes that cope with applied transforms and modifiers."""
    for hair in (outdated := outdated_hair(head)):
        groom, follow = modifier_of(hair, "groom"), modifier_of(hair, "follow")
        if groom and is_outdated(groom):
            renew_groom_group(groom.node_group)
        if follow and is_outdated(follow):
            _set_inputs(hair, follow_group(), {})
    if outdated:
        _note_places(head, model)
        tie_belongings(head)


def delete_hair(objects: Sequence[Object]) -> None:
    """With their curves and materials, unless something else uses those. What hung on them stays in place."""
    for hair in objects:
        name, curves, materials = hair.name, hair.data, [one for one in hair.data.materials if one]
        head, part = owner_of(hair), hair[KEY]["part"]
        for child in hair.children:
            world, child.parent = child.matrix_world.copy(), head
            child.matrix_world = world
        bpy.data.objects.remove(hair)
        for block in (curves, *materials):
            if not block.users:
                bpy.data.batch_remove([block])
        for successor in all_hair_of(head):
            if successor.name.startswith(f"{name}.") and successor[KEY]["part"] == part:
                successor.name = successor.data.name = name


def is_combed(hair: Object) -> bool:
    """Whether its guides differ from those that were made, or it has modifiers of the artist's."""
    added = any(group_kind(getattr(modifier, "node_group", None)) is None for modifier in hair.modifiers)
    return added or hair[KEY].get("checksum") != _checksum(hair)


def set_colour(hair: Object, root: Sequence[float] | np.ndarray, tip: Sequence[float] | np.ndarray) -> None:
    """From linear sRGB."""
    colours = to_working_space(np.array([root, tip], float))
    for name, colour in zip((ROOT_COLOUR, TIP_COLOUR), colours, strict=True):
        hair[name] = colour.tolist()
        hair.id_properties_ui(name).update(subtype="COLOR", min=0.0, max=1.0)
    show_colour(hair)


def _curves(name: str, head: Object, model: MorphableModel, groom: Groom) -> bpy.types.Curves:
    guides, unit = groom.guides, head_unit(head)
    curves = bpy.data.hair_curves.new(name)
    count, size = guides.points.shape[:2]
    curves.add_curves([size] * count)
    layer = next((one for one in head.data.uv_layers if one.active_render), None)
    attributes = [
        ("position", "FLOAT_VECTOR", "POINT", to_scene(guides.points, unit)),
        (LIFT, "FLOAT_VECTOR", "POINT", to_scene(guides.lifts, unit)),
        (TAIL, "FLOAT", "POINT", guides.tail),
        (FINE, "FLOAT", "CURVE", guides.fineness),
        (SHADE, "FLOAT_VECTOR", "POINT", groom.shades),
        (SEAT, "FLOAT_VECTOR", "CURVE", to_scene(guides.points[:, 0], unit)),
        (CORNERS, "FLOAT_VECTOR", "CURVE", guides.roots.corners),
        (WEIGHTS, "FLOAT_VECTOR", "CURVE", guides.roots.weights),
    ]
    if layer:
        corners = read_values(layer.uv, "vector", 2)[fan_corners(model.sizes)[guides.triangles]]
        uvs = (corners * guides.roots.weights[..., None]).sum(1)
        attributes.append(("surface_uv_coordinate", "FLOAT2", "CURVE", uvs))
        curves.surface_uv_map = layer.name
    for label, kind, domain, values in attributes:
        found = curves.attributes.get(label) or curves.attributes.new(label, kind, domain)
        found.data.foreach_set("value" if kind == "FLOAT" else "vector", values.astype(np.float32).ravel())
    # The nodes measure strands at this many points a segment. Blender's twelve would slow every slider.
    curves.attributes.new("resolution", "INT", "CURVE").data.foreach_set("value", np.ones(count, np.int32))
    curves.surface = head
    return curves


def _checksum(hair: Object) -> str:
    return f"{zlib.crc32(read_attribute(hair.data, 'position', 'vector', 3).data):08x}"


def _set_inputs(hair: Object, group: bpy.types.NodeTree, inputs: dict[str, object]) -> None:
    """Add a modifier with the group, or bring the one of that kind up to date, and set these inputs."""
    modifier = modifier_of(hair, group_kind(group) or "")
    if modifier is None:
        modifier = hair.modifiers.new(group.name, "NODES")
        modifier.node_group = group
    elif is_outdated(modifier):
        names = [one.name for one in modifier.node_group.interface.items_tree if one.name != "Geometry"]
        kept = {name: read_input(modifier, name) for name in names if name in group.interface.items_tree}
        inputs = {name: list(one) if name.endswith("at Rest") else one for name, one in kept.items()} | inputs
        modifier.node_group = group
    for name, value in inputs.items():
        write_input(modifier, name, value)


def _note_places(head: Object, model: MorphableModel) -> None:
    """Tell the mesh and all hair where vertices are at rest, so that they are found when renumbered."""
    write_places(head.data, places := neutral_vertices(head, model))
    for hair in all_hair_of(head):
        follow, curves = modifier_of(hair, "follow"), hair.data
        if follow is None or LAST not in follow.node_group.interface.items_tree or not is_local(hair, curves):
            continue
        corners = np.clip(read_attribute(curves, CORNERS, "vector", 3).astype(int), 0, len(places) - 1)
        write_input(follow, LAST, int(corners.max(initial=0)))
        for name in (*ANCHORS, LAST):
            write_input(follow, f"{name} Place", places[read_input(follow, name)].tolist())
        for name, vertices in zip(CORNER_PLACES, corners.T, strict=True) if len(corners) else ():
            found = curves.attributes.get(name) or curves.attributes.new(name, "FLOAT_VECTOR", "CURVE")
            found.data.foreach_set("vector", places[vertices].astype(np.float32).ravel())


def _following(head: Object, model: MorphableModel, rest: np.ndarray, uv_map: str) -> dict[str, object]:
    skin = np.flatnonzero(model.part_mask("skin"))
    places = Layout(model, model.mean[skin]).places
    inputs: dict[str, object] = {"Head": head, "UV Map": uv_map}
    for name, place in zip(ANCHORS, _ANCHOR_PLACES, strict=True):
        vertex = int(skin[np.linalg.norm(places - place, axis=1).argmin()])
        inputs |= {name: vertex, f"{name} at Rest": to_scene(rest[vertex], head_unit(head)).tolist()}
    return inputs


def _add_greying(hair: Object, head: Object, grey: float) -> None:
    hair[GREYING], hair[AGED] = float(grey), 0.0
    hair.id_properties_ui(GREYING).update(
        subtype="FACTOR", min=0.0, max=1.0, description="The share of grey strands, to which Age adds"
    )
    if _SKIN_TRAITS in head:
        hair.driver_remove(f'["{AGED}"]')
        driver = hair.driver_add(f'["{AGED}"]').driver
        driver.type = "SUM"
        target = driver.variables.new().targets[0]
        target.id, target.data_path = head, f'["{_SKIN_TRAITS}"][1]'
