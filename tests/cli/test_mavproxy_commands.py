"""The `dcm` commands, on a station that is fed without MAVProxy."""

from groundstation.cli.mavproxy_commands import DcmCommands, HostedStation
from groundstation.simulator import Aircraft, Flight
from groundstation.ui import sounds
from tests.support.streams import wait_until


def test_each_loss_of_data_is_an_alarm_with_no_window(monkeypatch, capsys):
    played, aircraft, printed = [], Aircraft(Flight("hover")), []
    monkeypatch.setattr(sounds.Speaker, "announce", lambda _, alarms: played.extend(alarms))
    commands = DcmCommands(HostedStation.fed("test"))

    def alarms():
        printed.append(capsys.readouterr().out)
        return "".join(printed).count("The data stopped")

    try:
        for count in (1, 2):
            commands.station.feed(aircraft.advance(5 * count))
            wait_until(lambda: alarms() == count)  # noqa: B023
    finally:
        commands.submit(None)
        commands.join()
    assert len(played) == 2
