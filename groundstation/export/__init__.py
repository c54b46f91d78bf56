"""How a result is written: CSV, JSON, tables, the report and C source. It decides nothing.

It may import `analysis` and everything below that.
"""
