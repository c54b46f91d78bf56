"""import-linter's contract of layers, taught to see the imports and cimports of Cython files."""

import re
from pathlib import Path

from importlinter.contracts.layers import LayersContract

SOURCES = (".py", ".pyx", ".pxd", ".pxi")  # .py too, for what it imports from compiled modules
IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +c?import +(\([^)]*\)|.*)|c?import +([\w.]+))", re.MULTILINE)


def module_name(path):
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


class CythonLayers(LayersContract):
    # import-linter does not look for the options of a contract in its base class.
    vars().update({name: vars(LayersContract)[name] for name in LayersContract._get_field_names()})

    def check(self, graph, verbose):
        roots = self.session_options["root_packages"]
        paths = [path for root in roots for path in Path(root).rglob("*") if path.suffix in SOURCES]
        for root in roots:
            # import-linter does not know the compiled modules, and takes each for its root package.
            for importer in graph.find_modules_that_directly_import(root):
                graph.remove_import(importer=importer, imported=root)
        for path in paths:
            graph.add_module(module_name(path))
        for path in paths:
            text = path.read_text(encoding="utf-8")
            for match in IMPORT.finditer(text):
                package, names, whole = match.groups("")
                modules = {whole or package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))}
                for module in modules & graph.modules:
                    line = {"line_number": text.count("\n", 0, match.start()) + 1, "line_contents": match[0]}
                    graph.add_import(importer=module_name(path), imported=module, **line)
        # For type checkers only: `groundstation.analyze` is imported on first use. import-linter's own option
        # for this has no name that all its versions take.
        graph.remove_import(importer="groundstation", imported="groundstation.export.notebook")
        return super().check(graph, verbose)
