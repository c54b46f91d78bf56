"""A matrix in, a matrix out: the subject of the project, and the first thing to read.

It imports no other folder of `cy_core`.
"""
