"""The engine's tuning, each number with its unit and its reason. That of the filter is the estimator's.

The modules copy this table when they are imported, so a change needs no compiling; a new name goes into
parameters.pxd too.
"""

from math import radians

GRAVITY = 9.80665

PARAMETERS = {
    # sensors.pyx: which message of the IMU is followed
    "steady_steps": 5,  # after which a message's rate is known,
    "period_steps": 10,  # and the steps that its mean period covers
    "pause_periods": 5.0,  # a longer step is a pause, and says nothing of the rate
    "fade_periods": 2.5,  # a longer step has lost frames, so the followed message may have been lost too
    "much_faster": 0.45,  # of the followed message's period, under which another message takes over
    "stopped_after": 0.3,  # s without the followed message while another arrives,
    "stopped_periods": 4.5,  # and at least this many of its periods
    "stopped_samples": 10,  # of the other message, which do as well where the stamps tell nothing
    "preferred_steps": 2,  # after which a preferred message takes over, however slow it is
    # sensors.pyx: the other sensors
    "gps_lag": 0.1,  # s from the instant that a fix describes to its stamp
    "reading_lasts": 2.5,  # s, after which a sensor's last reading no longer holds
    "longest_without_fix": 1.5,  # s, after which another receiver that has one takes over
    "accelerometers_memory": 3.0,  # s over which two accelerometers are compared,
    "accelerometers_step": 1.0,  # s, and the most that one sample may stand for
    # frozen.pyx: a sensor that stops changing
    "frozen_after": 0.5,  # s without a change,
    "frozen_repeats": 10,  # and for a noisy sensor this many readings, which chance never gives
    "slowest_sensor_step": 1.2,  # s for which a compass or a GPS at 1 Hz is repeated in a faster message
    "frozen_longest_step": 1.5,  # s between two readings, past which they say nothing of the time between
    "frozen_turn": radians(6),  # by which the body must turn: far more than any sensor's resolution
    "stale_turn": radians(1),  # after which a compass's old reading is left out, though it may just be slow
    "frozen_stray": 0.2,  # of its length, or 11°, by which a vector must leave the path of a steady gyro
    "frozen_turn_memory": 4.0,  # s in which that turn fades, so that noise and drift never add up to it
    "frozen_largest_bias": 0.25,  # rad/s: a faster steady rate is a turn
    "frozen_travel": 5.0,  # m that a GPS says it has gone while its position stays the same
    "gyro_rounding": 0.0025,  # rad/s: rounding to mrad/s bends a smooth curve by less than this
    "accel_rounding": 0.025,  # m/s²: the same for mg
    "airspeed_rounding": 0.025,  # m/s: the same for cm/s
    "noisy_above": 0.12,  # of the readings that zigzag; white noise gives 0.3 to 0.8, and smooth motion none
    "noise_share": 0.02,  # of each reading in that mean,
    "noise_share_per_s": 0.25,  # or in a slow stream, of each second
    "noise_slowest_step": 0.15,  # s: in a slower stream, motion zigzags too
    # reference.pyx: pairing an attitude with a sample
    "same_instant": 0.00101,  # s: stamps in milliseconds are cut, not rounded
    "furthest_carry": 0.3,  # s over which the gyro may carry an attitude to a sample
    "same_burst": 0.05,  # s before the first sample after a gap, within which an attitude came with it
    "same_clock": 0.5,  # s by which a message may be out of place in the stream
    "burst_memory": 2.0,  # s for which unstamped truth is expected to come with an attitude, once it has
    # axes.pyx: a tailsitter's view. The first four are cosines of the angle between two down vectors.
    "view_agrees": 0.98,  # 11°
    "view_lead": 0.3,  # by which one view must fit better than the other
    "hover_view_fits": 0.9,  # 26°, against the accelerometer alone
    "nose_is_up": 0.7,  # 45°
    "hover_force": 0.3,  # g by which a hover's force may differ from 1 g
    "hover_recognised_after": 2.0,  # s: longer than a launch, which also pushes along the nose
    # axes.pyx: trims
    "least_told_trim": radians(1),  # an accelerometer cannot tell whether a smaller one was applied
    "standstill_force": 0.03,  # g by which the force at a standstill may differ from 1 g
    "standstill_pitch_sine": 0.5,  # at a steeper pitch, the accelerometer tells it poorly
    "trim_tolerance": 0.25,  # of the trim, within which the accelerometer confirms a pitch
    "fewest_standstills": 5,  # attitudes, before the accelerometer may overrule the parameters,
    "contradicting_share": 0.8,  # and the share of them in which it must
    "largest_fitted_error2": 0.1,  # rad² between the filter and an attitude, past which that tells nothing
    "least_trim_spread2": 3e-4,  # rad², summed: a degree once, or a third of one ten times
    # agreement.pyx: when the filter and the reference disagree
    "recent_time": 2.0,  # s that a recent mean covers
    "tilt_limit": radians(3),  # a disagreement starts above these,
    "heading_limit": radians(10),
    "disagreement_ends_at": 0.7,  # and ends below this share of them
    "longest_comparison": 0.5,  # s that one comparison may stand for in a mean
    "recovery_time": 20.0,  # s that a filter may take to recover from an upset
    # resets.pyx: jumps of the autopilot's estimate
    "smallest_jump": radians(3),  # for a reset that nothing reported
    "largest_tilt_jump": radians(30),  # more is another view or another aircraft
    "longest_jump": 1.1,  # s between two attitudes
    "jump_timing": 0.05,  # s by which the gyro and the attitude may be out of step,
    "jump_timing_share": 0.3,  # plus this share of the time between two attitudes
    "reset_memory": 5.0,  # s over which a reset is seen to wear off,
    "reset_slack": radians(2),  # less the usual wander of the difference,
    "reset_worn_off": 0.5,  # and the share of it under which it is gone
    "reset_mends": 0.4,  # of a disagreement: if a reset leaves less, the autopilot was wrong
    # agreement.pyx: the share of a disagreement that a cause must account for,
    "by_reset": 0.5,
    "by_tilt": 0.3,  # of a heading's
    "by_acceleration": 0.7,
    "by_other_imu": 0.6,
    "by_offset2": 0.75,  # of the flight's mean square
    "offset_in_force2": 0.25,  # of the offset's square, which the accelerometer must show too
    # or the share that it may leave
    "left_by_fit2": 0.25,  # of the square, for a cause that predicts the direction as well
    "left_by_reference": 0.3,
    "left_by_compass": 0.4,
    "left_by_declination": 0.25,
    "largest_declination": radians(30),  # outside the polar regions
    # imu_rows.pyx and pipeline.pyx
    "slowest_for_vibration": 0.06,  # s a sample: in a slower stream, quick motion looks the same
    "least_raw_force": 5.0,  # m/s² that RAW_IMU must read in ArduPilot's units, until a heartbeat says whose
    "most_raw_force": 20.0,
    "thinned_mean": 0.75,  # of a thinned step: a mean over less than this counts as a point sample
    "declination_grid": 0.25,  # degrees of travel after which the declination is looked up again
    # evidence.pyx
    "same_span": 3.0,  # s: a condition that comes back sooner has not ended
    "longest_blamed_step": 1.0,  # s that one comparison with the reference may stand for
    # A standstill
    "still_rate": 0.05,  # rad/s
    "still_speed": 1.0,  # m/s over the ground
    "still_airspeed": 5.0,  # m/s: a sensor at rest reads a few
    # impacts.pyx: an impact changes the acceleration by this much between two samples. The hardest waving
    # by hand in the BROAD trials gives 3.4 g at 48 Hz, and a copter that hits the ground 12 g.
    "impact_jolt": 4 * GRAVITY,
    "impact_above_vibration": 3.0,  # and by this many times the usual worst jolt of a second
}
