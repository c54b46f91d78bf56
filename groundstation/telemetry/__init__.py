"""What goes over the wire: links, decoding, rate requests, and `Outbound`, the only way to the aircraft.

It may import `cy_core`, `notices` and `problems`.
"""
