"""Seeded randomness that is a function of a counter, so that the order of asking does not matter."""

import zlib

import numpy as np
from numpy.typing import NDArray

from groundstation.simulator.quaternions import Floats

Ints = NDArray[np.int64]

_NORMAL_BITS = 14


class Chance:
    """One independent source for each seed and purpose."""

    def __init__(self, seed: int, purpose: str) -> None:
        generator = np.random.default_rng([seed, zlib.crc32(purpose.encode())])
        self._key = generator.integers(2**64, dtype=np.uint64)
        normals = generator.standard_normal(2**_NORMAL_BITS)
        self._normals = (normals - normals.mean()) / normals.std()

    def _bits(self, counters: Ints) -> NDArray[np.uint64]:
        """SplitMix64 (Steele, Lea and Flood, 2014)."""
        bits = counters.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + self._key
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return bits ^ (bits >> np.uint64(31))

    def happens(self, counters: Ints, probability: float) -> NDArray[np.bool_]:
        return (self._bits(counters) >> np.uint64(11)) < probability * 2.0**53

    def share(self, counter: int) -> float:
        """Evenly spread from 0 up to 1."""
        return float(self._bits(np.array([counter]))[0] >> np.uint64(11)) / 2.0**53

    def vectors(self, counters: Ints) -> Floats:
        """Three standard normal numbers for each counter, shaped (3, N)."""
        shifts = _NORMAL_BITS * np.arange(3, dtype=np.uint64)[:, None]
        picks = (self._bits(counters) >> shifts) & np.uint64(len(self._normals) - 1)
        return self._normals[picks.astype(np.intp)]
