"""Write `assets/hair_nodes.blend`: the hair's node groups, and those of Blender's assets that they use.

Some builds of Blender come without those assets, and releases move and change them. Run this with the oldest
supported `bpy`, whose files every later one reads:  python -m likeness.tools.hair_nodes
"""

from pathlib import Path

import bpy

from ..scene.hair.following import build_follow_group
from ..scene.hair.groups import NODE_FILE
from ..scene.hair.nodes import BLENDER_GROUPS, build_groom_group


def main() -> None:
    (source,) = Path(bpy.utils.system_resource("DATAFILES")).rglob("procedural_hair_node_assets.blend")
    with bpy.data.libraries.load(str(source)) as (_, wanted):
        wanted.node_groups = list(BLENDER_GROUPS)
    for group in bpy.data.node_groups:
        group.asset_clear()
        group.make_local()
    bpy.data.libraries.write(str(NODE_FILE), set(wanted.node_groups), fake_user=True, compress=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    own = {build_groom_group(), build_follow_group()}  # the first reads the file that was just written
    for appended in [group for group in bpy.data.node_groups if group.library_weak_reference]:
        name, copy = appended.name, appended.copy()  # a copy forgets the path that it was appended from
        appended.user_remap(copy)
        bpy.data.node_groups.remove(appended)
        copy.name, copy.use_fake_user = name, False
    bpy.data.libraries.write(str(NODE_FILE), own, fake_user=True, compress=True)


if __name__ == "__main__":
    main()
