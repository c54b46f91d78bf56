"""Asks a vehicle for the messages that the filters need, with only what the pilot leaves of the link.

`traffic` measures, `harm` compares that with what the pilot had, and `budget` decides how much we may add.
`needs` shares the budget among our streams, and `stream`, `changes` and `leaving` carry it out.
"""
