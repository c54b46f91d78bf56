"""Which panel goes where."""

from groundstation.ui.panels.aircraft import AircraftView
from groundstation.ui.panels.alarms import AlarmStrip
from groundstation.ui.panels.answer import AnswerTile
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.base import Panel
from groundstation.ui.panels.events import EventList
from groundstation.ui.panels.glance import ActiveTile, DataTile
from groundstation.ui.panels.horizon import Horizon
from groundstation.ui.panels.live_bar import LiveBar
from groundstation.ui.panels.matrix import MatrixNumbers
from groundstation.ui.panels.methods import Methods
from groundstation.ui.panels.replay_bar import ReplayBar
from groundstation.ui.panels.scores import Scores
from groundstation.ui.panels.settings import SettingsForm
from groundstation.ui.panels.status_bar import StatusBar
from groundstation.ui.panels.timeline import Timeline
from groundstation.ui.panels.warnings import WarningList
from groundstation.ui.plots.board import PlotBoard
from groundstation.ui.sensors.strip import SensorStrip

Panels = tuple[type[Panel], ...]

TOP: Panels = (DataTile, ActiveTile, AnswerTile)
INSTRUMENTS: Panels = (Horizon, AircraftView, MatrixNumbers)
TABS: Panels = (Methods, Scores, EventList, WarningList, SettingsForm)
RIGHT_LIVE: Panels = (AlarmStrip, Banner, SensorStrip, PlotBoard, LiveBar)
RIGHT_REPLAY: Panels = (AlarmStrip, Banner, SensorStrip, PlotBoard, Timeline, ReplayBar)
BOTTOM: Panels = (StatusBar,)
