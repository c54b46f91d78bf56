"""The plots on their shared time axis. `charts.py` lists them."""
