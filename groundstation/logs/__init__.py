"""Reading flight logs and writing recordings."""
