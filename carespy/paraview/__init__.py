"""Write the ParaView plugin. The other modules here are its text, and run only inside ParaView."""

import re
import sys
from importlib.resources import files
from os import PathLike
from pathlib import Path

from carespy.errors import CarespyError
from carespy.files import replacing
from carespy.version import __version__

# Each uses only those before it.
_MODULES = ("program", "panel", "export", "plugin")
_HEADING = f'''"""The "Risk of Rupture" filter of carespy {__version__}."""

from __future__ import annotations
'''


def write_paraview_plugin(path: str | PathLike[str] = "carespy_plugin.py") -> Path:
    """Write the plugin with the "Risk of Rupture" filter. It calls this installation of carespy."""
    path = Path(path).expanduser()
    # ParaView imports the file under its own name.
    taken = {"paraview", "vtkmodules", "numpy", *sys.stdlib_module_names}
    if path.suffix != ".py" or "." in path.stem or path.stem in taken:
        raise CarespyError(
            f"{path}: ParaView cannot load this name; use one like carespy_plugin.py"
        )
    sources = ((files(__name__) / f"{name}.py").read_text(encoding="utf-8") for name in _MODULES)
    text = _HEADING + re.sub(
        r"(?m)^from (carespy|__future__)\b.*\n", "", "\n\n".join(("", *sources))
    )
    with replacing(path) as scratch:
        text = text.replace('PYTHON = ""', f"PYTHON = {sys.executable!a}", 1)
        scratch.write_text(text, encoding="utf-8")
    return path
