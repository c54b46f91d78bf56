"""The loop's tuning, each number with its unit and its reason."""

STEPS = ("first-order", "second-order", "exact")

# The autopilots' defaults. A vehicle of any other kind is taken to run as a copter does.
USUAL_LOOP_RATES_HZ = {"copter": 400.0, "quadplane": 300.0, "px4": 200.0, "plane": 50.0, "rover": 50.0}

CORRECTION_PERIOD_S = 0.095  # just under a round figure, so that a 10 Hz stream keeps in step
FORCE_TOLERANCE = 0.5  # g by which the force may differ from 1 g before it corrects nothing, as in AeroQuad
