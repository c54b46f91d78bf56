"""How a stream arrives now: the station, its threads, and the bridge to another process.

It may import `session` and everything below that.
"""
