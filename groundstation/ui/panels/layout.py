"""Which panel goes where."""

from groundstation.ui.panels.aircraft import AircraftView
from groundstation.ui.panels.alarms import AlarmTile
from groundstation.ui.panels.banner import Banner
from groundstation.ui.panels.base import Panel
from groundstation.ui.panels.events import EventList
from groundstation.ui.panels.glance import ActiveTile, BestTile, DataTile, HealthTile, RecordingTile
from groundstation.ui.panels.horizon import Horizon
from groundstation.ui.panels.live_bar import LiveBar
from groundstation.ui.panels.matrix import MatrixNumbers
from groundstation.ui.panels.replay_bar import ReplayBar
from groundstation.ui.panels.scoreboard import Scoreboard
from groundstation.ui.panels.settings import SettingsForm
from groundstation.ui.panels.status_bar import StatusBar
from groundstation.ui.panels.timeline import Timeline
from groundstation.ui.panels.warnings import WarningList
from groundstation.ui.plots.board import PlotBoard

Panels = tuple[type[Panel], ...]

TOP_LIVE: Panels = (DataTile, RecordingTile, ActiveTile, HealthTile, AlarmTile, BestTile)
TOP_REPLAY: Panels = (DataTile, ActiveTile, HealthTile, AlarmTile, BestTile)
INSTRUMENTS: Panels = (Horizon, AircraftView, MatrixNumbers)
TABS: Panels = (Scoreboard, SettingsForm, EventList, WarningList)
RIGHT_LIVE: Panels = (Banner, PlotBoard, LiveBar)
RIGHT_REPLAY: Panels = (Banner, PlotBoard, Timeline, ReplayBar)
BOTTOM: Panels = (StatusBar,)
