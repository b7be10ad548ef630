"""Heads in correspondence, from every kind of source."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
from support.training import drawn_faces, head_folder, head_object, miss, renumbered

from likeness.benchmarks.learning.heads import patchy, write_obj
from likeness.engine.errors import LikenessError
from likeness.engine.geometry.mesh import fan_corners
from likeness.engine.geometry.transforms import fit_similarity
from likeness.engine.learning.training import wavelets as own_wavelets
from likeness.engine.models.files import built_in_model, load_model
from likeness.engine.models.morphable import Face
from likeness.engine.progress import finish
from likeness.engine.scans import scan_fit
from likeness.engine.scans.wavelet_fit import WaveletFit
from likeness.engine.scans.wavelet_model import train_wavelets
from likeness.scene.base.keys import head_vertices, set_key_values
from likeness.scene.base.units import to_scene
from likeness.scene.exporting.blend import clear_scene, open_blend
from likeness.scene.learning.meshes import read_head_file
from likeness.scene.models.head import head_model
from likeness.tasks.editing.settings import set_sliders
from likeness.tasks.exporting import save_head
from likeness.tasks.learning import learn_model
from likeness.tasks.models.heads import new_head
from likeness.tasks.scans import place_scan_landmark
from likeness.tools.synthetic.scanners import known_scan, random_placement, true_errors


@pytest.fixture
def learn(scene, tmp_path):
    def run(source, **options):
        summary = learn_model(source, tmp_path / "studio.npz", **{"report": False} | options)
        return load_model(tmp_path / "studio.npz"), summary

    return run


def expression(model, name):
    return model.expressions[model.expression_names.index(name)]


def landmark_errors(learned, truth):
    return np.linalg.norm(
        learned.mean_landmarks(*truth.landmark_names) - truth.landmarks.on(learned.mean), axis=1
    )


def test_a_folder_on_a_studios_own_topology(model, learn, tmp_path, snapshot):
    own, folder = renumbered(model), tmp_path / "heads"
    faces = head_folder(folder, own, 5, posed=True)
    write_obj(folder / "head4.obj", own, faces[4] / 10)  # in centimetres
    write_obj(folder / "jaw_open.obj", own, random_placement(9).apply(faces[2] + expression(own, "jawOpen")))
    write_obj(folder / "head2b.obj", model, model.mean)
    (folder / "head0b.ply").write_text("ply\nformat ascii 1.0\nelement vertex 9\n")
    before = snapshot()
    learned, summary = learn(folder)
    assert snapshot() == before

    assert summary["method"] == "registered" and len(learned.identity) == 4
    assert "damaged" in summary["skipped"]["head0b"] and "joins its vertices" in summary["skipped"]["head2b"]
    assert max(miss(learned, face) for face in faces) < 0.05
    assert np.array_equal(learned.corners, own.corners)
    assert learned.uvs == pytest.approx(own.uvs, abs=1e-5)
    assert np.linalg.norm(learned.mean - faces.mean(0), axis=1).mean() < 5  # upright, in head space
    assert landmark_errors(learned, own).mean() < 2.5
    for part in ("eyes", "teeth"):
        assert learned.part_mask(part)[own.part_mask(part)].mean() > 0.9
    assert learned.part_mask("skin")[own.part_mask("skin")].all()
    assert learned.expression_names == ("jawOpen",)
    turn = fit_similarity(faces.mean(0), learned.mean).rotation
    assert learned.expressions[0] == pytest.approx(expression(own, "jawOpen") @ turn.T, abs=0.3)


@pytest.mark.parametrize("suffix", ["obj", "ply"])
def test_deleted_polygons_are_holes(model, learn, tmp_path, scene, suffix):
    faces = model.mean + np.tensordot(
        np.random.default_rng(0).standard_normal((10, 2)), model.identity[:2], 1
    )
    seen = patchy(model.mean, 10, 0.1)
    for number, (face, own) in enumerate(zip(faces, seen, strict=True)):
        path = write_obj(tmp_path / f"{number}.obj", model, np.where(own[:, None], face, 0), own)
        if suffix == "ply":
            starts = np.cumsum(model.sizes) - model.sizes
            whole = np.logical_and.reduceat(own[model.corners], starts)
            holed = replace(
                model,
                corners=model.corners[np.repeat(whole, model.sizes)],
                sizes=model.sizes[whole],
                uvs=None,
            )
            clear_scene()
            head_object(scene.collection, "head", holed, np.where(own[:, None], face, 0))
            bpy.ops.wm.ply_export(filepath=str(path.with_suffix(".ply")))
            path.unlink()
    learned, summary = learn(tmp_path)
    assert not summary["skipped"] and len(learned.sizes) == len(model.sizes)
    assert max(miss(learned, face) for face in faces) < 0.15
    assert min(head["measured"] for head in summary["heads"]) < 0.95


def test_a_collection_with_colours_and_expression_keys(model, learn, scene):
    faces, tones = drawn_faces(model, 3), (0.6, 1.0, 1.4)
    keys = {"mouthSmile_L": expression(model, "mouthSmileLeft") / 2, "grin": expression(model, "jawLeft")}
    for number, (face, tone) in enumerate(zip(faces, tones, strict=True)):
        obj = head_object(scene.collection, f"Head {number}", model, face, keys)
        obj.rotation_euler.z, obj.location.x = number, number
        colours = np.column_stack([0.7 * tone * model.colours, np.ones(len(face))])
        obj.data.color_attributes.new("Skin", "FLOAT_COLOR", "POINT").data.foreach_set(
            "color", colours.ravel()
        )
    head_object(scene.collection, "Eyes", renumbered(model), face).parent = obj
    learned, summary = learn(scene.collection)
    assert [head["name"] for head in summary["heads"]] == ["Head 0", "Head 1", "Head 2"] and not summary[
        "skipped"
    ]
    assert learned.colours == pytest.approx(0.7 * model.colours, abs=1e-4)
    assert np.abs(learned.colour_basis[0]) == pytest.approx(0.7 * np.std(tones) * model.colours, abs=1e-3)
    assert expression(learned, "grin") == pytest.approx(keys["grin"], abs=0.3)
    assert expression(learned, "mouthSmileLeft") == pytest.approx(keys["mouthSmile_L"], abs=0.3)
    assert len(learned.expressions) == 53  # the template's others come along


def test_a_head_with_an_image_on_its_eyes_alone_has_no_colour(head, tmp_path):
    save_head(head, tmp_path / "plain.obj")
    assert "map_Kd" in (tmp_path / "plain.mtl").read_text()
    assert read_head_file(tmp_path / "plain.obj", ()).colours is None


def test_wavelets_are_trained_on_each_heads_own_expressions_and_fit_scans(model, learn, scene, monkeypatch):
    faces = drawn_faces(model, 3)
    ridge = np.exp(-((model.mean - model.mean_landmarks("glabella")) ** 2).sum(1) / 200)
    for number, (face, height) in enumerate(zip(faces, (-9, 0, 9), strict=True)):
        frown = {"browDownLeft": np.outer(ridge, (0, 0, height))}  # which the model averages away
        head_object(scene.collection, f"Head {number}", model, face, frown).rotation_euler.z = number
    trained = []
    monkeypatch.setattr(
        own_wavelets, "train_wavelets", lambda *given: trained.append(given) or train_wavelets(*given)
    )
    learned, summary = learn(scene.collection, wavelets=True)
    ((grid, nodes),) = trained
    assert summary["wavelets"] and nodes.shape[:2] == (3, 20)
    for own, face in zip(nodes[:, 0], grid.nodes.on(faces), strict=True):
        assert fit_similarity(face, own, scaling=False).apply(face) == pytest.approx(own, abs=0.01)
    moves = nodes - nodes[:, :1]
    assert (moves[2] - moves[1]).max((0, 1)) == pytest.approx((0, 0, 4), abs=2.5)
    assert (moves[2] - moves[1])[..., 2].max() > 1.5 and moves[0] + moves[2] == pytest.approx(
        2 * moves[1], abs=0.2
    )

    fitted = []
    monkeypatch.setattr(scan_fit, "WaveletFit", lambda *given: fitted.append(given[0]) or WaveletFit(*given))
    known = known_scan(
        model, Face(np.zeros(len(model.identity)), np.zeros(52), faces[0] - model.mean), noise=0.2
    )
    fit = finish(scan_fit.fit_scan(learned, known.scan))
    assert np.array_equal(fitted[0].models.core, train_wavelets(grid, nodes).models.core)
    assert np.median(true_errors(model, known, learned, fit)[1]) < 0.15


def test_heads_of_another_built_in_model_keep_its_parts_and_smooth_surface(learn):
    later = built_in_model("built-in-2")
    learned, _ = learn([new_head(seed, model=later) for seed in range(2)], model="built-in-1")
    assert max(miss(learned, later.vertices(later.random_face(seed))) for seed in range(2)) < 0.02
    assert np.array_equal(learned.parts, later.parts)
    assert (learned.smooth_parts, list(learned.controls)) == (later.smooth_parts, list(later.controls))


def test_triangulated_heads_with_lashes_get_their_quads_back(learn, tmp_path):
    later = built_in_model("built-in-2")
    cut = fan_corners(later.sizes).ravel()
    head_folder(
        tmp_path,
        replace(later, corners=later.corners[cut], sizes=np.full(len(cut) // 3, 3), uvs=later.uvs[cut] / 2),
        2,
    )
    learned, _ = learn(tmp_path)
    assert np.array_equal(learned.corners, later.corners) and np.array_equal(learned.parts, later.parts)
    assert learned.uvs == pytest.approx(later.uvs / 2, abs=1e-5)


def test_one_meshs_shape_keys_with_a_seam_that_must_stay(model, learn, scene):
    above = np.clip((model.mean[:, 1:2] + 100) / 40, 0, 1)
    keys = {name: model.identity[number] * above for number, name in enumerate(("Ada", "Bo", "Cy"))}
    obj = head_object(
        scene.collection, "Cast", model, model.mean, keys | {"wink": expression(model, "jawOpen")}
    )
    left = np.flatnonzero(model.mean[:, 0] > 0)
    obj.vertex_groups.new(name="Left").add(left.tolist(), 0.5, "REPLACE")
    obj.data.shape_keys.key_blocks["wink"].vertex_group = "Left"
    learned, summary = learn(obj, expressions="wi*", leave_out=["bo"], align=False)
    assert [head["name"] for head in summary["heads"]] == ["Basis", "Ada", "Cy"]
    assert summary["left_out"] == ["Bo"]
    assert not learned.identity[:, above[:, 0] == 0].any()
    halved = expression(model, "jawOpen") * (model.mean[:, :1] > 0) / 2
    assert expression(learned, "wink") == pytest.approx(halved, abs=0.3)


def test_a_face_that_the_detector_cannot_see_is_marked_once(model, learn, scene, monkeypatch):
    monkeypatch.setattr("likeness.engine.learning.preparation.detect_faces", lambda photo: [])
    monkeypatch.setattr("likeness.engine.learning.training.framing.search", lambda *_: iter(()))
    own = renumbered(model)
    faces = drawn_faces(own, 2) * 7
    heads = [head_object(scene.collection, f"Ogre {number}", own, face) for number, face in enumerate(faces)]
    learned, summary = learn(heads)
    assert not learned.landmark_names and "mark landmarks" in summary["notes"][0]

    for name in ("eye_outer_right", "eye_outer_left", "nose_tip", "mouth_corner_right", "mouth_corner_left"):
        place_scan_landmark(heads[1], name, to_scene(own.landmark_points(name).on(faces[1])[0], 0.001))
    learned, summary = learn(heads)
    assert not summary["notes"] and landmark_errors(learned, own).mean() < 2.5
    assert np.ptp(learned.mean[:, 1]) == pytest.approx(np.ptp(model.mean[:, 1]), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_heads_that_likeness_exported(model, learn, tmp_path, suffix):
    for seed in range(3):
        save_head(new_head(seed), tmp_path / "cast" / f"person {seed}" / f"head.{suffix}")
        clear_scene()
    learned, summary = learn(tmp_path / "cast")
    assert summary["skipped"] == {}
    assert [head["name"] for head in summary["heads"]] == ["person 0", "person 1", "person 2"]
    assert (summary["method"], len(learned.mean), len(learned.expressions)) == (
        "registered",
        len(model.mean),
        52,
    )
    truth = np.mean(
        [model.landmarks.on(model.vertices(model.random_face(seed))) for seed in range(3)], axis=0
    )
    assert np.linalg.norm(learned.mean_landmarks(*model.landmark_names) - truth, axis=1).mean() < 4
    assert all(np.array_equal(learned.part_mask(part), model.part_mask(part)) for part in model.part_names)


def test_likeness_heads_of_the_scene_count_as_their_sliders_show_them(model, learn):
    heads = [new_head(seed) for seed in range(2)]
    set_sliders(heads[0], {"jawOpen": 1})
    learned, summary = learn(heads)
    assert max(miss(learned, model.vertices(model.random_face(seed))) for seed in range(2)) < 0.05
    assert (learned.expression_names, summary["colour_components"]) == (model.expression_names, 1)


@pytest.mark.slow
def test_one_file_with_shape_keys(model, learn, scene, tmp_path):
    keys = {"Ada": model.identity[0], "Bo": model.identity[1], "jawOpen": expression(model, "jawOpen")}
    head_object(scene.collection, "Cast", model, model.mean, keys)
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "cast.glb"))
    learned, summary = learn(tmp_path / "cast.glb")
    assert [head["name"] for head in summary["heads"]] == ["Basis", "Ada", "Bo"]
    assert (len(learned.mean), learned.expression_names) == (len(model.mean), ("jawOpen",))


def test_a_blend_whose_model_is_missing_keeps_its_sliders_and_names_the_file(model, learn, tmp_path):
    head_folder(tmp_path / "heads", model, 3)
    learned, _ = learn(tmp_path / "heads")
    save_head(new_head(model=tmp_path / "studio.npz"), tmp_path / "shot" / "scene.blend")
    (tmp_path / "studio.npz").rename(tmp_path / "elsewhere.npz")
    open_blend(tmp_path / "shot" / "scene.blend")
    head = bpy.data.objects["Head"]
    set_key_values(head, {"pc1": 2})
    assert head_vertices(head) == pytest.approx(learned.mean + 2 * learned.identity[0], abs=0.01)
    with pytest.raises(LikenessError, match=r"needs the model .*studio\.npz"):
        set_sliders(head, {"nose_width": "34mm"})
    (tmp_path / "elsewhere.npz").rename(tmp_path / "shot" / "studio.npz")
    assert head_model(head).name == "studio"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "Unknown method"),
        ({"components": 0}, "cannot have 0 components"),
        ({"rounds": -1}, "cannot be -1 rounds"),
        ({"leave_out": ["nobody"]}, "no head nobody"),
        ({"leave_out": ["head0.obj"]}, "needs 2 heads"),
        ({"labels": "missing.csv"}, "Cannot read"),
        ({"report": "report.json"}, r"use \.html"),
        ({}, "all have the same shape"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_file(model, learn, tmp_path, options, message):
    for name in ("head0.obj", "head1.obj"):
        write_obj(tmp_path / name, model, model.mean)
    with pytest.raises(LikenessError, match=message):
        learn(tmp_path, **{"report": True} | options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["head0.obj", "head1.obj"]
