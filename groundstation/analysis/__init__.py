"""What a whole flight says: the answer for the firmware, its summary, the ranking and the rate sweep.

`flight` concludes everything from one log, as the types of `results`. For the answer, `firmware_pass` feeds
a log to `firmware_run`, and `running` a session that is still going on. `firmware` works out the figures, and
`advice` puts them into words.

It may import `session` and everything below that. It writes no file.
"""
