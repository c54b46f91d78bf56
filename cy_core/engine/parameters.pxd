# The compiled copy of parameters.PARAMETERS, which gives each one's value, unit and reason.


cdef struct EngineParameters:
    int steady_steps, period_steps, stopped_samples, preferred_steps, frozen_repeats, fewest_standstills
    double pause_periods, fade_periods, much_faster, stopped_after, stopped_periods, gps_lag, reading_lasts
    double longest_without_fix, accelerometers_memory, accelerometers_step, frozen_after
    double slowest_sensor_step, frozen_longest_step, frozen_turn, stale_turn, frozen_stray
    double frozen_turn_memory, frozen_largest_bias, frozen_travel, gyro_rounding, accel_rounding
    double airspeed_rounding, noisy_above, noise_share, noise_share_per_s, noise_slowest_step, same_instant
    double furthest_carry, same_burst, same_clock, burst_memory, view_agrees, view_lead, hover_view_fits
    double nose_is_up, hover_force, hover_recognised_after, least_told_trim, standstill_force
    double standstill_pitch_sine, trim_tolerance, contradicting_share, largest_fitted_error2
    double least_trim_spread2, recent_time, tilt_limit, heading_limit, disagreement_ends_at
    double longest_comparison, recovery_time, smallest_jump, largest_tilt_jump, longest_jump, jump_timing
    double jump_timing_share, reset_memory, reset_slack, reset_worn_off, reset_mends, by_reset, by_tilt
    double by_acceleration, by_other_imu, by_offset2, offset_in_force2, left_by_fit2, left_by_reference
    double left_by_compass, left_by_declination, largest_declination, slowest_for_vibration, least_raw_force
    double most_raw_force, thinned_mean, declination_grid, same_span, longest_blamed_step, still_rate
    double still_speed, still_airspeed, impact_jolt, impact_above_vibration
