"""What every kind of session has: a monitor, a watcher, and a place in a job."""

from abc import ABC, abstractmethod

from gpuwalk.learn.exchange import RankQueues
from gpuwalk.options import Options
from gpuwalk.plan.machine import Place
from gpuwalk.result import Progress
from gpuwalk.search.answer import Answer
from gpuwalk.search.hardware import Hardware
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.setup import Setting
from gpuwalk.search.watcher import Tick, Watcher


class Run(ABC):
    def __init__(self, options: Options, started: float) -> None:
        self.monitor = Monitor(options)
        self.watcher = Watcher(self.monitor, options.timeout, started)
        self.place = Place()
        self.rank_queues: RankQueues | None = None
        self._options = options

    @abstractmethod
    def answer(self, tick: Tick) -> Answer:
        """Search, and meanwhile call `tick` many times a second."""

    def progress(self) -> Progress:
        return self.watcher.progress()

    def close(self) -> None:
        self.watcher.stop()

    def setting(self) -> Setting:
        """Look at the machine, and return the setting of a search with one goal and no proof."""
        hardware = Hardware(self._options, self.place, self.monitor.warn)
        self.monitor.facts["device"] = "cuda" if hardware.machine.gpu else "cpu"
        seed = self.monitor.facts["seed"], self.place.rank
        return Setting(self._options, hardware, self.place, seed, False, None, self.rank_queues)
