"""CSV, JSON, tables and the report."""
