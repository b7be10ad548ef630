"""The buttons, as scripts press them, and what Blender's users do to a scene."""

import bpy
import numpy as np
import pytest
from support.portraits import blank_photo, known_landmarks

import likeness
from likeness import api
from likeness.engine.landmarks.files import write_landmarks
from likeness.engine.landmarks.names import SETS
from likeness.operators.fitting.settings import SET_ITEMS
from likeness.scene.base.records import make_active
from likeness.scene.models.head import read_face

ops = bpy.ops.likeness


@pytest.fixture
def person(addon, model, tmp_path):
    """A head made by the buttons."""
    write_landmarks(tmp_path / "points.json", known_landmarks(model), (640, 480))
    ops.add_photo(filepath=str(blank_photo(tmp_path / "person.png")), detect=False)
    ops.import_landmarks(filepath=str(tmp_path / "points.json"))
    assert ops.reconstruct() == {"FINISHED"}
    return bpy.context.object


def assert_reconstructs(head):
    """Reconstruct brings this head back to where it was, and makes no other."""
    identity, heads = read_face(head).identity, api.find_heads()
    api.set_sliders(head, {"pc1": 3})
    make_active(head)
    ops.reconstruct()
    np.testing.assert_allclose(read_face(head).identity, identity, atol=0.01)
    assert api.find_heads() == heads


def test_the_menus_offer_what_the_engine_has():
    assert {item[0] for item in SET_ITEMS} == set(SETS)


def test_every_landmark_button_works_without_a_window(addon, astronaut, tmp_path):
    ops.add_photo(filepath=str(astronaut))
    (photo,) = api.find_photos()
    assert len(photo.children) == 17
    ops.clear_landmarks()
    ops.place_landmarks(landmark="chin", pixel=(220, 175))
    assert list(api.get_landmarks(photo)) == ["chin"]
    ops.detect_landmarks()
    ops.select_landmark(landmark="chin")
    assert bpy.context.object.name == "chin"
    ops.export_landmarks(filepath=str(tmp_path / "points"))
    assert '"chin": [220.0, 175.0]' in (tmp_path / "points.json").read_text()
    ops.view_photo(name=photo.name)
    assert addon.camera == photo.parent
    ops.remove_photo()
    assert not addon.objects


def test_an_error_is_one_line_and_one_bad_file_adds_none(addon, astronaut, snapshot):
    before = snapshot()
    files = [{"name": astronaut.name}, {"name": "gone.jpg"}]
    with pytest.raises(RuntimeError, match=r"^Error: The photo .*gone.jpg does not exist; check the path\n$"):
        ops.add_photo(directory=str(astronaut.parent), files=files)
    assert snapshot() == before


def test_without_the_detector_a_photo_is_still_added(addon, astronaut, tmp_path, monkeypatch):
    monkeypatch.setattr("likeness.scene.base.preferences.preferred_path", lambda name: tmp_path)
    assert ops.add_photo(filepath=str(astronaut)) == {"FINISHED"}
    assert not api.get_landmarks(api.find_photos()[0])


def test_the_slider_sets_eta_and_each_person_keeps_their_options(person, astronaut):
    settings, followed = person.likeness_fit, np.linalg.norm(read_face(person).identity)
    settings.automatic, settings.closeness = False, 0.0
    ops.reconstruct()
    assert api.get_report(person)["eta"] == pytest.approx(100)
    assert np.linalg.norm(read_face(person).identity) < followed / 2
    ops.add_photo(filepath=str(astronaut), new_person=True)
    bpy.context.object.likeness_fit.age = 39
    ops.reconstruct(neutral=True)
    second = bpy.context.object
    assert (second.likeness_fit.age, second.likeness_fit.neutral, settings.age) == (39, True, 0)
    assert_reconstructs(person)


def test_viewing_one_photo_hides_the_others_but_keeps_them_in_use(person, astronaut):
    (first,) = api.find_photos(person)
    landmarks = api.get_landmarks(first)
    second = api.add_photo(astronaut, person)
    for shown, hidden in ((second, first), (first, second)):
        ops.view_photo(name=shown.name)
        assert shown.children[0].visible_get() and not hidden.children[0].visible_get()
        assert person.visible_get() and api.get_landmarks(first) == landmarks
    ops.remove_photo()
    assert second.visible_get()


def test_viewing_the_head_puts_the_photos_aside_until_one_is_viewed(person):
    (photo,) = api.find_photos(person)
    ops.view_photo()
    landmarks = api.get_landmarks(photo)
    ops.view_head()
    assert bpy.context.object == person and person.visible_get() and not photo.children[0].visible_get()
    assert api.get_landmarks(photo) == landmarks
    ops.view_photo()
    assert photo.children[0].visible_get()


def test_a_slider_is_reset(addon):
    ops.new_head(random=True, seed=4)
    assert api.get_sliders(bpy.context.object)["pc1"] != 0
    ops.set_slider(name="pc1")
    assert api.get_sliders(bpy.context.object)["pc1"] == 0


def test_it_survives_renaming_saving_and_reopening(person, tmp_path):
    for number, obj in enumerate(list(bpy.data.objects)):
        obj.name = f"thing {number}"
    (tmp_path / "person.png").unlink()
    api.save_head(person, tmp_path / "saved.blend")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    assert_reconstructs(*api.find_heads())


def test_undo_and_redo(person):
    name, before = person.name, api.get_sliders(person)["pc1"]
    bpy.ops.ed.undo_push(message="Before")
    ops.set_slider(name="pc1", value="3")
    bpy.ops.ed.undo_push(message="After")
    bpy.ops.ed.undo()
    assert api.get_sliders(bpy.data.objects[name])["pc1"] == before
    assert_reconstructs(bpy.data.objects[name])
    bpy.ops.ed.redo()
    assert api.get_sliders(bpy.data.objects[name])["pc1"] == 3


def test_a_duplicate_is_a_person_of_its_own(person):
    bpy.ops.object.duplicate()
    assert not api.find_photos(bpy.context.object)
    bpy.data.objects.remove(bpy.context.object)
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.duplicate()
    (twin,) = set(api.find_heads()) - {person}
    assert [len(api.find_photos(head)) for head in (person, twin)] == [1, 1]
    assert_reconstructs(twin)
    assert_reconstructs(person)


def test_it_can_be_appended_to_another_file(person, tmp_path):
    api.save_head(person, tmp_path / "saved.blend")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.unit_settings.scale_length = 0.01
    bpy.ops.wm.append(directory=f"{tmp_path}/saved.blend/Collection/", filename="person.png")
    assert_reconstructs(*api.find_heads())


def test_a_linked_head_is_refused_by_name(person, tmp_path):
    api.save_head(person, tmp_path / "saved.blend")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.link(
        directory=f"{tmp_path}/saved.blend/Collection/", filename="person.png", instance_collections=False
    )
    with pytest.raises(api.LikenessError, match="linked"):
        api.reconstruct(bpy.data.objects["person"])


def test_edit_mode_is_left_and_entered_again(person):
    identity = read_face(person).identity
    api.set_sliders(person, {"pc1": 3})
    bpy.ops.object.mode_set(mode="EDIT")
    ops.reconstruct()
    assert person.mode == "EDIT"
    bpy.ops.object.mode_set(mode="OBJECT")
    np.testing.assert_allclose(read_face(person).identity, identity, atol=0.01)


def test_after_deleting_the_head_its_photos_make_a_new_one(person):
    identity = read_face(person).identity
    bpy.ops.object.delete()
    ops.reconstruct()
    (head,) = api.find_heads()
    np.testing.assert_allclose(read_face(head).identity, identity, atol=0.01)


def test_disabling_leaves_nothing_behind(addon):
    def traces():
        hooks = [getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)]
        names = [*dir(bpy.types), *dir(ops)]
        for owner in (bpy.types.Scene, bpy.types.Object, bpy.types.WindowManager):
            names += [f"{owner.__name__}.{item.identifier}" for item in owner.bl_rna.properties]
        ours = [h for hook in hooks if isinstance(hook, list) for h in hook if "likeness" in h.__module__]
        return sorted(name for name in names if "likeness" in name.lower()), dir(ops), ours

    enabled = traces()
    likeness.unregister()
    try:
        assert traces() == ([], [], [])
    finally:
        likeness.register()
    assert traces() == enabled
