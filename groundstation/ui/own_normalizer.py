"""The dialog that loads the user's own normalizer, as `--normalizer` does on the command line."""

import ast
import re
from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QFormLayout, QWidget

from cy_core.normalizers.methods import method_names
from groundstation.plugins import load_normalizers
from groundstation.problems import InputError
from groundstation.ui import wording
from groundstation.ui.controls import button, column, field, label, row
from groundstation.ui.dialogs import ask_for_file
from groundstation.ui.faults import slot
from groundstation.values import unquoted

KINDS = "Python files and shared libraries (*.py *.so *.dll *.dylib);;All files (*)"
ABOUT = (
    "It gets a lane beside the built-in methods, until this program ends. Give a Python file with a "
    "function of one 3×3 array, or a shared library with void function(float m[9]). It runs as part of "
    "this program, so load only code that you trust."
)
SOURCE_SUFFIXES = (".c", ".cc", ".cpp", ".h", ".ino")


class NormalizerDialog(QDialog):
    def __init__(
        self, parent: QWidget, consequence: str, check: Callable[[], None], then: Callable[[str], None]
    ) -> None:
        """`check` raises InputError if nothing may be loaded now. `then` gets the new method's name."""
        super().__init__(parent)
        self._check, self._then = check, then
        self.file = field("File", "mine.py or libmine.so")
        self.function = field("Function", "its name in that file")
        self.name = field("Name", "what to call it in the table")
        self.problem = label(role="problem", wrap=True)
        self.load = button("Load", self._load, "primary")
        self.load.setDefault(True)
        self.file.editingFinished.connect(slot(self, self._suggest))
        form = QFormLayout()
        form.addRow(label("File"), row(self.file, button("Choose…", self._browse)))
        for each in (self.function, self.name):
            form.addRow(label(each.accessibleName()), each)
        choices = row(None, self.load, button("Cancel", self.close))
        about = label(f"{ABOUT} {consequence}".strip(), wrap=True)
        self.setLayout(column(about, form, self.problem, None, choices, spacing=10, margin=14))
        self.setWindowTitle("Load your own normalizer")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(600, 280)

    def _browse(self) -> None:
        ask_for_file(self, "Choose the normalizer's file", KINDS, self._take_file)

    def _take_file(self, path: Path) -> None:
        self.file.setText(str(path))
        self._suggest()

    def _suggest(self) -> None:
        """Fill in what the user has not typed."""
        if not (text := unquoted(self.file.text())):
            return
        path = Path(text)
        if not self.function.isModified():
            self.function.setText(_likeliest_function(path))
        if not self.name.isModified():
            self.name.setText(_free_name(path))

    def _load(self) -> None:
        self._suggest()
        file, function, name = (unquoted(each.text()) for each in (self.file, self.function, self.name))
        try:
            self._check()
            if Path(file).suffix.lower() in SOURCE_SUFFIXES:
                raise InputError(f"Build it first: cc -O2 -shared -fPIC -o libmine.so {Path(file).name} -lm")
            if not (file and function.isidentifier() and name):
                raise InputError("Give the file, the name of a function in it, and a name for the method.")
            load_normalizers([f"{name}={file}:{function}"])
        except (InputError, ValueError) as error:
            self.problem.setText(wording.message(str(error)))
            return
        self.close()
        self._then(name)


def _likeliest_function(path: Path) -> str:
    """The last public function of one argument in a Python file, which is read and not run."""
    try:
        statements = ast.parse(path.read_bytes()).body if path.suffix.lower() == ".py" else []
    except (OSError, SyntaxError, ValueError):  # loading will say what is wrong
        return ""
    functions = [
        each for each in statements if isinstance(each, ast.FunctionDef) and len(each.args.args) == 1
    ]
    return next((each.name for each in reversed(functions) if not each.name.startswith("_")), "")


def _free_name(path: Path) -> str:
    stem = re.sub(r"^[^A-Za-z]+|[^A-Za-z0-9_-]", "", path.stem.removeprefix("lib"))[:24] or "mine"
    names = (stem, *(f"{stem}-{number}" for number in range(2, len(method_names()) + 2)))
    return next(name for name in names if name not in method_names())
