# The compiled copy of parameters.PARAMETERS, which gives each one's value, unit and reason.


cdef struct EngineParameters:
    int steady_steps, period_steps, stopped_samples, preferred_steps, frozen_repeats, fewest_standstills
    double pause_periods, fade_periods, much_faster, stopped_after, stopped_periods, gps_lag, reading_lasts
    double longest_without_fix, accelerometers_memory, accelerometers_step, frozen_after
    double slowest_sensor_step, frozen_longest_step, frozen_turn, stale_turn, frozen_turn_memory
    double frozen_largest_bias, frozen_travel, gyro_rounding, accel_rounding, airspeed_rounding, noisy_above
    double noise_share, noise_share_per_s, noise_slowest_step, same_instant, furthest_carry, same_burst
    double same_clock, burst_memory, view_agrees, view_lead, hover_view_fits, nose_is_up, hover_force
    double hover_recognised_after, least_told_trim, standstill_force, standstill_pitch_sine, trim_tolerance
    double contradicting_share, largest_fitted_error2, least_trim_spread2, recent_time, tilt_limit
    double heading_limit, disagreement_ends_at, longest_comparison, recovery_time, smallest_jump
    double largest_tilt_jump, longest_jump, jump_timing, jump_timing_share, reset_memory, reset_slack
    double reset_worn_off, reset_mends, by_reset, by_tilt, by_acceleration, by_other_imu, by_offset2
    double offset_in_force2, left_by_fit2, left_by_reference, left_by_compass, left_by_declination
    double largest_declination, same_span, longest_blamed_step, still_rate, still_speed, still_airspeed
    double impact_jolt, impact_above_vibration
