"""Programs and files made with an earlier release keep working."""

import argparse
import inspect
from pathlib import Path

import bpy
import pytest

from likeness import api
from likeness.cli import build_parser, spelled_out
from likeness.engine.landmarks.files import read_landmarks
from likeness.engine.models.files import built_in_model, load_model

FIXTURES = Path(__file__).parent / "fixtures"
VERSION_1 = FIXTURES / "version_1"
NOSE_TIP = (124.0, 126.5)


def functions():
    for name, function in inspect.getmembers(api, callable):
        if function.__module__.startswith("likeness"):
            yield f"api.{name}"
            parameters = {} if inspect.isclass(function) else inspect.signature(function).parameters
            for place, parameter in enumerate(parameters.values()):
                place = "*" if parameter.kind == parameter.KEYWORD_ONLY else place
                default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
                yield f"api.{name} {place} {parameter.name}{default}"


def operators():
    for name in dir(bpy.ops.likeness):
        yield f"ops.{name}"
        for setting in getattr(bpy.ops.likeness, name).get_rna_type().properties[1:]:
            if not setting.identifier.startswith(
                ("filter_", "check_existing", "display_type")
            ):  # for the file browser
                yield f"ops.{name} {setting.identifier} {setting.type}"
                for item in getattr(setting, "enum_items", ()):
                    yield f"ops.{name} {setting.identifier} {item.identifier}={item.value}"


def flags():
    (commands,) = (
        action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction)
    )
    for command, parser in commands.choices.items():
        for action in parser._actions[1:]:
            for flag in action.option_strings or [action.metavar]:
                yield f"likeness {command} {flag}"
                yield from (f"likeness {command} {flag} {choice}" for choice in action.choices or ())


def test_the_public_surface_only_grows(addon):
    pinned = set((FIXTURES / "public_surface.txt").read_text().splitlines())
    present = {*functions(), *operators(), *flags()}
    assert sorted(pinned - present) == [], "these were promised"
    assert sorted(present - pinned) == [], "add these to public_surface.txt, and to the manual"


def test_every_shortened_flag_still_means_the_same():
    released = [line.split() for line in (VERSION_1 / "flags.txt").read_text().splitlines()]
    present = [line.split()[1:] for line in flags() if line.count(" ") == 2]
    for command, *old in released:
        now = [flag for name, flag in present if name == command]
        for flag in old:
            for start in (flag[:length] for length in range(3, len(flag))):
                if sum(other.startswith(start) for other in [*old, "--help"]) == 1:
                    given = spelled_out([command, start])[1]
                    assert given == flag or [f for f in now if f.startswith(given)] == [flag], (
                        command,
                        start,
                    )
    assert spelled_out(["edit", "--s=age=80y", "--", "--s"]) == ["edit", "--set=age=80y", "--", "--s"]


@pytest.mark.parametrize("name", ["landmarks.json", "landmarks.csv", "landmarks.pts"])
def test_landmark_files(name):
    landmarks = read_landmarks(VERSION_1 / name)
    assert len(landmarks) == 68
    assert landmarks["nose_tip"] == NOSE_TIP


def test_a_model_file():
    model = load_model(VERSION_1 / "model.npz")
    assert (model.name, model.identity.shape, model.expression_names) == ("Pyramid", (2, 5, 3), ("jawOpen",))
    assert model.identity[1, 4].tolist() == [0, 0, 10]
    assert model.mean_landmarks("nose_tip").tolist() == [[0, 0, 80]]
    assert model.attributes["age"].unit == "y"


def test_a_blend_file(scene):
    """Its model is found beside it."""
    bpy.ops.wm.open_mainfile(filepath=str(VERSION_1 / "scene.blend"))
    head = bpy.data.objects["Pyramid"]
    api.set_sliders(head, {"pc1": 1})
    assert {name: api.get_sliders(head)[name] for name in ("pc1", "pc2")} == {"pc1": 1, "pc2": -1.5}
    (photo,) = api.find_photos()
    landmarks = api.get_landmarks(photo)
    assert landmarks["nose_tip"] == pytest.approx(NOSE_TIP, abs=0.01) and "chin" not in landmarks
    (view,) = api.get_report(api.reconstruct(photo))["views"]
    assert view["fitted"] and view["reprojection_error"] < 0.05


def test_saved_heads_still_find_the_built_in_model():
    assert (
        built_in_model("built-in-1").shape_fingerprint
        == (VERSION_1 / "built_in_fingerprint.txt").read_text().strip()
    )
