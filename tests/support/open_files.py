"""Windows' refusal to rename or replace a file that another program has open."""

import math
import time
from pathlib import Path


def hold_open(monkeypatch, file, attempts=math.inf):
    """The first `attempts` renames from or onto `file` fail. Waiting takes no time."""
    replace, refused = Path.replace, []

    def refuse(source, target):
        if file in (source, Path(target)) and len(refused) < attempts:
            refused.append(source)
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(time, "sleep", lambda _: None)
