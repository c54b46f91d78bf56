"""The kinds of vehicle that a user can name, where no heartbeat does."""

AIRFRAMES = ("multirotor", "plane", "other")


def check_airframe(name: object) -> None:
    if name is not None and name not in AIRFRAMES:
        raise ValueError(f"unknown airframe {name!r}: choose from {', '.join(AIRFRAMES)}")
