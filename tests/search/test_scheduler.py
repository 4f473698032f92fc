import contextlib
import threading
from collections import Counter

import pytest

from gpuwalk.search.lane import Lane, Share
from gpuwalk.search.scheduler import Scheduler
from gpuwalk.walk.swarm import FOREVER


class Steady(Lane):
    """Each slice counts as taking the same time."""

    def __init__(self, share=1.0, delay=0.0, work=None):
        super().__init__(Share("steady", share, share), delay=delay)
        self.ready, self._work = True, work

    def is_ready(self, limit):
        return self.ready

    def is_brief(self, limit):
        return self._work is None

    def next_slice(self, limit, seconds):
        return self._work or (lambda: None)

    def charge(self, seconds):
        super().charge(0.015625)

    def post(self, result):
        pass


@pytest.fixture
def scheduler():
    with contextlib.closing(Scheduler(1, False, lambda name, seconds: None)) as scheduler:
        yield scheduler


def ended(scheduler, lanes):
    return [lane for lane, _ in scheduler.advance(lanes, FOREVER)]


def test_lanes_get_time_by_their_shares(scheduler):
    lanes, slices = [Steady(0.5), Steady(0.25), Steady(0.25)], Counter()
    scheduler.begin(lanes)
    for _ in range(400):
        slices.update(ended(scheduler, lanes))
    assert [slices[lane] for lane in lanes] == [200, 100, 100]


def test_a_share_follows_its_progress_and_its_lanes_divide_it_by_weight(scheduler):
    other, light, heavy = lanes = [Steady(), Steady(), Steady()]
    light.share = heavy.share = share = Share("pair", 0.25, 4)
    heavy.weight = 3
    for share.progress, parts in [(0, [320, 20, 60]), (0.5, [200, 50, 150]), (1, [80, 80, 240])]:
        scheduler.begin(lanes)
        slices = Counter(lane for _ in range(400) for lane in ended(scheduler, lanes))
        assert [slices[lane] for lane in lanes] == pytest.approx(parts, abs=1)
        assert share.part == pytest.approx(1 - other.share.part) == 1 - parts[0] / 400


def test_loading_comes_first_and_is_neither_charged_nor_posted(scheduler):
    lane, loads = Steady(), []
    lane.is_loaded, lane.load = False, lambda: loads.append(1)
    scheduler.begin([lane])
    assert not ended(scheduler, [lane]) and (loads, lane.seconds) == ([1], 0)
    assert ended(scheduler, [lane]) == [lane] and loads == [1] and lane.seconds


def test_a_late_lane_joins_early_only_if_nothing_else_can_run(scheduler):
    late, other = lanes = [Steady(delay=1e9), Steady()]
    scheduler.begin(lanes)
    assert ended(scheduler, lanes) == ended(scheduler, lanes) == [other]
    other.ready = False
    assert ended(scheduler, lanes) == [late]


def test_a_busy_core_keeps_out_only_lanes_that_need_one(scheduler):
    release = threading.Event()
    busy, waiting, on_card = Steady(work=release.wait), Steady(), Steady()
    on_card.takes_core = False
    scheduler.begin([busy, waiting, on_card])
    try:
        assert not ended(scheduler, [busy, waiting]) and busy.work is not None
        assert not ended(scheduler, [busy, waiting])
        assert ended(scheduler, [busy, waiting, on_card]) == [on_card]
    finally:
        release.set()
    assert busy.collect() is True and ended(scheduler, [busy, waiting]) == [waiting]
