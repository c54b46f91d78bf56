"""Gives each column its role, and where neither the user nor the header says, proposes one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from groundstation.logs.table import evidence
from groundstation.logs.table.evidence import Numbers
from groundstation.logs.table.names import heading_of
from groundstation.logs.table.options import ACCEL, ATTITUDE, COMPASS, GYRO, IMU, ROLES, SKIPPED, has_all

STEADY_LENGTH = 0.25  # the most by which an accelerometer's length varies, as a share, for a proposal


class Columns(NamedTuple):
    roles: tuple[str, ...]
    doubt: str = ""  # why the roles are only a proposal, or none at all


def choose_columns(names: Sequence[str], numbers: Numbers, given: str | None, needs_clock: bool) -> Columns:
    """`numbers` are the first rows."""
    if given is not None:
        roles = given.split(",")
        if any(role != SKIPPED for role in roles[len(names) :]):
            return Columns(
                (SKIPPED,) * len(names), f"It has only {len(names)} columns, and {len(roles)} are named."
            )
        return Columns((*roles, *[SKIPPED] * len(names))[: len(names)])
    roles = roles_by_name(names, numbers)
    clocks = [
        column
        for column, role in enumerate(roles)
        if role == SKIPPED and _is_like_a_clock(numbers[:, column])
    ]
    if not has_all(roles, IMU):
        return _proposal(names, numbers, clocks)
    has_clock = "time" in roles and evidence.counts_up(numbers[:, roles.index("time")])
    if needs_clock and not has_clock and clocks:
        roles = [SKIPPED if role == "time" else role for role in roles]
        roles[clocks[0]] = "time"
        name = names[clocks[0]] or f"column {clocks[0] + 1}"
        return Columns(
            tuple(roles), f"No column that counts up has a clock's name, but “{name}” may be the clock."
        )
    return Columns(tuple(roles))


def roles_by_name(names: Sequence[str], numbers: Numbers) -> list[str]:
    """Of several columns with a clock's name, the clock is one that counts up: `t` may be a temperature."""
    ranked = [
        (heading.role == "time" and not evidence.counts_up(numbers[:, column]), heading.rank, column, heading)
        for column, name in enumerate(names)
        if (heading := heading_of(name))
    ]
    roles = [SKIPPED] * len(names)
    for is_no_clock, _, column, heading in sorted(ranked):
        # A coarse clock may stand still in the first rows, but it does not go up and down.
        stands_still = np.ptp(numbers[:, column]) == 0
        if heading.role not in roles and (stands_still or not is_no_clock):
            roles[column] = heading.role
    for group in (COMPASS, ATTITUDE):
        if not has_all(roles, group):
            roles = [SKIPPED if role in ROLES[group] else role for role in roles]
    return roles


def _is_like_a_clock(column: Numbers) -> bool:
    """Not a column that counts the rows, and not one that only drifts."""
    steps = np.diff(column)
    return bool(len(steps) and np.mean(steps > 0) > 0.9 and np.median(steps) != 1)


def _proposal(names: Sequence[str], numbers: Numbers, clocks: Sequence[int]) -> Columns:
    """The accelerometer is the three neighbours of steadiest length, and the gyro the only other three."""
    roles = [SKIPPED] * len(names)
    why = "Its header names no gyro and accelerometer" if any(names) else "Its columns have no names"
    if "vehicle_time_s" in names:
        return Columns(
            tuple(roles), "It holds our results without the sensors, which --sensors adds to --csv."
        )
    others = [column for column in range(len(names)) if column not in clocks[:1]]
    if len(others) != IMU.stop - IMU.start:
        return Columns(tuple(roles), f"{why}.")
    accel, gyro = sorted((others[:3], others[3:]), key=lambda three: _unsteadiness(numbers[:, three]))
    if not _unsteadiness(numbers[:, accel]) < STEADY_LENGTH:
        return Columns(tuple(roles), f"{why}.")
    for column, role in zip(
        [*gyro, *accel, *clocks[:1]], [*ROLES[GYRO], *ROLES[ACCEL], "time"], strict=False
    ):
        roles[column] = role
    return Columns(tuple(roles), f"{why}, but column {accel[0] + 1} seems to begin the accelerometer.")


def _unsteadiness(vectors: Numbers) -> float:
    lengths = np.linalg.norm(vectors, axis=1)
    return float(np.nan_to_num(lengths.std() / lengths.mean(), nan=np.inf))
