"""The loop's tuning, each number with its unit and its reason."""

STEPS = ("first-order", "second-order", "exact")

CORRECTION_PERIOD_S = 0.095  # just under a round figure, so that a 10 Hz stream keeps in step
FORCE_TOLERANCE = 0.5  # g by which the force may differ from 1 g before it corrects nothing, as in AeroQuad
