"""Records in, rows out: pairing with the reference, the error measures, and their summaries.

It may import every other folder of `cy_core`.
"""
