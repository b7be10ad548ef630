"""The script with which a worker starts: `python worker_start.py PACKAGE FOLDER`.

It imports the add-on under the name that it has in the parent, such as `bl_ext.user_default.likeness`, since
pickles name classes by it. Only Blender could find that name by itself.
"""

import gc
import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType


def _import_add_on(name: str) -> None:
    parent = name
    while parent := parent.rpartition(".")[0]:
        sys.modules[parent] = ModuleType(parent)
    spec = spec_from_file_location(name, Path(__file__).parents[2] / "__init__.py")
    assert spec and spec.loader
    sys.modules[name] = package = module_from_spec(spec)
    spec.loader.exec_module(package)


if __name__ == "__main__":
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    _import_add_on(sys.argv[1])
    import_module(f"{sys.argv[1]}.scene.base.worker").serve(Path(sys.argv[2]))
