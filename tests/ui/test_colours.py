"""The themes' colours, as eyes and sunlight take them."""

import itertools

import numpy as np
import pytest
from PyQt5.QtGui import QColor

from groundstation.ui.theme import LIGHT, THEMES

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
