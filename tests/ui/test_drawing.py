import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from PyQt5.QtGui import QColor
from scipy.spatial.transform import Rotation

from groundstation.session.history import Sample
from groundstation.ui import wording
from groundstation.ui.panels.aircraft import AircraftView
from groundstation.ui.panels.horizon import Horizon, ghost_pose
from groundstation.ui.theme import DARK, LIGHT, THEMES
from tests.ui.driver import has, pixels


def instrument(kind, qtbot, matrix=None, **angles):
    values = {"ref_roll": np.nan, "ref_pitch": np.nan, "ref_yaw": np.nan, "active.orthogonality": 0, **angles}
    view = SimpleNamespace(theme=DARK, matrix=matrix, stale=False, frozen=False, warning=lambda _: False)
    view.sample = Sample(0, "exact", 0, matrix, values)
    view.status = SimpleNamespace(reference_kind=None)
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


# Machado, Oliveira and Fernandes (2009): protanopia, deuteranopia and tritanopia, on linear RGB.
EYES = [
    np.eye(3),
    [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
]
XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def linear(colour):
    rgb = np.array(QColor(colour).getRgbF()[:3])
    return np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)


def lab(rgb):
    xyz = XYZ @ np.clip(rgb, 0, 1) / XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("theme", THEMES.values(), ids=THEMES)
def test_colours_stand_out_and_stay_apart_for_colour_blind_eyes(theme):
    def contrast(colour):
        dark, light = sorted(XYZ[1] @ linear(each) + 0.05 for each in (colour, theme.surface))
        return light / dark

    assert min(map(contrast, theme.methods)) > 3
    assert min(map(contrast, (theme.ink, theme.muted, theme.danger, theme.accent))) > 4.5
    for eye, (one, other) in itertools.product(EYES, itertools.combinations((*theme.methods, theme.ink), 2)):
        assert np.linalg.norm(lab(eye @ linear(one)) - lab(eye @ linear(other))) > 20


def test_the_light_themes_colours_stay_apart_when_sunlight_washes_out_the_dark_ones():
    """Glare adds the same light to every pixel: here a third of the screen's own white."""
    washed = [lab(0.75 * linear(colour) + 0.25) for colour in (*LIGHT.methods, LIGHT.ink)]
    assert min(np.linalg.norm(one - other) for one, other in itertools.combinations(washed, 2)) > 10


def test_wording():
    assert [wording.clock(t) for t in (0, 59.96, 3725.5)] == ["0:00.0", "1:00.0", "1:02:05.5"]
    values = (0, 2.5e-16, 0.0123, 53.2, np.nan, np.inf)
    assert [wording.scientific(value) for value in values] == ["0", "2.5e-16", "0.012", "53", "–", "inf"]
