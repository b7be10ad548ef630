"""Copy the hair node groups that Likeness uses from Blender's own assets into `assets/hair_nodes.blend`.

Some builds of Blender come without those assets, and releases move and change them. Run this with the oldest
supported `bpy`, whose files every later one reads:  python -m likeness.tools.hair_nodes
"""

from pathlib import Path

import bpy

from ..scene.hair.nodes import BLENDER_GROUPS, NODE_FILE


def main() -> None:
    (source,) = Path(bpy.utils.system_resource("DATAFILES")).rglob("procedural_hair_node_assets.blend")
    with bpy.data.libraries.load(str(source)) as (_, wanted):
        wanted.node_groups = list(BLENDER_GROUPS)
    for group in bpy.data.node_groups:
        group.asset_clear()
        group.make_local()
    bpy.data.libraries.write(str(NODE_FILE), set(wanted.node_groups), fake_user=True, compress=True)


if __name__ == "__main__":
    main()
