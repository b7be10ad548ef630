import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from likeness.engine.errors import LikenessError
from likeness.engine.models.download import fetch_ict
from likeness.engine.progress import finish


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    served = tmp_path / "served"
    served.mkdir()
    with zipfile.ZipFile(served / "kit.zip", "w") as archive:
        archive.writestr("kit/FaceXModel/generic_neutral_mesh.obj", bytes(600_000))
    (served / "cut.zip").write_bytes((served / "kit.zip").read_bytes()[:-40])
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_kit_is_fetched_once(site, tmp_path):
    path = finish(fetch_ict(tmp_path / "models", f"{site}/kit.zip"))
    assert path.read_bytes() == (tmp_path / "served" / "kit.zip").read_bytes()
    assert finish(fetch_ict(tmp_path / "models", f"{site}/gone.zip")) == path


@pytest.mark.parametrize(("name", "message"), [("gone.zip", "404"), ("cut.zip", "cut short")])
def test_a_failed_download_leaves_nothing(site, tmp_path, name, message):
    with pytest.raises(LikenessError, match=message):
        finish(fetch_ict(tmp_path / "models", f"{site}/{name}"))
    assert not list((tmp_path / "models").iterdir())


def test_a_cancelled_download_leaves_nothing(site, tmp_path):
    job = fetch_ict(tmp_path / "models", f"{site}/kit.zip")
    assert 0 < next(job).fraction < 1
    job.close()
    assert not list((tmp_path / "models").iterdir())
