"""How a log is played: the playhead, and what-ifs.

It may import `analysis` and everything below that.
"""
