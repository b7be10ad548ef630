"""A clip in place of photos."""

from pathlib import Path

from ...engine.errors import LikenessError
from ...engine.fitting.views import View
from ...engine.progress import Job
from ...scene.base.preferences import preferred_detector


def clip_stills(path: Path, face: int = 1) -> Job[list[View]]:
    """The frames of a video that are best to fit a head to, each with its face."""
    # Imported here, since photos are fitted without Blender, which tells a video's frame rate.
    from ...engine.motion.stills import pick_stills
    from ...scene.motion.clips import movie_clip

    if not path.is_file():
        raise LikenessError(f"The clip {path} does not exist; check the path")
    with movie_clip(path) as clip:
        return (yield from pick_stills(clip, face, preferred_detector()))
