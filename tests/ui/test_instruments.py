"""The horizon and the small aircraft."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from groundstation.session.history import Sample
from groundstation.telemetry.vehicle import Vehicle
from groundstation.ui.panels.aircraft import CAMERA, AircraftView
from groundstation.ui.panels.horizon import Horizon, ghost_pose
from groundstation.ui.theme import DARK
from tests.ui.driver import has, pixels


def instrument(kind, qtbot, matrix=None, frame="plane", **angles):
    values = {"ref_roll": np.nan, "ref_pitch": np.nan, "ref_yaw": np.nan, "active.orthogonality": 0, **angles}
    view = SimpleNamespace(theme=DARK, matrix=matrix, stale=False, frozen=False, warning=lambda _: False)
    view.sample = Sample(0, "exact", 0, matrix, values)
    view.status = SimpleNamespace(reference_kind=None, vehicle=Vehicle(1, 1, frame=frame))
    view.preferences = SimpleNamespace(orthogonality_limit=0.01)
    panel = kind(view)
    qtbot.addWidget(panel)
    panel.resize(320, 320)
    return pixels(panel)


@pytest.mark.parametrize("roll", [0, 40, 90, 180, -120])
@pytest.mark.parametrize("pitch", [0, 20, -60, 89.9])
def test_the_ground_lies_where_gravity_points(qtbot, roll, pitch):
    picture = instrument(Horizon, qtbot, roll=roll, pitch=pitch, yaw=30)
    down = Rotation.from_euler("ZYX", [30, pitch, roll], degrees=True).as_matrix()[2]
    ground, sky = (np.argwhere(has(picture, colour)) for colour in (DARK.ground, DARK.sky))
    towards_ground = (ground.mean(axis=0) - sky.mean(axis=0))[::-1]
    assert towards_ground @ down[1:] / np.linalg.norm(towards_ground) / np.linalg.norm(down[1:]) > 0.9
    assert pitch == 0 or (len(sky) > len(ground)) == (pitch > 0)


def test_the_ghost_stays_close_where_euler_angles_fly_apart():
    assert ghost_pose((0, 0, 0), (0, 5, 0)) == pytest.approx((0, -5, 0))
    assert ghost_pose((0, 0, 179), (10, 0, -179)) == pytest.approx((2, 0, 10))
    assert ghost_pose((0, 89, 0), (180, 89, 180)) == pytest.approx((0, -2, 0), abs=1e-9)


def test_the_aircraft_is_drawn_through_the_raw_matrix(qtbot):
    def painted_area(matrix):
        picture = instrument(AircraftView, qtbot, matrix)[25:]
        return ((picture & 0xFF).astype(int) - (picture >> 16 & 0xFF) > 50).sum()  # the method's blue

    assert painted_area(np.diag([1, 0.5, 1])) / painted_area(np.eye(3)) == pytest.approx(0.55, abs=0.1)


def test_a_copter_is_drawn_with_four_rotors(qtbot):
    def solid_parts(frame):
        picture = instrument(AircraftView, qtbot, CAMERA.T @ [[0, 1, 0], [-1, 0, 0], [0, 0, 1]], frame)
        return ndimage.label(ndimage.binary_erosion(~has(picture, DARK.surface), np.ones((35, 35))))[1]

    assert solid_parts("plane") < 4 <= solid_parts("copter")  # seen from above
