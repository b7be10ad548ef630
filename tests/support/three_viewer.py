"""Pictures of .glb and .fbx files, drawn by three.js in headless Chromium from a server on this machine."""

import base64
import io
import json
import queue
import subprocess
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

from .browser import CHROMIUM, command_line
from .npm import installed

BACKDROP = (0, 0, 255)
_SOFTWARE_GL = ("--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-proxy-server")


class Shot(NamedTuple):
    """An orthographic view."""

    file: Path
    seconds: float | None = None  # into the animation; with None it does not play
    morphs: dict[str, float] = {}
    yaw: float = 0.0
    centre: tuple[float, float, float] = (0.0, 0.0, 0.0)  # metres
    width: float = 0.36


def draw(shots, folder, size=256):
    """(size, size, 3) bytes for each shot. `folder` takes the browser's profile."""
    if CHROMIUM is None:
        pytest.skip("three.js needs Chromium")
    three, answers = installed("three", "0.188.0") / "node_modules" / "three", queue.Queue()
    addresses = {shot.file: f"/{number}{shot.file.suffix}" for number, shot in enumerate(shots)}
    listed = [shot._asdict() | {"file": addresses[shot.file]} for shot in shots]
    (folder / "shots.json").write_text(json.dumps({"shots": listed, "size": size}))
    files = {address: file for file, address in addresses.items()}
    files |= {"/": Path(__file__).with_suffix(".html"), "/shots.json": folder / "shots.json"}
    files |= {f"/three/{file.relative_to(three).as_posix()}": file for file in three.rglob("*.js")}

    class Handler(SimpleHTTPRequestHandler):
        def translate_path(self, path):
            return str(files.get(path, folder / "nothing"))

        def do_POST(self):
            answers.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        command = command_line(folder, *_SOFTWARE_GL, f"http://127.0.0.1:{server.server_port}/")
        command.remove("--disable-gpu")
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as browser:
            try:
                answer = answers.get(timeout=240)
            finally:
                browser.terminate()
                server.shutdown()
    assert "error" not in answer, answer["error"]
    pictures = (Image.open(io.BytesIO(base64.b64decode(text))) for text in answer["pictures"])
    return [np.asarray(picture.convert("RGB")) for picture in pictures]
