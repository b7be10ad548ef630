"""Drives the real Blender application: a clean profile, a virtual screen, simulated events, screenshots.

    app = Application(folder)      # installs the extension's zip, as a user would
    app.run('''
        def steps():
            yield from ui.show_sidebar()
            yield from ui.click(*ui.viewport_centre())
            yield from ui.screenshot("sidebar.png")
    ''')

The script sees `bpy`, `api` and `ui` (see `application_steps.py`). Each `yield` lets Blender handle events.
"""

import os
import shutil
import subprocess
import textwrap
import time
from pathlib import Path

from .shared_data import ROOT, SHARED

_CANDIDATES = (os.environ.get("BLENDER", ""), "blender", SHARED / "tools" / "blender-app")
BLENDER = next(filter(None, map(shutil.which, _CANDIDATES)), None)
SCREEN = (1920, 1080)


class Application:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.environment = os.environ | {"BLENDER_USER_RESOURCES": str(self.folder / "profile")}
        self.environment.pop("LIKENESS_CACHE", None)
        self.installed = self.folder / "profile" / "extensions" / "user_default" / "likeness"
        if not self.installed.is_dir():
            self._install()

    def call(self, *arguments):
        """Without a window."""
        command = [BLENDER, *map(str, arguments)]
        return subprocess.run(command, env=self.environment, cwd=self.folder, capture_output=True, text=True)

    def _install(self):
        from likeness.tools.extension import build_zip, host_platform

        asked = self.call("-b", "--python-expr", "import sys; print('PYTHON %d.%d' % sys.version_info[:2])")
        python = asked.stdout.split("PYTHON ")[1].split()[0]
        archive = build_zip(host_platform(), python, self.folder)
        done = self.call("--command", "extension", "install-file", "-r", "user_default", "--enable", archive)
        assert self.installed.is_dir(), done.stdout + done.stderr

    def refresh(self):
        """Bring the installed copy up to date with the checkout; much faster than installing again."""
        from likeness.tools.extension import package_files

        for path in package_files():
            target = self.installed / path.relative_to(ROOT)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, target)

    def run(self, script, timeout=400):
        """Run the script's generator `steps` in a window. Returns what Blender printed."""
        (self.folder / "script.py").write_text(textwrap.dedent(script))
        verdict, wish, log = (self.folder / name for name in ("verdict", "screenshot", "log"))
        verdict.unlink(missing_ok=True)
        wish.unlink(missing_ok=True)
        driver = shutil.copy(Path(__file__).with_name("application_steps.py"), self.folder)
        reader, writer = os.pipe()
        xvfb = ["Xvfb", "-displayfd", str(writer), "-screen", "0", "{}x{}x24".format(*SCREEN)]
        processes = [subprocess.Popen(xvfb, pass_fds=[writer], stderr=subprocess.DEVNULL)]
        os.close(writer)
        try:
            with os.fdopen(reader) as number, log.open("w") as output:
                environment = self.environment | {"DISPLAY": f":{number.readline().strip()}"}
                window = ["--window-geometry", "0", "0", *map(str, SCREEN)]
                command = [BLENDER, *window, "--enable-event-simulate", "--python", driver]
                blender = subprocess.Popen(
                    command, env=environment, cwd=self.folder, stdout=output, stderr=output
                )
                processes.append(blender)
            deadline = time.monotonic() + timeout
            while blender.poll() is None and not verdict.exists() and time.monotonic() < deadline:
                if wish.exists():  # Blender's own screenshots are black on a virtual screen
                    grab = ["import", "-window", "root", self.folder / wish.read_text()]
                    subprocess.run(grab, env=environment, check=True)
                    wish.unlink()
                time.sleep(0.05)
        finally:
            for process in reversed(processes):
                process.kill() if process is not processes[0] else process.terminate()
                process.wait()
        printed = log.read_text()
        assert verdict.exists(), f"Blender stopped or hung:\n{printed}"
        assert verdict.read_text() == "passed", f"{verdict.read_text()}\n{printed}"
        assert "Traceback" not in printed, printed
        return printed
