"""How a log is played: the playhead, and what-ifs.

It may import `session` and everything below that.
"""
