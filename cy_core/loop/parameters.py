"""The loop's tuning, each number with its unit and its reason."""

STEPS = ("first-order", "second-order", "exact")
FASTEST_LOOP_HZ = 32000.0

# The autopilots' defaults. A vehicle of any other kind is taken to run as a copter does.
USUAL_LOOP_RATES_HZ = {"copter": 400.0, "quadplane": 300.0, "px4": 200.0, "plane": 50.0, "rover": 50.0}

CORRECTION_PERIOD_S = 0.095  # just under a round figure, so that a 10 Hz stream keeps in step
FORCE_TOLERANCE = 0.5  # g by which the force may differ from 1 g before it corrects nothing, as in AeroQuad

# The simple correction, which levels by the accelerometer alone. Its gains lie between those that AeroQuad
# (1 and 0.2) and Pololu (5 and 0.25) have flown.
SIMPLE_GAIN = 2.2  # of the tilt error, per second
SIMPLE_INTEGRAL_GAIN = 0.2  # per second squared

# Running a flight again
STRETCH_S = 10  # a flight is kept, and run again, in stretches of this length
LEAD_IN = 3  # stretches before a hard one, in which its error may have built up: three times `heading_time`
KEPT_MOTIONS = 200_000  # 14 MB, or 17 minutes at 200 Hz. Of a longer flight, the hardest stretches are kept,
KEPT_SHARE = 0.75  # up to this share of that, so that room need not be made again at once
TRIAL_STEPS = 40_000  # a trial covers each method's hardest stretch, and the next hardest up to this
AS_HARD = 0.97  # of a method's hardest stretch, from which another that is needed anyway stands in for it
TRIAL_READING_PERIOD_S = 0.019  # an added error builds up over many steps, so its peak is broad

# The worst case. A firmware that levels itself by the accelerometer is about this far out in hard flight.
OWN_TILT_DEG = 10.0
TILT_DIRECTIONS = 6  # around the compass, between which the worst one is then looked for,
FLAT_SHARE = 0.1  # unless the error changes by less than this from one to the next

# Searching for the lowest loop rate. Between these added errors, rounding and divergence play no part, so the
# worst direction of tilt is the same at every rate. It is then tried again only where a rate barely passes.
SAME_DIRECTION_DEG = (0.02, 10.0)
BARELY = 0.97  # of the limit
SCANNED_RATES_HZ = (12.0, 25.0, 50.0, 100.0, 200.0, 400.0, 800.0, 1600.0)  # for a routine of the user's
BROKEN_DEG = 10.0  # a routine that adds more even at its best rate does not normalize
STILL_FALLING = 0.7  # of the error at half the rate, below which a still faster loop is worth trying
