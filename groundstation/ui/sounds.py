"""The alarms' sounds, for the window and the terminal. It needs no Qt, and never waits for a speaker.

They go through the system's own player, in another thread: Qt's multimedia module needs libraries that
many laptops lack, and can hang where there is no sound card.
"""

import io
import math
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import wave
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from groundstation.session.alarms import NO_DATA, RECORDING, Alarm

SAMPLE_RATE = 22_050
LIMIT = "limit"
# Pitch in Hz and length in seconds of each note, the gravest sound first. They differ in rhythm as well as
# in pitch, and lie where a laptop's speaker is loudest and a propeller is not.
TUNES = {
    RECORDING: ((1500, 0.12), (2200, 0.12)) * 4,
    NO_DATA: ((2000, 0.25), (1500, 0.25), (1000, 0.5)),
    LIMIT: ((2600, 0.1), (0, 0.07)) * 3,
}
PLAYERS = (("afplay",), ("paplay",), ("pw-play",), ("aplay", "-q"))
LONGEST_PLAY_S = 5.0
SAME_SOUND_APART_S = 3.0


class Speaker:
    """`fallback` is called, from another thread, when a sound could not be played."""

    def __init__(self, fallback: Callable[[], None] = lambda: None) -> None:
        self._fallback = fallback
        self._turn = threading.Lock()
        self._last: dict[str, float] = {}

    def announce(self, alarms: Iterable[Alarm]) -> None:
        """Play the sound of the gravest, unless that has just been played."""
        tunes = {alarm.kind if alarm.kind in TUNES else LIMIT for alarm in alarms}
        now = time.monotonic()
        for tune in TUNES:
            if tune in tunes and now - self._last.get(tune, -math.inf) >= SAME_SOUND_APART_S:
                self._last[tune] = now
                self.play(tune)
                return

    def play(self, *tunes: str) -> None:
        threading.Thread(target=self._play, args=(tunes,), name="sound", daemon=True).start()

    def _play(self, tunes: tuple[str, ...]) -> None:
        if not self._turn.acquire(timeout=LONGEST_PLAY_S):  # a player hangs: do not queue up behind it
            return
        try:
            if not play_wave(wave_of(tunes)):
                self._fallback()
        finally:
            self._turn.release()


def wave_of(tunes: Iterable[str]) -> bytes:
    notes = []
    for pitch, seconds in (note for tune in tunes for note in (*TUNES[tune], (0, 0.4))):
        times = np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
        fade = np.minimum(np.minimum(times, seconds - times) / 0.005, 1)  # or each note would click
        notes.append(28_000 * fade * np.sin(2 * np.pi * pitch * times))
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
        sound.writeframes(np.concatenate(notes).astype("<i2").tobytes())
    return file.getvalue()


def play_wave(sound: bytes) -> bool:
    """Waits until it has been played. False if it could not be."""
    try:
        if sys.platform == "win32":
            import winsound

            winsound.PlaySound(sound, winsound.SND_MEMORY | winsound.SND_NODEFAULT)
            return True
        return any(_plays(player, sound) for player in PLAYERS if shutil.which(player[0]))
    except (OSError, RuntimeError):
        return False


def _plays(player: tuple[str, ...], sound: bytes) -> bool:
    def run(source: str | Path, data: bytes) -> bool:
        try:
            done = subprocess.run([*player, source], input=data, capture_output=True, timeout=LONGEST_PLAY_S)
        except subprocess.TimeoutExpired:
            return False
        return done.returncode == 0

    if player[0] != "afplay":
        return run("/dev/stdin", sound)  # no file: a full disk is one of the alarms
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        file.write(sound)
        file.flush()
        return run(file.name, b"")
