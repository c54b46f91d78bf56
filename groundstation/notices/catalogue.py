"""Every warning: its code, its severity, its cause and its cure.

A cause is one plain sentence. Where a text names an option, make it a Sentence.

To add one, add an entry to the `about_` module of its topic, raise it with `Notice.of`, and run
`python -m tests.manual.reference`, which writes docs/reference/warnings.md.
"""

from groundstation.notices import about_links, about_logs, about_sensors
from groundstation.notices.entry import Entry

# By the heading that each has in the manual.
SECTIONS: dict[str, dict[str, Entry]] = {
    "Sensors and attitude": about_sensors.SENSORS,
    "The vehicle and the log": about_logs.VEHICLE_AND_LOG,
    "The link": about_links.LINK,
    "Rate requests": about_links.RATE_REQUESTS,
    "The recording and this program": about_logs.RECORDING,
}
CATALOGUE = {code: entry for section in SECTIONS.values() for code, entry in section.items()}
