"""Motion in, lanes out: the firmware's loop, which is the only source of added error.

`motion` is what a producer hands over, and `loop` steps the lanes through it, live or not. For the answer,
`kept_flight` keeps that motion and `survey` says how hard it was. `run` takes it through the same loop again,
`trials` does so with another rate, step or tilt, and `rate_search` finds the rates at which a method holds.

It knows normalizers and no sensor, and may import `normalizers`.
"""
