"""How a stream arrives now: the station, its threads, and the bridge to another process.

It may import `analysis` and everything below that.
"""
