"""Photos with landmarks whose true face and camera are known."""

from PIL import Image

from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.landmarks.names import SETS

SIZE = (640, 480)


def known_landmarks(model, seed=3, yaw=10.0, names=SETS["68"]):
    """Without the outline, whose points slide."""
    names = [name for name in names if not name.startswith("jaw")]
    camera = orbit_camera(SIZE[1], yaw, distance=900)
    pixels = camera.project(model.landmark_points(*names).on(model.vertices(model.random_face(seed))))
    return {name: (x + 80.0, y) for name, (x, y) in zip(names, pixels.tolist(), strict=True)}


def blank_photo(path):
    Image.new("RGB", SIZE, "grey").save(path)
    return path


def group_photo(astronaut, path):
    """The astronaut on the right, and a smaller copy of her on the left."""
    portrait = Image.open(astronaut).convert("RGB").crop((100, 0, 356, 256))
    group = Image.new("RGB", (512, 256), "grey")
    group.paste(portrait, (256, 0))
    group.paste(portrait.resize((190, 190)), (20, 30))
    group.save(path)
    return path
