"""The normalizers written again in plain NumPy, from the note's equations and from SciPy."""

import numpy as np
import scipy.linalg
from scipy.spatial.transform import Rotation


def unit(v):
    return v / np.linalg.norm(v)


def skew(v):
    return np.cross(np.eye(3), v)


def shared_error(m, sign=-1):
    error = sign * (m[0] @ m[1]) / 2
    return m[0] + error * m[1], m[1] + error * m[0]


def taylor(m, sign=-1):
    x, y = shared_error(m, sign)
    return np.array([v * (3 - v @ v) / 2 for v in (x, y, np.cross(x, y))])


def sqrt3(m):
    x, y = shared_error(m)
    return np.array([unit(x), unit(y), unit(np.cross(x, y))])


def sqrt2(m):
    x, y = map(unit, shared_error(m))
    return np.array([x, y, np.cross(x, y)])


def rotation(m):
    z = unit(np.cross(m[0], m[1]))
    tilt = Rotation.align_vectors([[0, 0, 1]], [z])[0]
    north, east, _ = tilt.apply(m[0] + m[1])
    return (tilt.inv() * Rotation.from_euler("z", np.arctan2(east, north) - np.pi / 4)).as_matrix().T


def bisector(m):
    z, mean = unit(np.cross(m[0], m[1])), unit(m[0] + m[1])
    return np.array([*(Rotation.from_rotvec(side * np.pi / 4 * z).apply(mean) for side in (-1, 1)), z])


def gram_schmidt(m):
    q, r = np.linalg.qr(m[:2].T)
    x, y = (q * np.sign(np.diag(r))).T
    return np.array([x, y, np.cross(x, y)])


ORACLES = {
    "taylor": taylor,
    "sqrt3": sqrt3,
    "sqrt2": sqrt2,
    "rotation": rotation,
    "bisector": bisector,
    "gram-schmidt": gram_schmidt,
    "polar": lambda m: scipy.linalg.polar(m)[0],
    "none": lambda m: m,
}


def noisy_rotations(count, noise, seed=0):
    rng = np.random.default_rng(seed)
    return Rotation.random(count, rng).as_matrix() + noise * rng.normal(size=(count, 3, 3))


def tilt_errors(matrices, truth):
    """In degrees."""
    z, true_z = matrices[..., 2, :], truth[..., 2, :]
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(z, true_z), axis=-1), np.sum(z * true_z, axis=-1)))


def heading_errors(matrices, truth):
    e = matrices @ np.swapaxes(truth, -1, -2)
    return np.degrees(np.arctan2(e[..., 1, 0] - e[..., 0, 1], e[..., 0, 0] + e[..., 1, 1]))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
