"""What the logs from an aircraft's memory card share. It may import what `logs` may.

A format's reader turns bytes into `tables`, a block at a time. Its meaning turns tables into records,
with the help of `sensor_choice` and `state`. `time_order` sorts those, and `log` runs it all.
"""
