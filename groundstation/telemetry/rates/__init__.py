"""Asks a vehicle for the messages that the filters need, with only what the pilot leaves of the link.

`requester` is the way in. `traffic` measures, `harm` and `room` compare that with what the pilot had, and
`budget` decides how much we may add. `needs` shares that among our streams, and `stream`, `changes` and
`leaving` carry it out.
"""
