"""Every tuning number of the rate requests, with its reason.

Names end in their unit: `_S` is seconds, `_HZ` messages a second, `_SHARE` a fraction of 1, and `_RATIO` a
factor. The others are counts.
"""

# The guard

#: How much longer than without us the attitude or the heartbeat may stay away. After the cut, the next one
#: still has a full buffer to pass, which takes up to a second, and we must add under 1.5 s to a gap.
QUIET_S = 0.45
QUIET_INTERVALS = 1.5  # if that is longer: one frame can be lost by chance, but two in a row are too many
HEARTBEAT_INTERVAL_S = 1.0  # on every autopilot
USUAL_GAPS = 20  # the longest of so many gaps without us is the usual one
FEWEST_USUAL_GAPS = 6  # until so many are known, those beside our streams have to do
LONGEST_USUAL_GAP_S = 5.0  # a longer gap was an outage, and must not loosen the guard
#: On a link that loses frames without us, so many more may be missing by chance than a short listening shows.
CHANCE_ATTITUDES, CHANCE_HEARTBEATS = 1, 2
FADE_COUNTS_S = 0.05  # of quiet; not 0, or a radio that delivers in slow batches would stop the clock
FIRST_HOLD_S = 5.0  # nothing is asked for this long after the guard has cut; it doubles each time

# What the user may choose

DEFAULT_HZ = 100.0  # of the IMU
SLOWEST_HZ, FASTEST_HZ = 1 / 60, 1e6  # ArduPilot keeps no interval over a minute, nor MAVLink one under 1 µs
DEFAULT_COST_SHARE = 0.05  # of each of the pilot's streams. It is a margin for error, and is never planned on
HIGHEST_COST_SHARE = 0.5

# How much of the link we take

SPARE_SHARE = 0.75  # at most; the rest is for the answers to the pilot's commands, and for errors in timing
GENEROUS_SPARE_SHARE = 0.95  # with a cost above the default, where flow control would catch such an error
AIM_SHARE = 0.94  # of that most, so that noise in the timing does not move the rates
PLANNED_SLOWDOWN_SHARE = 0.7  # of what the user gives up on PX4, which leaves room for a step too far
LEAST_IDLE_SHARE = 0.05  # a link that seems idle for less may be full: its timing is no finer
CLEARLY_IDLE_SHARE = 0.15  # one that is idle for more has no standing queue
DOUBT_RATIO = 0.25  # of its doubt: we aim so far below the timed capacity, and give back so far above it
SUDDEN_DOUBT_RATIO = 2.0  # a short span must show less room by this many times its doubt, to count
TIMING_S = 15.0  # the span over which the capacity is timed
ROOM_LASTS_S = 4.0  # before we take it, or else each peak of the noise would lift the rates
FASTEST_TIMED_BYTES_PER_S = 12_000.0  # a faster link spreads a burst too little to be timed
THROTTLED_RATIO = 1.04  # the attitude's interval over its setting, above which the autopilot is slowing it
NEW_RATES_SHARE = 0.85  # of the traffic or the attitude's rate; below it, the pilot may have set new rates
LEAST_DELIVERED_SHARE = 0.2  # we make up for lost frames, but not without bound

# Listening, and stepping up

LISTEN_S = 3.0  # three bursts of the pilot's slowest streams
LOSSY_LISTEN_S = 6.0  # on a slow link that loses frames, to tell an overflow from chance
LONGEST_LISTEN_S = 10.0  # older traffic is forgotten
FOLLOW_S, FOLLOW_EVERY_S = 6.0, 1.0  # the span in which the pilot's own changes are followed, and how often
AFTER_SILENCE_S = 1.0  # what a fade held back is still coming in, and is not judged
STEP_EVERY_S = 0.5
TIMED_STEP_SHARE = 0.55  # of all traffic, where the link's capacity is known
BLIND_STEP_SHARE = 0.25  # where it is not: a step too far has to fit in the radio's buffer
FASTEST_RADIO_BYTES_PER_S = 3500.0  # a link that carries more is no usual radio, and takes timed steps
DOUBLING_BYTES_PER_S = 6000.0  # one that carries this is a cable or a network, and each step doubles it
QUIET_LINK_BYTES_PER_S = 800.0  # a step may always bring the traffic up to this, which any radio carries
CAREFUL_STEP_EVERY_S, CAREFUL_STEP_SHARE = 3.0, 0.1  # near a rate that has done harm
NEAR_CEILING_SHARE = 0.9  # of that rate, from which steps are careful
EARLY_HARM_S = 2.5  # a step is held back for this long while harm may be beginning
UNTIMED_STEP_S = 1.0  # or for this long, while our last step has not been seen to arrive on time
FUTILE_LATENESS_SHARE = 0.3  # with our streams this late, asking for more brings no more

# Harm

ON_TIME_SHARE = 0.02  # a stream may be this late before the autopilot counts as slowing it
SLOWDOWN_SPANS_S, SHORTEST_SLOWDOWN_SPAN_S = (2.0, 15.0), 0.7  # a slight slowdown shows only in a long span
SUDDEN_LAG_S = 0.15  # above the pilot's usual worst, which leaves time to react within 0.25 s
SUDDEN_LAG_SNAPSHOTS = 3  # in a row; fewer can be a hiccup of this computer
SUDDEN_LAG_SPAN_S = 0.4  # in which the link was full, so that its traffic shows its capacity
STANDING_LAG_S, STANDING_SPAN_S = 0.08, 1.5  # a queue of this length that has not emptied for so long
BATCHED_LAG_RATIO = 2.0  # on an idle link, since a radio's batches can hide the moments with no queue
WORST_LAG_QUANTILE = 0.97  # the pilot's usual worst
SLOW_LINK_LAG_S = 0.06  # a link on which the pilot's own bursts wait this long can overflow
LOSS_SPANS_S, SHORTEST_LOSS_SPAN_S = (1.0, 4.0, 12.0), 0.5  # heavy loss shows soon, and light loss later
LEAST_LOST_FRAMES = 2  # one frame says nothing
SIGNIFICANT_DEVIATIONS = 3.5  # chance gives this about once in 2,000 tries, and there are many tries
OVERFLOW_CHANCE = 1e-3  # gaps that follow one message more often than this allows are a buffer's overflow
LEAST_OVERFLOW_SHARE = 0.2  # of its frames, since even a fast stream leads a full burst that often
LOSS_MARGIN_RATIO = 1.2  # a stream may lose this much more than the link's mean, without counting as late
COST_S = 15.0  # the span over which the cost is counted
LEAST_COST_S = 3.0  # in a shorter one, a slow stream has too few frames
SLOWEST_COUNTED_HZ = 0.45  # a slower message cannot be told from a one-off while listening
DOWNLOAD_S = 1.5  # the span in which the frames of a download are counted
DOWNLOAD_FRAMES, ONGOING_DOWNLOAD_FRAMES = 6, 2  # that show one to begin, and to go on
REPLY_MARGIN_S = 0.2  # our own parameters are counted for this much longer, since spans end on snapshots

# Backing off

BACK_OFF_SHARE = 0.8  # of our traffic, at most, is kept after harm
NEW_LINK_SHARE = 0.4  # with less than this left, the link has changed too much for the baseline to hold
AFTER_GUARD_SHARE = 0.5  # of our traffic is allowed again at first, after the guard has cut
RELIEF_S = 2.0  # for a cut to arrive and the queue to empty, before harm counts again
CUT_ARRIVES_S, STILL_GROWING_S = 0.3, 0.25  # after the first, lag that has grown by the second counts at once
RELAPSE_S = 10.0  # more harm within this time takes everything
PROVOKED_WITHIN_S = 10.0  # harm this soon after a step is the step's doing
PERSISTING_SHARE = 0.5  # harm of which this much is left without us is the link's own
SHORT_REST_S = 15.0  # before we raise again, after harm that no step provoked
FIRST_REST_S, LONGEST_REST_S = 60.0, 960.0  # and after harm that one did; it doubles

# What is asked for

LEAST_IMU_HZ = 10.0  # below this, the autopilot's attitude tells the motion better
USEFUL_IMU_HZ = 9.0  # what must arrive of it, for the engine to take its motion from it
USEFUL_IMU_SPAN_S = 5.0  # over which that is counted
LEAST_IMU_LASTS_S = 300.0  # how long a rate is remembered not to bring that
#: Each is a whole number of milliseconds, or nearly, as ArduPilot needs.
IMU_STEPS_HZ = (
    *(10, 11, 12.5, 14, 16, 18, 20, 22, 25, 29, 33, 40, 45, 50, 62.5, 71, 83, 100),
    *(125, 1000 / 7, 1000 / 6, 200, 250, 1000 / 3, 500, 1000),
)
WORTHWHILE_IMU_RATIO = 1.2  # over the rate that flows already
ATTITUDE_ONLY_STEPS_HZ = (2, 3, 4, 5, 6, 7, 8, 9, 10)  # faster than the last adds nothing to the answer
AID_STEPS_HZ = (2, 5, 10, 20, 33, 50)  # of the reference attitude, GPS and airspeed beside an IMU
MOST_AID_HZ = 5.0  # GPS and airspeed change no faster
#: The share of a wanted rate that will do, if it flows already. Aids make do with the 4 Hz of other stations.
ENOUGH_IMU_SHARE, ENOUGH_ATTITUDE_SHARE, ENOUGH_AID_SHARE = 0.9, 0.7, 0.6
LITTLE_IMU_HZ = 20.0  # getting less than the default from a radio is no news, unless it is less than this

# Keeping a rate

FLOW_S, LEAST_FLOW_S = 6.0, 2.0  # the span in which a message's rate without us is measured, and its least
FLOW_CHANGE_SHARE = 0.15  # a smaller change of that rate is noise
SAME_INTERVAL_SHARE = 0.01  # PX4 rounds an interval through a float
SEEN_FRAMES, LEAST_SEEN_S = 3, 0.5  # that show a raised rate whose acknowledgement is lost
CHECK_FRAMES, LEAST_CHECK_S = 8, 2.0  # that show whether a rate still holds
SHORTFALL_SHARE, EXCESS_RATIO = 0.7, 1.6  # of the rate that we asked for; beyond them, its interval is read
FIRST_CHECK_S, LONGEST_CHECK_S = 3.0, 120.0  # between such readings; it doubles
NEVER_CAME_S, HEAVY_LOSS_SHARE = 4.0, 0.5  # a message that stays away so long, with less loss, is missing
CAP_SHOWS_WITHIN_S = 5.0  # an interval that is found longer this soon after our request was capped
LOWEST_CAP_HZ = 39.0  # a stock Plane's is 40 Hz, and a station sets nothing so fast
SURELY_ALLOWED_HZ = 10.0  # a message that is refused even at this rate is not to be had
MOST_UNANSWERED, RETRY_RATIO = 4, 3.0  # tries, with pauses that grow from 1 s by that ratio
MOST_UNDONE, FORGIVE_AFTER_S = 3, 120.0  # times that another station may reset our rate, within that time

# Commands

SET_ATTEMPTS = 3
READ_ATTEMPTS, HOPELESS_READ_ATTEMPTS = 6, 2  # the second, for a vehicle that answers but never tells
THROTTLE_READ_ATTEMPTS = 3  # few, as the link may turn out to be full
PATIENCE_S, LONGEST_PATIENCE_S, PATIENCE_ROUND_TRIPS = 0.7, 3.0, 1.5  # the wait for an answer
ROUND_TRIPS_KEPT = 4
ROUND_TRIP_VARIES_S = 0.6  # an acknowledgement that is this much too early is an older request's
ACK_FOLLOWS_WITHIN_S = 0.1  # after the interval that it goes with
DUPLICATE_WITHIN_S, ANSWERS_KEPT = 0.25, 8  # a router can deliver an answer twice

# Cuts, leaving, and taking over after a crash

CUT_PAUSES_S = (0.4, 0.8, 1.6, 3.2, 6.4, 6.4)  # after each sending; when the last has passed, we warn
UNHEARD_CUTS = 2  # are enough for a request that never seemed to arrive
#: The wait to be told that an interval is still ours, before it is cut regardless.
ASK_FIRST_S, LONGEST_ASK_FIRST_S, ASK_FIRST_ROUND_TRIPS = 0.3, 1.5, 1.3
SLOWED_FRAMES, LEAST_SLOWED_S = 4, 0.3  # a cut is judged once the two rates differ by so many frames
SLOWED_SHARE = 0.25  # of that difference may be left, for the cut to count as obeyed
GIVE_UP_S, GIVE_UP_IN_SILENCE_S = 5.5, 3.0  # on leaving, which the user is waiting for
AS_ASKED_S, LEAST_AS_ASKED_S = 1.0, 0.5  # the span that shows whether a stream runs at our interval
FIRST_STAMP_WITHIN_S = 2.5  # the vehicle's uptime tells whether the ledger is of this boot
SAME_BOOT_S, LEAST_SAME_BOOT_S = 30.0, 2.0  # by how much the time of booting may seem to have moved
LEFTOVER_QUESTIONS = 8  # after so many, a leftover is judged by its rate alone
LEFTOVER_FRAMES, LEAST_LEFTOVER_S, LEFTOVER_RATE_RATIO = 15, 1.0, 1.25  # counted for that, and its margin

# Parameters

REPLY_ROOM_SHARE = 0.09  # of our room, which keeps us and the replies within SPARE_SHARE
LEAST_PARAMETER_PAUSE_S = 0.3
PARAMETER_ROUNDS = 2  # a name that the firmware does not have gets no reply
LOOP_RATE_EXTRA_TRIES = 3  # without it, we may ask for too much and put a text on the pilot's screen

# Measuring

SNAPSHOT_EVERY_S = 0.1
SILENCE_S = 1.5  # longer than the wait between two heartbeats
SHORTEST_FADE_S = 0.3  # a full link is never this quiet
FADE_HISTORY_S, LEAST_FADE_HISTORY_S = 2.0, 0.5  # before a quiet spell, to tell how much was sent during it
FADE_LOSS_SHARE, FADE_LOSS_FRAMES = 0.6, 30  # a spell that lost either of these was a fade
LOOP_JITTER_S = 0.02  # how far a stamp can be from its schedule: Plane sends on the ticks of a 50 Hz loop
JITTER_DEVIATIONS, STAMP_RESOLUTION_S = 4.0, 0.001  # a steadier stream has less jitter than that
INTERVAL_DEVIATIONS = 2.5  # the doubt in a mean interval, where frames were lost
SKIPPED_FRAME_RATIO = 1.4  # an interval this much longer than the last, with frames lost, held one of them
MOST_SKIPPED = 8  # such intervals in a row, after which they are the stream's own
CLOCK_DRIFT_SHARE = 0.0005  # between the vehicle's clock and ours
DELAY_RESOLUTION_S = 0.01  # frames are read in batches about this far apart
OLD_STAMP_S = 1.0  # a stamp this far behind the newest is a copy, or from another clock
REBOOT_AFTER_S = 2.0  # unless nothing newer has come for so long
BURST_BYTES_PER_S = 20_000.0  # frames that leave this fast count as sent together
STALL_S, SLOWEST_LINK_BYTES_PER_S = 0.5, 1000.0  # a longer wait inside a burst than these explain is a fade
#: A link is timed to within about one delivery at each end of a burst. With a burst or two a second, those
#: errors add up to the root of this many deliveries for each second.
TIMING_VARIANCE_PER_S = 0.4
MOST_DOUBT_SHARE = 0.5  # even one wait tells the capacity to within about this
LEAST_BURST_PAIRS = 4  # to time a link
LEAST_BURST_WAITS = 2.5  # pairs that arrived apart; one or two can be hiccups of a busy computer
