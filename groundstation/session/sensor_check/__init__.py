"""Are the sensors read in the right units and axes, and is the board's own attitude sound?

The engine gathers the evidence (cy_core/engine/witnesses.pyx). `relations` fits each witness to the gyro,
`scales` and `axes` decide which sensor is at fault, `findings` joins them, and `words` tells the user.
A false accusation is worse than silence, so each step may answer that it cannot tell.
"""
