"""The exact lane's errors against truth, beside those of VQF and Fusion on the same samples.

All three are causal, and have their default settings. Ours gets the IMU, the magnetometer, the heartbeat, and
GPS and airspeed where the log has them. It allows for the sensor's delay, never sees truth, and takes the
autopilot's attitude only to align after a gap. VQF gets the IMU and the magnetometer at their median period,
and Fusion the IMU alone. The scores leave out the first 10 s of a real multirotor's flight, and our settling
time in the others. Thinning keeps every n-th sample, with no filter.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import imufusion
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation
from vqf import VQF

from benchmarks.flights import FLIGHT_LOGS, imu_samples
from benchmarks.results import Result
from cy_core.mavlink.records import Kind
from cy_core.rows import UNSCORED, Flag
from groundstation.session.session import Session
from groundstation.simulator import Faults, Flight
from tests.support.oracles import heading_errors, rms, tilt_errors
from tests.support.scoring import (
    Track,
    after_fades,
    joined_at,
    records_of,
    rms_errors,
    simulated,
    thinned,
    without,
    without_autopilot,
)

Records = NDArray[np.void]

# Both peers want z up, so body and earth axes are each turned into theirs and back.
Z_UP = np.diag([1.0, -1, -1])
FROM_EAST_NORTH_UP = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
SITL = {"copter-flips-200hz": 0.8, "copter-radio-10hz": 0.8, "plane-turns-50hz": 1.2}
ORDINARY = ("euroc-MH03", "euroc-V102", "euroc-V103", "euroc-V202", "blackbird-clover")
START_S = 10  # of the scores of real multirotors


def peer_errors(records: Records, from_s: float | None = None) -> tuple[float, float, float]:
    """VQF's tilt and heading RMS and Fusion's tilt RMS, where ours are scored or from `from_s`."""
    samples = Session().feed(records).samples
    times, gyro, accel, mag = imu_samples(records)
    gyro, accel, mag = gyro @ Z_UP, accel @ Z_UP, mag @ Z_UP
    period = float(np.median(np.diff(times)))
    wanted = samples["flags"] & UNSCORED == 0 if from_s is None else samples["time"] >= from_s
    scored = np.flatnonzero(~np.isnan(samples["reference"][:, 0]) & wanted)
    truth = samples["reference"][scored].reshape(-1, 3, 3)

    def as_matrices(quaternions: NDArray[np.float64]) -> NDArray[np.float64]:
        return (
            FROM_EAST_NORTH_UP @ Rotation.from_quat(quaternions[scored], scalar_first=True).as_matrix() @ Z_UP
        )

    vqf = as_matrices(VQF(period).updateBatch(gyro, accel, mag)["quat9D"])
    fusion = as_matrices(fusion_quaternions(gyro, accel, period))
    return rms(tilt_errors(vqf, truth)), rms(heading_errors(vqf, truth)), rms(tilt_errors(fusion, truth))


def fusion_quaternions(
    gyro: NDArray[np.float64], accel: NDArray[np.float64], period: float
) -> NDArray[np.float64]:
    ahrs = imufusion.Ahrs()
    ahrs.set_settings(imufusion.AhrsSettings(sample_rate=1 / period))
    quaternions = np.empty((len(gyro), 4))
    for index, (rate, force) in enumerate(zip(np.degrees(gyro), accel / 9.80665, strict=True)):
        ahrs.update_no_magnetometer(rate, force)
        quaternions[index] = ahrs.get_quaternion()
    return quaternions


def uncertainty(
    name: str, tracks: list[Track], least: float, caution: float | None = None
) -> Iterator[Result]:
    share = 100 * min(track.covered for track in tracks)
    yield Result(
        f"{name}: within twice the uncertainty", share, "%", target=f"≥ {least}%", met=share >= least
    )
    if caution:
        most = max(track.caution for track in tracks)
        yield Result(f"{name}: uncertainty over error", most, "", target=f"≤ {caution}", met=most <= caution)


def multirotors() -> Iterator[Result]:
    def unpacked(name: str) -> Records:
        records: Records = records_of(FLIGHT_LOGS / "flown" / f"{name}.tlog.xz")
        return records

    ordinary = [unpacked(name) for name in ORDINARY]
    for name, flights, most, least_covered in (
        ("five real multirotors", ordinary, 0.75, 90),
        ("five real multirotors, 50 Hz", [thinned(records, 50) for records in ordinary], 1.5, 80),
        ("an uncalibrated gyro", [unpacked("eurocraw-V102")], 1.0, 90),
        ("a poor gyro, circle", [unpacked("nano-circle")], None, 80),
        ("a poor gyro, trefoil", [unpacked("nano-trefoil")], None, 80),
    ):
        tracks = [Track(records, START_S) for records in flights]
        tilt = float(np.mean([track.rms for track in tracks]))
        vqf = float(np.mean([peer_errors(records, START_S)[0] for records in flights]))
        warned = any(track.all_flags & Flag.POOR_GYRO for track in tracks)
        if most:
            yield Result(f"{name}: tilt", tilt, "°", "VQF", vqf, f"≤ {most}°", tilt <= most and not warned)
        else:
            yield Result(f"{name}: tilt", tilt, "°", "VQF", vqf, "≤ 1, or a warning", tilt <= vqf or warned)
        yield from uncertainty(name, tracks, least_covered, 3 if least_covered == 90 else None)


def fades() -> Iterator[Result]:
    """1.5 s is cut out, at every second second of each flight in turn."""
    for name in SITL:
        records = records_of(FLIGHT_LOGS / "sitl" / f"{name}.tlog")
        times = imu_samples(records)[0]
        starts = np.arange(10, times[-1] - times[0] - 12, 2)
        alone = without_autopilot(records)
        for label, part, after_s, most in (
            ("with the autopilot", records, 1, 2),
            ("sensors alone", alone, 8, 3),
            ("sensors alone, no GPS", without(alone, Kind.GPS), 8, 3),
        ):
            tracks = list(after_fades(part, starts))
            worst = max(track.tilt[since >= after_s].max() for track, since in tracks)
            title = f"{name}, fades, {label}"
            yield Result(
                f"{title}: worst from {after_s} s", worst, "°", target=f"≤ {most}°", met=worst <= most
            )
            share = 100 * np.mean([track.covered for track, _ in tracks])
            yield Result(
                f"{title}: within twice the uncertainty", share, "%", target="≥ 80%", met=share >= 80
            )


def motion_capture() -> Iterator[Result]:
    for rate, share in ((48, 0.75), (286, 1.0)):
        flights = [records_of(path) for path in sorted((FLIGHT_LOGS / "truth").glob(f"*-{rate}hz.tlog"))]
        tilt, heading = np.mean([rms_errors(records) for records in flights], axis=0)
        vqf_tilt, vqf_heading, fusion = np.mean([peer_errors(records) for records in flights], axis=0)
        name = f"motion capture, {rate} Hz"
        yield Result(f"{name}: tilt", tilt, "°", "VQF", vqf_tilt, f"≤ {share}", tilt <= share * vqf_tilt)
        yield Result(f"{name}: tilt", tilt, "°", "Fusion", fusion)
        yield Result(
            f"{name}: heading", heading, "°", "VQF", vqf_heading, "≤ 1.25", heading <= 1.25 * vqf_heading
        )
        yield from uncertainty(name, [Track(records) for records in flights], 90, 3)


def sitl() -> Iterator[Result]:
    for name, most in SITL.items():
        records = records_of(FLIGHT_LOGS / "sitl" / f"{name}.tlog")
        tilt, heading = rms_errors(records)
        vqf_tilt, vqf_heading, fusion = peer_errors(records)
        yield Result(f"{name}: tilt", tilt, "°", "VQF", vqf_tilt, f"≤ {most}°", tilt <= most)
        yield Result(f"{name}: tilt", tilt, "°", "Fusion", fusion)
        yield Result(f"{name}: heading", heading, "°", "VQF", vqf_heading, "≤ 3°", heading <= 3)
        bound = 6 if "plane" in name else vqf_tilt
        tilt, heading = rms_errors(without(records, Kind.GPS))
        yield Result(f"{name}, no GPS: tilt", tilt, "°", "VQF", vqf_tilt, f"≤ {bound:.2g}°", tilt <= bound)
        yield Result(
            f"{name}, no GPS: heading", heading, "°", "VQF", vqf_heading, "≤ 1", heading <= vqf_heading
        )
        alone = without_autopilot(records)
        for label, part in (("", alone), (", no GPS", without(alone, Kind.GPS))):
            worst = max(rms_errors(joined_at(part, start), span=(10, 15))[0] for start in range(15, 80, 4))
            yield Result(f"{name}{label}: tilt 10-15 s after joining, worst of 17", worst, "°")


def rough_weather() -> Iterator[Result]:
    rough = {"wind": 8, "vibration": 3, "faults": Faults(loss=0.1)}
    for scenario, personality in (("turns", "copter"), ("flips", "copter"), ("turns", "plane")):
        with tempfile.TemporaryDirectory() as folder:
            flights = [
                simulated(Path(folder), Flight(scenario, personality, seed=s, **rough), 120) for s in range(5)
            ]
        tilt, heading = np.mean([rms_errors(records) for records in flights], axis=0)
        most = 1.2 if personality == "plane" else 0.8
        name = f"simulated {personality} {scenario}, wind, vibration and loss"
        yield Result(f"{name}: tilt", tilt, "°", target=f"≤ {most}°", met=tilt <= most)
        yield Result(f"{name}: heading", heading, "°", target="≤ 3°", met=heading <= 3)


def run() -> list[Result]:
    if not FLIGHT_LOGS.is_dir():
        print("The reference flights are absent, so only the simulator is scored: set FLIGHT_LOGS.")
        return [*rough_weather()]
    return [*multirotors(), *motion_capture(), *sitl(), *fades(), *rough_weather()]
