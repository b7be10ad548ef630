import dataclasses
import http.server
import threading
import zipfile
from functools import partial

import bpy
import pytest

from likeness import api
from likeness.engine.models import download
from likeness.engine.models.files import built_in_model, save_model
from likeness.engine.models.ict import NEUTRAL_MESH
from likeness.scene.models.opening import resolve_model


@pytest.fixture
def preferences(addon):
    entry = bpy.context.preferences.addons.new()
    entry.module = "likeness"
    yield entry.preferences
    bpy.context.preferences.addons.remove(entry)
    bpy.context.preferences.system.use_online_access = False


@pytest.fixture
def kit_server(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "kit.zip", "w") as kit:
        kit.writestr(f"FaceXModel/{NEUTRAL_MESH}", "")
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setattr(download, "ICT_URL", f"http://127.0.0.1:{server.server_port}/kit.zip")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("LIKENESS_CACHE", str(tmp_path / "cache"))
        yield
        server.shutdown()


def test_the_button_fetches_only_when_online_and_chooses_the_kit(
    preferences, kit_server, model, monkeypatch, tmp_path
):
    def opened(path):  # the server's kit is a shell
        yield from ()
        return model

    monkeypatch.setattr("likeness.scene.models.opening.opening_model", opened)
    with pytest.raises(RuntimeError, match="Allow online access"):
        bpy.ops.likeness.fetch_ict()
    bpy.context.preferences.system.use_online_access = True
    bpy.ops.likeness.fetch_ict()
    assert preferences.model == str(tmp_path / "cache" / "ICT-FaceKit.zip")
    assert zipfile.is_zipfile(preferences.model)


@pytest.mark.slow
def test_new_heads_take_the_preferred_model_and_find_it_beside_their_file(preferences, model, tmp_path):
    small = dataclasses.replace(model, name="Small", identity=model.identity[:5], attributes={})
    save_model(small, tmp_path / "small.npz")
    preferences.model = str(tmp_path / "small.npz")
    head = api.new_head()
    assert "pc5" in api.get_sliders(head) and "pc6" not in api.get_sliders(head)
    assert "pc6" in api.get_sliders(api.new_head(model="built-in"))
    name = head.name
    api.save_head(head, tmp_path / "moved" / "head.blend")
    (tmp_path / "small.npz").rename(tmp_path / "moved" / "small.npz")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "moved" / "head.blend"))
    api.set_sliders(bpy.data.objects[name], {"pc1": 1})


def test_the_preferences_take_a_built_in_models_name(preferences):
    preferences.model = "built-in-1"
    assert resolve_model() is built_in_model("built-in-1")
    assert resolve_model("built-in") is built_in_model()
