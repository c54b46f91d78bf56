"""The plots, on pyqtgraph. `charts.py` lists them, and `board.py` is the panel that holds them."""

import PyQt5.QtCore  # noqa: F401  (pyqtgraph takes the binding that is loaded, and else prefers PyQt6)
