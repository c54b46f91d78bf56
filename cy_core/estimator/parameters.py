"""The filter's tuning, each number with its unit and its reason.

Errors are standard deviations. A unit "per √s" is a random walk, and "× √s" is white noise, whose mean over
T seconds errs by that figure over √T. Each filter copies this table when it starts, so a change needs no
compiling; a new name goes into parameters.pxd too. `make bench ARGS=accuracy` shows what a change does.
"""

PARAMETERS = {
    # How often drift is corrected. Each is just under a round figure, so that a 10 Hz stream keeps in step.
    "correction_period": 0.095,  # s: while settling, and under `classic`
    "settled_period": 0.19,  # s: half the work, for under 2% more error
    # The gyro
    "gyro_noise": 0.0003,  # rad per √s
    "gyro_scale_error": 0.0019,  # of the rate, × √s: wrong scales and crooked axes
    "gyro_roughness": 0.24,  # of its scatter: the motion that falls between samples
    "gyro_aliasing": 1.4,  # of the scatter that is vibration, in a slow stream; 1 would be white noise
    "shaking_ratio": 0.034,  # rad/s for each m/s²: the most that vibration turns, for how hard it pushes
    "aliasing_step": 0.014,  # s: at about 70 Hz a stream stops following the rotors' vibration
    "gyro_bias": 0.03,  # rad/s at the start, since it may never have been calibrated
    "calibrated_gyro_bias": 0.008,  # rad/s: what is left after an autopilot's calibration at boot
    "calibrated_odds": 3.0,  # to 1 that it was calibrated; at 5, a good one's open bias can drift the heading
    "gyro_bias_wander": 0.0031,  # rad/s in `bias_time`: warming up
    "gyro_bias_shift": 0.0008,  # rad/s on arming: vibration and the motors' current move it
    # The accelerometer
    "accel_noise": 0.0097,  # m/s per √s
    "accel_scale_error": 0.005,  # of the level acceleration, × √s
    "accel_roughness": 1.2,  # of its scatter, at any rate; over 1, as shaking also moves its mean
    "accel_aliasing": 1.0,  # of its scatter, more in a slow stream
    "accel_bias": 0.025,  # m/s²: ArduPilot and PX4 will not arm without a calibration
    "uncalibrated_accel_bias": 0.15,  # m/s² more on any other vehicle; real ones have shown up to 0.2
    "accel_bias_wander": 0.0005,  # m/s² per √s
    # Large errors, for which a linear filter would be too sure of itself
    "large_tilt_noise": 0.091,  # of g times the squared tilt error, × √s: what the linear model leaves out
    "large_correction": 0.05,  # rad: from here on, a correction is itself in doubt,
    "correction_error": 0.14,  # by this share of it in the tilt,
    "correction_course_error": 0.5,  # and by this share in the course
    # GPS and airspeed
    "longest_silence": 2.5,  # s, after which a sensor is absent: two lost messages at 1 Hz
    "gps_noise": 0.3,  # m/s
    "gps_timing": 0.25,  # of the velocity gained since the fix, whose age is not well known
    "airspeed_noise": 4.7,  # m/s × √s: gusts, sideslip and the angle of attack
    "least_flying_speed": 8.0,  # m/s: below it an aeroplane may be taxiing or hovering
    "course_doubt": 0.55,  # of each part of the course at the start: the heading may be anything
    "nose_course_doubt": 0.2,  # rad between an aeroplane's nose and its track, in wind
    "course_length_noise": 0.1,  # loose, so that it never fights a turn of the course
    "course_rough_below": 0.1,  # of its square: a variance under which its length is worth measuring
    "level_nose_above": 0.5,  # the square of the cosine of the pitch, for the nose to tell the course
    "course_matters_above": 0.5,  # m/s: a slower fix is of use even with no course
    "fix_ahead": 3.0,  # s by which a fix's stamp may lead the IMU's,
    "fix_behind": 1.0,  # or trail it, and still be on the same clock
    "outlier_above": 9.0,  # times the expected squared error: a velocity beyond 3 deviations counts less
    "misfit_share": 0.15,  # of each new velocity in the mean misfit, which so covers about seven,
    "largest_misfit": 8.0,  # and the most that one adds, so that a single glitch is not enough
    "lost_above": 3.0,  # mean misfit at which the attitude is at fault. Then each velocity reopens:
    "lost_tilt": 0.03,  # rad
    "lost_speed": 0.3,  # m/s
    "lost_course": 0.03,  # rad
    # With neither, the velocity is compared with zero (m/s × √s), and more loosely by how far it has lately
    # strayed (s, times its squared peak)
    "speed_at_rest": 0.02,
    "speed_in_hand": 0.27,  # an arm's reach allows little, and so does a disarmed vehicle
    "speed_on_rotors": 2.4,  # drag says more, but cannot tell speed from wind
    "speed_in_vehicle": 3.0,
    "loosest_speed": 12.0,
    "climb_in_hand": 1.5,
    "climb_in_vehicle": 2.0,  # height is held more closely than position
    "straying_in_hand": 0.068,
    "straying_disarmed": 0.3,  # it may be riding in a car
    "straying_on_rotors": 5.2,
    "straying_in_vehicle": 5.0,  # a vehicle can hold its speed for a long time
    "straying_time": 5.0,  # s in which the peak fades
    # Rotor drag
    "drag": 0.34,  # m/s² for each m/s; the airframes measured have 0.2 to 0.45
    "drag_doubt": 0.05,  # per s
    "drag_wander": 0.001,  # per s, per √s: it changes with the load
    "least_drag": 0.2,  # per s: a tilt error looks like a lack of drag, and must not switch it off
    "most_drag": 0.8,  # per s
    "drag_noise": 0.21,  # m/s² × √s: turbulence, and flapping blades
    "drag_model_error": 0.024,  # m/s² × √s for each m/s: at speed, drag is no longer in proportion
    "drag_aliasing": 1.5,  # of the accelerometer's noise that scatter brings
    "thrust_offset": 0.15,  # m/s²: the IMU is a degree or two from square with the rotors
    "thrust_offset_wander": 0.002,  # m/s² per √s
    "wind": 3.1,  # m/s at the start
    "wind_wander": 0.04,  # m/s per √s, in calm air
    "wind_wander_by_speed": 0.075,  # of the airspeed, per √s: stronger winds gust more
    "gust_time": 4.0,  # s over which the swings of drag and of acceleration are compared
    "gust_above": 1.9,  # drag that swings by more than this times the acceleration, squared, is from gusts
    "gust_gain": 6.2,  # s: turns that excess into a wander of the wind
    # Rest
    "rest_time": 1.0,  # s for which both sensors must be steady
    "rest_memory": 5.0,  # s over which their means are taken
    "rest_rate_drift": 0.012,  # rad/s from the mean, and
    "rest_rate_scatter": 0.03,  # rad/s within an interval: above a sensor's noise, below a hand's tremor
    "rest_force_drift": 0.2,  # m/s², likewise
    "rest_force_scatter": 0.5,  # m/s²
    "rest_speed": 1.0,  # m/s by GPS, above which steadiness is smooth travel
    "least_seen_turn": 0.024,  # rad/s from which the compass is asked whether a steady rate is a turn,
    "seen_turn_share": 0.5,  # and the share of that turn which it must see
    "gyro_at_rest": 0.0015,  # rad/s × √s: noise, and a slow sway that passes for rest
    "gyro_at_armed_rest": 0.005,  # rad/s × √s: it may be a calm hover
    "rest_contradiction": 4.0,  # deviations between a rest and the known bias, beyond which one is wrong,
    "rest_reopening_time": 2.0,  # s, and after which it is the bias, unless the vehicle is armed
    "largest_gyro_bias": 0.25,  # rad/s: more is a steady turn. Cheap gyros are sold with up to 10°/s
    # A gyro that errs by more than all the above
    "distrust_window": 1.8,  # s over which corrections of the tilt are summed
    "distrust_above": 2.4,  # times its expected square, from which that sum counts against the gyro
    "distrust_above_unaided": 30.0,  # with no aid, any long push looks the same
    "distrust_gain": 0.88,  # per s²: turns the excess into gyro noise
    "distrust_time": 32.0,  # s in which that fades
    "distrust_most": 0.031,  # rad per √s: any more, and the tilt would follow every push
    "distrust_of_bias": 0.007,  # per s²: the share that also reopens the bias
    "distrust_after": 2.0,  # s from an alignment, before which large corrections are expected
    "calm_acceleration": 3.0,  # m/s²: in harder manoeuvres a late GPS or clipping may be to blame instead
    "calm_spin": 0.6,  # rad/s: in a faster turn about the vertical, the accelerometer's bias may be
    "slowest_fair_step": 0.045,  # s: in a slower stream, the rate may be to blame
    "gps_excuse": 4.0,  # times the expected square: a real receiver's errors keep to one side too
    "poor_gyro_above": 0.012,  # rad per √s of distrust earned in calm flight
    "vibration_time": 2.0,  # s over which vibration is averaged
    "aliased_above": 0.003,  # rad per √s from aliasing: ten times the gyro's own noise
    "aliased_from": 0.85,  # of the time above that, at which vibration is named,
    "aliased_until": 0.4,  # and at which it no longer is
    # The stated uncertainty
    "uncertainty_scale": 0.68,  # while all is well: the noises above are padded for errors that last
    "uncertainty_timing": 0.002,  # s by which a sample's stamp may be off
    "uncertainty_floor": 0.0045,  # rad: the mounting
    # Heading
    "compass_noise": 0.06,  # rad × √s
    "compass_lag": 0.17,  # s × √s: a compass is late, which shows as an error in a steady spin
    "autopilot_compass_lag": 0.25,  # s × √s: a vehicle's is so late that any fast turn shows it
    "spin_time": 0.2,  # s over which the spin is averaged
    "compass_by_tilt": 18.0,  # s, times the tilt's variance: in a steep field, tilt errors look like turns
    "heading_by_tilt": 0.0054,  # per s, times the same: a wrong tilt leaks turns into the heading
    "heading_by_bias": 1.7,  # s, times the bias's variance: its vertical part changes as the body turns
    "field_tolerance": 0.12,  # of the field's strength: the earth's stays within it, and most magnets do not
    "field_tolerance_by_rate": 0.18,  # s: in a fast turn, a compass that is merely late looks disturbed
    "field_memory": 30.0,  # s over which the usual field is averaged
    "field_learning_time": 1.0,  # s for which the first field is taken for the earth's,
    "field_trusted_after": 2.0,  # s, before which it is learnt afresh while the tilt settles
    "longest_compass_step": 1.0,  # s that one reading may stand for
    "field_clean_time": 0.2,  # s for which it must be back before it is used again
    "new_field_memory": 5.0,  # s over which another field is averaged
    "new_field_time": 20.0,  # s of turning in that field, after which it is the earth's
    "least_new_field_time": 2.0,  # s: less will do if it outlasts the old field by this much
    "new_field_turn_rate": 0.3,  # rad/s that count as turning: a magnet on board is steady only until then
    "new_field_still_share": 0.25,  # of the time that counts without turning
    "course_known_below": 0.07,  # rad: GPS has revealed the heading
    "course_time": 1.0,  # s in which the heading then follows it
    "largest_dispute": 0.35,  # rad between the compass and GPS, beyond which GPS is believed,
    "dispute_below_rate": 0.5,  # rad/s, unless the turn is so fast that the compass may just be late
    # Alignment
    "unseen_turn": 0.04,  # rad: a short fade is a gap if its length times the change of rate is more
    "unseen_slope": 0.25,  # of the change that the rate's last slope would have made, which counts too
    "switch_tilt": 0.1,  # rad, when another drift correction takes over
    "heading_per_tilt": 3.0,  # at the usual dip of the field, a tilt error makes up to this much in heading
    "longest_resumed_step": 0.25,  # s from a snapshot that are an ordinary step
    "unstamped_tilt": 0.02,  # rad, from a snapshot that has no stamp,
    "unstamped_age": 0.03,  # s, plus the turn in this time, since it may be a slow sample old
    "longest_bridge": 1.0,  # s: the gyro bridges a gap up to here; after it the old attitude says nothing
    "bridge_doubt": 0.5,  # rad/s that may have come and gone unseen in a gap
    "unknown_tilt": 1.0,  # rad, when aligned from one sample of the accelerometer
    "turn_tilt": 0.3,  # rad, once an aeroplane's turn is allowed for
    "speed_wait": 3.0,  # s for which that waits for a speed
    "upset_tilt": 0.5,  # rad, after a saturated gyro or after righting
    "righting_time": 5.0,  # s over which the force must point up on average,
    "righting_after": 1.5,  # s, and the least that is enough to tell,
    "righting_cosine": 0.35,  # to within 70°
    "falling_below": 0.5,  # g: a weaker mean force is a fall, and points nowhere
    "airborne_periods": 2.5,  # of correction: telling flight from a standstill takes two whole ones
    "autopilot_wait": 5.0,  # s for which its attitude is welcome after a gap
    "smooth_step": 0.01,  # rad by which a slow stream's step may bend, for that attitude to be taken at once
    "smooth_step_wait": 0.55,  # s, after which it is taken anyway
    "autopilot_tilt": 0.02,  # rad: its own error, and that of carrying it to our sample
    "autopilot_heading": 0.1,  # rad
    "autopilot_settling": 8.0,  # s in which the filter forms an opinion of its own again
    "unaided_autopilot_settling": 16.0,  # s: that takes longer without GPS
    "least_settling": 1.0,  # s
    "classic_settling": 3.0,  # s: that loop has no uncertainty to go by
    "classic_force_limit": 0.5,  # g from 1 g at which that loop corrects nothing
    "longest_settling": 10.0,  # s: after it even a doubtful tilt is scored, so that a failure shows
    "settled_tilt": 0.035,  # rad: 2°
    # When the IMU cannot follow the flight, so that the motion is taken from the autopilot's attitude
    "largest_step": 0.6,  # rad between two samples, and
    "largest_step_change": 0.3,  # rad by which that differs from the step before: more misses motion
    "doubt_by_bend": 0.3,  # of a rate's distance from the line through those before, which may be missed
    "imu_leaves_above": 0.118,  # s a sample: under 8.5 Hz, so that a 10 Hz stream may lose a few
    "imu_returns_below": 0.108,  # s a sample
    "attitude_for_slow_imu": 4.2,  # times the IMU's step: an attitude that is slower still is no better
    "coarse_imu_step": 0.06,  # s. In a turn that is too fast for such an IMU, the attitude is better
    "attitude_for_coarse_imu": 2.7,  # up to this many times its step. Any other IMU, or attitude message,
    "faster_attitude": 0.7,  # gives way only to an attitude whose step is under this share of its own
    "bridged_share": 0.3,  # of a gap in the IMU that the attitude must have covered, or it was a fade of both
    "attitude_silence": 3.5,  # s, after which the attitude has stopped: over two lost messages at 1 Hz
    "silence_beside_slow_imu": 20.0,  # s, the same where the IMU could not follow the flight in its place
    "least_imu_wait": 4.0,  # s for which the IMU must be able to follow before it takes over again,
    "longest_imu_wait": 60.0,  # s, up to which that doubles each time that it fails again within this time
    "longest_carry": 0.15,  # s over which the gyro may carry an attitude to the IMU's last sample
    "same_clock": 0.5,  # s by which two messages of one clock may be out of order
    "offset_time": 1.0,  # s in which the filter's difference from the autopilot fades, as that takes over,
    "largest_offset": 0.35,  # rad, unless it is so large that the filter was lost
    # The curve through the autopilot's attitudes
    "longest_piece": 0.02,  # s. An added error builds up over many steps, so this is fine enough for its peak
    "fastest_rate": 40.0,  # rad/s: beyond any gyro, so a reported rate is in another unit
    "least_voting_turn": 0.02,  # rad between two attitudes: less may be rounding, or a correction
    "least_voting_rate": 0.2,  # rad/s: in a fast stream, a smaller turn at this rate can confirm them too
    "rate_mismatch": 0.35,  # of that turn, within which the reported rates explain it
    "wrong_rate_factor": 8.0,  # between the two, beyond which they are zeros or in °/s, and not just coarse
    "jump_by_rate": 1.5,  # times the turn that the nearby rates make, plus
    "least_jump": 0.02,  # rad, plus a burst between the two attitudes. More than that is a reset.
    "tilt_burst": 12.0,  # rad/s²: a brisk stick input on a multicopter
    "heading_burst": 3.0,  # rad/s²: yaw has far less authority
    "largest_burst": 0.7,  # rad
    "largest_load": 4.0,  # g that are assumed of a bank with no accelerometer; no correction works at that
}

# A gyro past its range. Shares are of the range, which is 250, 500, 1,000, 2,000 or 4,000°/s.
OVERRANGE = {
    "range_tolerance": 1.03,  # a calibration moves the stop by up to this factor
    "wraps_from": 0.6,  # share: from a slower reading, a jump to the other sign is no wrap
    "near_stop": 0.85,  # share, on either side of a sample that averaged over the wrap,
    "abrupt_change": 10.0,  # rad/s, and the least by which that sample differs from the one before
    "furthest_past": 1.59,  # times the range: a mended rate beyond this is not believed
    "slowest_step": 0.03,  # s. Under 2,000°/s, only a stream that is faster than this shows a wrap,
    "smooth_change": 0.25,  # and only if the rate had changed by less than this share,
    "on_trend": 0.1,  # and the mended one carries on its trend to within this share
    "usual_stop_from": 32.7,  # rad/s: where a 2,000°/s gyro or a 16-bit field stops,
    "usual_stop_to": 36.0,
    "steady_at_stop": 0.05,  # and the most that a filtered reading then changes in a step
    "others_move": 0.005,  # rad/s in a step on another axis, which shows that a steady axis is stuck
}
