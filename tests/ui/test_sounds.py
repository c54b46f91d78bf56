import io
import sys
import threading
import wave

import numpy as np
import pytest

from groundstation.session.alarms import Alarm
from groundstation.ui import sounds
from groundstation.ui.sounds import play_wave, wave_of


def test_each_sound_is_loud_short_and_unlike_the_others():
    pitches = set()
    for tune in sounds.TUNES:
        with wave.open(io.BytesIO(wave_of([tune]))) as file:
            samples = np.frombuffer(file.readframes(file.getnframes()), "<i2")
        assert samples.max() > 25_000 and 0.5 < len(samples) / file.getframerate() < 2
        pitches.add(round(np.abs(np.fft.rfft(samples)).argmax() / len(samples) * file.getframerate(), -2))
    assert len(pitches) == len(sounds.TUNES)


def test_the_gravest_alarm_sounds_and_a_run_of_them_sounds_once(monkeypatch):
    played, speaker = [], sounds.Speaker()
    monkeypatch.setattr(speaker, "play", played.append)
    for kinds in (["tilt", "recording"], ["heading"], ["tilt"], []):
        speaker.announce([Alarm(kind, 0, 0) for kind in kinds])
    assert played == ["recording", "limit"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows plays sounds itself")
def test_a_player_that_is_missing_fails_or_hangs_gives_way_to_the_next(monkeypatch, tmp_path):
    copy = f'cat "$0" > "{tmp_path}/heard.wav"'
    broken = (("no-such-player",), ("sh", "-c", "exit 1"), ("sh", "-c", "exec sleep 60"))
    monkeypatch.setattr(sounds, "PLAYERS", (*broken[:2], ("sh", "-c", copy)))
    assert play_wave(wave_of(["limit"])) and (tmp_path / "heard.wav").read_bytes() == wave_of(["limit"])
    monkeypatch.setattr(sounds, "PLAYERS", broken)
    monkeypatch.setattr(sounds, "LONGEST_PLAY_S", 0.1)
    monkeypatch.setattr(sounds, "play_wave", play_wave)
    fell_back = threading.Event()
    sounds.Speaker(fell_back.set).play("limit")
    assert fell_back.wait(20)
