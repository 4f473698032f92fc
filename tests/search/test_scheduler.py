import contextlib
import threading
from collections import Counter

import pytest

from gpuwalk.search.scheduler import Lane, Scheduler


@pytest.fixture
def scheduler():
    with contextlib.closing(Scheduler(cores=1)) as scheduler:
        yield scheduler


def test_lanes_get_time_by_their_shares(scheduler):
    lanes, slices = [Lane(0.5), Lane(0.25), Lane(0.25)], Counter()
    scheduler.begin(lanes)
    for _ in range(400):
        lane = scheduler.next_lane(lanes)
        lane.charge(0.015625)
        slices[lane] += 1
    assert [slices[lane] for lane in lanes] == [200, 100, 100]


def test_a_late_lane_joins_early_only_if_nothing_else_can_run(scheduler):
    late, other = Lane(delay=1e9), Lane()
    scheduler.begin([late, other])
    assert scheduler.next_lane([late, other]) is other and scheduler.next_lane([late]) is late


def test_a_busy_core_keeps_out_only_lanes_that_need_one(scheduler):
    busy, waiting, on_card, release = Lane(), Lane(), Lane(), threading.Event()
    on_card.takes_core = False
    scheduler.begin([busy, waiting, on_card])
    scheduler.start(busy, release.wait)
    try:
        assert scheduler.next_lane([waiting]) is None and not scheduler.finished()
        assert scheduler.next_lane([waiting, on_card]) is on_card
    finally:
        release.set()
    assert busy.collect()[0] is True and scheduler.next_lane([waiting]) is waiting
