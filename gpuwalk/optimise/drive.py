"""A race and lock step, for a crew. Each returns False once the walkers' steps are spent."""

import functools
from collections.abc import Callable

from gpuwalk.optimise.crew import Crew
from gpuwalk.optimise.tactic import Tactic
from gpuwalk.plan import tuning
from gpuwalk.search.lanes import WalkLane
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.scheduler import Lane, Scheduler


def race(
    crew: Crew,
    scheduler: Scheduler,
    monitor: Monitor,
    last_step: int,
    recruit: Callable[[float], None],
) -> bool:
    """`recruit` takes the seconds so far, and may add lanes to the walkers."""
    walkers = crew.walkers
    scheduler.begin([])
    while not crew.is_done:
        monitor.check()
        ready: list[Lane] = [x for x in crew.tactics if x.work is None and not x.has_ended]
        scheduler.lanes = crew.tactics
        if walkers is not None:
            if walkers.have_reached(last_step, walkers.plan.options.device == "cuda"):
                return False
            recruit(scheduler.elapsed)
            scheduler.lanes = [*crew.tactics, *walkers.lanes]
            ready += walkers.ready(last_step)
        _run_next(crew, scheduler, ready, last_step)
        for lane in scheduler.finished():
            if isinstance(lane, Tactic):
                lane.charge(lane.collect()[1])
                crew.take_bounds(lane)
            elif isinstance(lane, WalkLane) and walkers is not None:
                walkers.end_slice(lane, scheduler)
                crew.take_cheapest(lane.swarm)
                crew.move_if_stale(lane.swarm)
    return True


def lock_step(
    crew: Crew, scheduler: Scheduler, monitor: Monitor, last_step: int, interval: int
) -> bool:
    """All walkers stop at the same step, and each learner takes a turn. So the run repeats."""
    walkers, step = crew.walkers, 0
    scheduler.begin([] if walkers is None else walkers.lanes)
    while not crew.is_done:
        if step == last_step:
            return False
        step = min(step + interval, last_step)
        while walkers is not None and not walkers.have_reached(step):
            monitor.check()
            _run_next(crew, scheduler, walkers.ready(step), step)
            for lane in scheduler.finished():
                assert isinstance(lane, WalkLane)
                walkers.end_slice(lane, scheduler)
        swarms = [] if walkers is None else [lane.swarm for lane in walkers.lanes]
        if swarms:
            crew.take_cheapest(min(swarms, key=lambda swarm: int(swarm.lowest_costs().min())))
        for swarm in swarms:
            crew.move_if_stale(swarm)
        for tactic in crew.tactics:
            monitor.check()
            crew.give_best_model(tactic)
            tactic.work_for(ticks=tactic.share * interval * tuning.TICKS_PER_STEP)
            crew.take_bounds(tactic)
    return True


def _run_next(crew: Crew, scheduler: Scheduler, ready: list[Lane], limit: int) -> None:
    lane = scheduler.next_lane(ready)
    if isinstance(lane, Tactic):
        crew.give_best_model(lane)
        scheduler.start(lane, functools.partial(lane.work_for, scheduler.slice_seconds))
    elif isinstance(lane, WalkLane) and crew.walkers is not None:
        crew.walkers.start_slice(lane, limit, scheduler)
    else:
        scheduler.wait()
