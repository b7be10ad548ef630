"""The node group that ages and creases the skin, and the drivers that feed it.

Keys drive custom properties of their own object, and the shader reads those by name. So a duplicate that
shares the material follows its own keys, and nothing needs the add-on or Python.
"""

import bpy
import numpy as np
from bpy.types import Image, Node, NodeTree, Object

from ...engine.appearance.skin import changes as skin
from ...engine.appearance.skin.changes import Samples, Weight, Weights
from ...engine.appearance.skin.chart import MAPS, Chart, chart_of, skin_maps
from ...engine.models.attributes import attribute_values
from ...engine.models.morphable import MorphableModel
from ..base.colours import mark_as_data
from ..base.keys import key_values
from ..base.records import KEY, is_local, record, start_record
from .nodes import Socket, add_node, dot

GROUP_NODE = "Likeness Skin"
PREFIX = "likeness_"  # of the object's properties and the mesh's attributes
_FORMULAS = "likeness_drivers"  # what each driver computes. Unlike the record, a baked copy keeps it
_EDITION = 1  # of the group and its maps. Heads in a file keep the edition that they were made with
_USUAL_YEARS = 30.0  # for a model without an age
_PORES_ACROSS, _PORE_DEPTH_MM = 520.0, 0.1  # across the chart, so about 0.7 mm apart
_INPUTS = {
    "Colour": ("NodeSocketColor", (0.5, 0.3, 0.2, 1)),
    "Roughness": ("NodeSocketFloat", 0.5),
    "Ageing": ("NodeSocketColor", (0, 0, 0, 1)),
    "Textured": ("NodeSocketFloat", 0.0),
    "Millimetre": ("NodeSocketFloat", 0.001),
}
_OUTPUTS = {
    "Colour": "NodeSocketColor",
    "Roughness": "NodeSocketFloat",
    "Height": "NodeSocketFloat",
    "Own Relief": "NodeSocketFloat",
    "Specular": "NodeSocketFloat",
}


def add_skin_node(tree: NodeTree, head: Object) -> Node:
    """The group, not yet linked. It needs `write_chart` and `follow_age`."""
    node = add_node(tree, "ShaderNodeGroup", GROUP_NODE, -480, 300)
    node.node_tree = _find(bpy.data.node_groups, "skin") or _group()
    node.inputs["Millimetre"].default_value = record(head, "head")["unit"]
    return node


def write_chart(head: Object, model: MorphableModel) -> None:
    attributes = head.data.attributes
    for name, values in chart_of(model)._asdict().items():
        found = attributes.get(PREFIX + name) or attributes.new(PREFIX + name, "FLOAT_VECTOR", "POINT")
        found.data.foreach_set("vector", values.ravel())


def follow_age(head: Object, model: MorphableModel) -> None:
    """Bring the drivers up to date with the age that the head has when its Age key is at rest."""
    if head.data.shape_keys is None or not is_local(head) or PREFIX + "place" not in head.data.attributes:
        return
    values, texture = key_values(head), record(head, "head").get("texture")
    identity = np.array([values.get(name, 0.0) for name in model.component_names])
    years = round(attribute_values(model, identity).get("age", _USUAL_YEARS))
    photographed = texture is not None and not texture.get(KEY, {}).get("generic")
    for name, weights in skin.weights_of(model, years, photographed)._asdict().items():
        weights = [
            one._replace(slopes={key: slope for key, slope in one.slopes.items() if key in values})
            for one in weights
        ]
        _drive(head, PREFIX + name, weights)


def present_weights(obj: Object) -> Weights:
    """As the drivers would give them now, also for an object that is in no scene."""
    return Weights(*(np.array(_present(obj, PREFIX + name), np.float32) for name in Weights._fields))


def keep_skin(copy: Object, head: Object) -> None:
    """For a copy of a head that has fewer keys: what the missing keys did to the skin stays as it is now."""
    kept, values = _values(copy), _values(head)
    for name in head.get(_FORMULAS, ()):
        weights = []
        for weight in _stored(head, name):
            fixed = sum(
                slope * values.get(key, 0.0) for key, slope in weight.slopes.items() if key not in kept
            )
            slopes = {key: slope for key, slope in weight.slopes.items() if key in kept}
            weights.append(weight._replace(constant=weight.constant + fixed, slopes=slopes))
        _drive(copy, name, weights)


def _drive(obj: Object, name: str, weights: list[Weight]) -> None:
    keys = obj.data.shape_keys
    curves = [_curve(obj, name, index) for index, weight in enumerate(weights) if weight.slopes]
    # A script's copy of a head, unlike Duplicate, goes on reading the original's keys.
    driven = all(curve and all(v.targets[0].id == keys for v in curve.driver.variables) for curve in curves)
    if driven and _stored(obj, name) == weights:
        return
    if _FORMULAS not in obj:
        obj[_FORMULAS] = {}
    obj[_FORMULAS][name] = [weight._asdict() for weight in weights]
    obj[name] = _present(obj, name)
    for index, weight in enumerate(weights):
        obj.driver_remove(f'["{name}"]', index)
        if not weight.slopes:
            continue
        driver, terms = obj.driver_add(f'["{name}"]', index).driver, f"{weight.constant:.6f}"
        for key, slope in weight.slopes.items():
            variable = driver.variables.new()
            variable.name = key
            # Not through the object's `data`, which would have Blender subdivide on the CPU at every change.
            target = variable.targets[0]
            target.id_type, target.id, target.data_path = "KEY", keys, f'key_blocks["{key}"].value'
            terms += f" {slope:+.6f} * {key}"
        driver.expression = f"clamp({terms}, 0, {weight.most})"


def _stored(obj: Object, name: str) -> list[Weight]:
    return [Weight(**fields.to_dict()) for fields in obj.get(_FORMULAS, {}).get(name, ())]


def _present(obj: Object, name: str) -> list[float]:
    values = _values(obj)
    return [float(weight.at(values)) for weight in _stored(obj, name)] or [0.0] * 3


def _values(obj: Object) -> dict[str, float]:
    keys = obj.data.shape_keys
    return {block.name: block.value for block in keys.key_blocks} if keys else {}


def _curve(obj: Object, name: str, index: int) -> bpy.types.FCurve | None:
    return obj.animation_data and obj.animation_data.drivers.find(f'["{name}"]', index=index)


def _find(blocks: bpy.types.bpy_prop_collection, kind: str) -> bpy.types.ID | None:
    """One that this file has already."""
    records = ((block, block.get(KEY, {})) for block in blocks if not block.library)
    return next(
        (b for b, made in records if (made.get("kind"), made.get("edition")) == (kind, _EDITION)), None
    )


def _map(name: str) -> Image:
    content = skin_maps().files[name]
    image = bpy.data.images.new(f"Likeness {name}", 1, 1)
    image.pack(data=content, data_len=len(content))
    image.source, image.filepath_raw = "FILE", f"//likeness_{name}.jpg"
    mark_as_data(image)
    return image


def _group() -> NodeTree:
    tree = bpy.data.node_groups.new("Likeness Skin", "ShaderNodeTree")
    start_record(tree, "skin", edition=_EDITION)
    for name, (kind, default) in _INPUTS.items():
        tree.interface.new_socket(name, in_out="INPUT", socket_type=kind).default_value = default
    for name, kind in _OUTPUTS.items():
        tree.interface.new_socket(name, in_out="OUTPUT", socket_type=kind)
    given = {one.name: Socket(one) for one in add_node(tree, "NodeGroupInput", "Input", -900, 300).outputs}

    def source(kind: str, name: str, x: float) -> Node:
        node = add_node(tree, kind, name, x, -180 * len(tree.nodes) % -1800)
        node.label = name
        return node

    def attribute(name: str, kind: str) -> Socket:
        node = source("ShaderNodeAttribute", name, -900)
        node.attribute_type, node.attribute_name = kind, PREFIX + name
        return Socket(node.outputs["Vector"])

    place, *zones = (attribute(name, "GEOMETRY") for name in Chart._fields)
    weights = Weights(*(attribute(name, "OBJECT") for name in Weights._fields))
    maps = {}
    for name in MAPS:
        node = source("ShaderNodeTexImage", name, -600)
        node.image, node.extension = _map(name), "EXTEND"
        node.interpolation = "Cubic" if name == "forms" else "Linear"  # or its texels would show as facets
        place.into(node.inputs["Vector"])
        maps[name] = Socket(node.outputs["Color"])
    left, pores = source("ShaderNodeMath", "left", -300), source("ShaderNodeTexNoise", "pores", -300)
    left.operation, left.inputs[1].default_value = "GREATER_THAN", 0.5
    dot(place, (1, 0, 0)).into(left.inputs[0])
    tree.nodes.active = pores  # or the Solid view would show one of the maps on an untextured head
    pores.noise_dimensions = "2D"
    pores.inputs["Scale"].default_value, pores.inputs["Detail"].default_value = _PORES_ACROSS, 0.0
    place.into(pores.inputs["Vector"])

    bare = 1 - given["Textured"]
    ageing = given["Ageing"] * given["Textured"] + skin.generic_ageing(maps["hairs"], place, dot) * bare
    samples = Samples(given["Colour"], ageing, place, zones[0], zones[1], Socket(left.outputs[0]), **maps)
    shaded = skin.shade(samples, weights, dot)
    # A texture brings its own pores, in its normal map.
    pits = Socket(pores.outputs[0]) * dot(maps["hairs"], (0, 0, _PORE_DEPTH_MM)) * bare
    height = (shaded.height + pits * dot(place, (0, 0, 1))) * given["Millimetre"]
    roughness = given["Roughness"] + shaded.roughness
    results = (shaded.colour, roughness, height, shaded.own_relief, shaded.specular)
    output = add_node(tree, "NodeGroupOutput", "Output", 2200, 300)
    for result, target in zip(results, output.inputs, strict=False):
        result.into(target)
    return tree
