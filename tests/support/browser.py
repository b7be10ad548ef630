"""Opens a page in headless Chromium, and asks it what it shows."""

import html
import json
import os
import re
import shutil
import subprocess

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --hide-scrollbars"
)


def command_line(folder, *arguments):
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    return [CHROMIUM, *_FLAGS.split(), *as_root, f"--user-data-dir={folder / 'profile'}", *arguments]


def chromium(folder, *arguments):
    command = command_line(folder, *arguments)
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def evaluate(page, expression, width=1200):
    """The value of a JavaScript `expression` in which `page` is the loaded document."""
    frame = page.with_name("frame.html")
    frame.write_text(
        f'<meta charset="utf-8"><iframe src="{page.as_uri()}" width="{width}" height="900"></iframe>'
        "<pre></pre><script>onload = () => { const page = frames[0].document;"
        f"document.querySelector('pre').textContent = JSON.stringify({expression}) }}</script>"
    )
    shown = chromium(page.parent, "--dump-dom", frame.as_uri())
    return json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", shown, re.DOTALL)[1]))
