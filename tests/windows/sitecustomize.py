"""Does for the Windows Python in build/windows/python what an editable install does for the native one."""

import os
import sys
from importlib.util import spec_from_file_location
from pathlib import Path

ROOT = Path(sys.executable).parents[3]


class Resources:
    @staticmethod
    def find_spec(name, *_):
        if name == "groundstation.resources":
            return spec_from_file_location(name, ROOT / "resources" / "__init__.py")
        return None


sys.path.append(str(ROOT))
sys.meta_path.append(Resources)
# Off screen, Qt finds no font by itself. Wine passes no variable that starts with QT_, so it is set here.
os.environ.setdefault("QT_QPA_FONTDIR", "Z:/usr/share/fonts/truetype/dejavu")
