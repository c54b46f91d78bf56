"""The engine, its history, and live and replayed sessions."""
