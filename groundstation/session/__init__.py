"""What the samples mean: records in; rows, events, scores, warnings and history out.

Live runs, replays and analyses all use this. It may import `logs`, `telemetry`, `plugins` and `cy_core`.
"""
