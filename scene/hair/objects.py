"""The hair objects of a head: making them, telling whether they were combed, and deleting them."""

import zlib
from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Object

from ...engine.appearance.regions import Layout
from ...engine.errors import warn_user
from ...engine.geometry.mesh import fan_corners
from ...engine.hair.groom import Groom, Hair
from ...engine.models.morphable import MorphableModel
from ..base.arrays import read_attribute, read_values
from ..base.colours import to_working_space
from ..base.keys import head_unit
from ..base.records import KEY, record, start_record
from ..base.units import to_scene
from .graph import write_input
from .material import hair_material
from .nodes import ANCHORS, CORNERS, FINE, LIFT, SEAT, SHADE, TAIL, WEIGHTS, follow_group, groom_group
from .records import AGED, GREYING, ROOT_COLOUR, TIP_COLOUR, group_kind

# On the standard head, in the order of ANCHORS.
_ANCHOR_PLACES = ((72, 50, -15), (-72, 50, -15), (0, 98, 45), (0, 30, -100), (0, 110, -15))
_RENDERED_POINTS = 5e5
_SKIN_TRAITS = "likeness_traits"  # of the head; the second is the greying that the Age key drives


def write_hair(head: Object, model: MorphableModel, hair: Hair, like: Object | None = None) -> None:
    """Add a Curves child to the head for each part, in the colours of the earlier hair `like` if given."""
    for part, groom in hair.parts.items():
        name = f"{head.name} {'Hair' if part == 'scalp' else part.title()}"
        made = bpy.data.objects.new(name, _curves(name, head, model, groom))
        made.parent = head
        start_record(made, "hair", head=head, part=part, checksum=_checksum(made))
        inputs = {
            "Curl": float(groom.curl),
            "Millimetre": head_unit(head),
            "Material": made.data.materials[0],
        }
        if groom.thickness:
            inputs |= {"Density": 1.0, "Thickness": groom.thickness}
        else:  # short hair has few points, and so can afford more and finer strands
            points = groom.guides.tail.size * (1 + 3 * groom.curl)
            density = float(np.clip(round(_RENDERED_POINTS / points), 11, 26))
            inputs |= {"Density": density, "Thickness": round(0.66 / density**0.5, 2)}
        _add_modifier(made, groom_group(), inputs)
        _add_modifier(made, follow_group(), _following(head, model, hair.rest, made.data.surface_uv_map))
        set_colour(made, groom.root_colour, groom.tip_colour)
        _add_greying(made, head, groom.grey)
        for kept in (ROOT_COLOUR, TIP_COLOUR, GREYING) if like else ():
            made[kept] = like.get(kept, made[kept])  # type: ignore[union-attr]
        for collection in head.users_collection:
            collection.objects.link(made)
    record(head, "head")["hair"] = hair.style
    bpy.context.scene.render.hair_type = "STRIP"  # or the viewport draws every strand one pixel wide
    for warning in hair.warnings:
        warn_user(warning)


def delete_hair(objects: Sequence[Object]) -> None:
    """With their curves and materials, unless something else uses those."""
    for hair in objects:
        name, curves, materials = hair.name, hair.data, [one for one in hair.data.materials if one]
        successors = [one for one in hair.parent.children if one != hair and one.name.startswith(f"{name}.")]
        part = hair[KEY]["part"]
        bpy.data.objects.remove(hair)
        for block in (curves, *materials):
            if not block.users:
                bpy.data.batch_remove([block])
        for successor in successors:
            if successor.get(KEY, {}).get("part") == part:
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
    for material in filter(None, hair.data.materials):
        material.diffuse_color, material.roughness = (*colours.mean(0), 1), 0.7  # for the Solid view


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
    curves.materials.append(hair_material(name))
    return curves


def _checksum(hair: Object) -> str:
    return f"{zlib.crc32(read_attribute(hair.data, 'position', 'vector', 3).data):08x}"


def _add_modifier(hair: Object, group: bpy.types.NodeTree, inputs: dict[str, object]) -> None:
    modifier = hair.modifiers.new(group.name, "NODES")
    modifier.node_group = group
    for name, value in inputs.items():
        write_input(modifier, name, value)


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
        driver = hair.driver_add(f'["{AGED}"]').driver
        driver.type = "SUM"
        target = driver.variables.new().targets[0]
        target.id, target.data_path = head, f'["{_SKIN_TRAITS}"][1]'
