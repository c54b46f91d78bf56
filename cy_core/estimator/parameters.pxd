# The compiled copy of parameters.PARAMETERS, which gives each one's value, unit and reason.

from cy_core.normalizers.geometry cimport Vec3, dot


cdef struct Parameters:
    double correction_period, settled_period, gyro_noise, gyro_scale_error, gyro_roughness, gyro_aliasing
    double shaking_ratio, aliasing_step, gyro_bias, calibrated_gyro_bias, calibrated_odds, gyro_bias_wander
    double gyro_bias_shift, accel_noise, accel_scale_error, accel_roughness, accel_aliasing, accel_bias
    double uncalibrated_accel_bias, accel_bias_wander, large_tilt_noise, large_correction, correction_error
    double correction_course_error, longest_silence, gps_noise, gps_timing, airspeed_noise
    double least_flying_speed, course_doubt, nose_course_doubt, course_length_noise, course_rough_below
    double level_nose_above, course_matters_above, fix_ahead, fix_behind, outlier_above, misfit_share
    double largest_misfit, lost_above, lost_tilt, lost_speed, lost_course, speed_at_rest, speed_in_hand
    double speed_on_rotors, speed_in_vehicle, loosest_speed, climb_in_hand, climb_in_vehicle
    double straying_in_hand, straying_disarmed, straying_on_rotors, straying_in_vehicle, straying_time, drag
    double drag_doubt, drag_wander, least_drag, most_drag, drag_noise, drag_model_error, drag_aliasing
    double thrust_offset, thrust_offset_wander, wind, wind_wander, wind_wander_by_speed, gust_time
    double gust_above, gust_gain, rest_time, rest_memory, rest_rate_drift, rest_rate_scatter
    double rest_force_drift, rest_force_scatter, rest_speed, least_seen_turn, seen_turn_share, gyro_at_rest
    double gyro_at_armed_rest, rest_contradiction, rest_reopening_time, largest_gyro_bias, distrust_window
    double distrust_above, distrust_above_unaided, distrust_gain, distrust_time, distrust_most
    double distrust_of_bias, distrust_after, calm_acceleration, calm_spin, slowest_fair_step, gps_excuse
    double poor_gyro_above, vibration_time, aliased_above, aliased_from, aliased_until, uncertainty_scale
    double uncertainty_timing, uncertainty_floor, compass_noise, compass_lag, autopilot_compass_lag
    double spin_time, compass_by_tilt, heading_by_tilt, heading_by_bias, field_tolerance
    double field_tolerance_by_rate, field_memory, field_learning_time, field_trusted_after
    double longest_compass_step, field_clean_time, new_field_memory, new_field_time, least_new_field_time
    double new_field_turn_rate, new_field_still_share, course_known_below, course_time, largest_dispute
    double dispute_below_rate, unseen_turn, unseen_slope, switch_tilt, heading_per_tilt, longest_resumed_step
    double unstamped_tilt, unstamped_age, longest_bridge, bridge_doubt, unknown_tilt, turn_tilt, speed_wait
    double upset_tilt, righting_time, righting_after, righting_cosine, falling_below, airborne_periods
    double autopilot_wait, smooth_step, smooth_step_wait, autopilot_tilt, autopilot_heading
    double autopilot_settling, unaided_autopilot_settling, least_settling, classic_settling
    double classic_force_limit, longest_settling, settled_tilt, largest_step, largest_step_change
    double doubt_by_bend, imu_leaves_above, imu_returns_below, attitude_for_slow_imu, coarse_imu_step
    double attitude_for_coarse_imu, faster_attitude, bridged_share, attitude_silence, least_imu_wait
    double silence_beside_slow_imu
    double longest_imu_wait, longest_carry, same_clock, offset_time, largest_offset, longest_piece
    double fastest_rate, least_voting_turn, least_voting_rate, rate_mismatch, wrong_rate_factor, jump_by_rate
    double least_jump, tilt_burst, heading_burst, largest_burst, largest_load


cdef inline bint is_step_too_large(const Parameters* tuned, Vec3 turn, Vec3 change) noexcept nogil:
    """Whether sampling misses motion. `change` is that of the rate since the last sample, times the step."""
    return dot(turn, turn) > tuned.largest_step ** 2 or dot(change, change) > tuned.largest_step_change ** 2


cdef struct OverrangeParameters:
    double range_tolerance, wraps_from, near_stop, abrupt_change, furthest_past, slowest_step, smooth_change
    double on_trend, usual_stop_from, usual_stop_to, steady_at_stop, others_move
