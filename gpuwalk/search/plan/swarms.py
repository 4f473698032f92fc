"""Dealing out walkers: among the swarms on the CPU, and with the multiprocessors on a card."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from gpuwalk.system.device import Card
from gpuwalk.system.grid import Grid
from gpuwalk.walk.cuda.launch import Launch, launch_for
from gpuwalk.walk.rules import Strategy
from gpuwalk.walk.state import Shape


class SwarmPlan(NamedTuple):
    strategy: Strategy
    shape: Shape
    share: float  # Of the walkers' time.
    walkers: range = range(0)  # Their numbers in the whole search.
    launch: Launch | Grid | None = None  # None means the CPU.

    def with_walkers(self, first: int, count: int, watched: int) -> "SwarmPlan":
        """The walkers of the whole search that have numbers below `watched` record reasons."""
        own_watched = min(max(watched - first, 0), count)
        shape = self.shape._replace(watched=own_watched)
        return self._replace(shape=shape, walkers=range(first, first + count))


class RegionPlan(NamedTuple):
    """How many walkers anneal regions. Their memory is that of a region, so any number fits."""

    on_cores: int = 0
    on_card: int = 0
    on_whole: int = 0  # It sweeps the whole formula.


def deal_to_cores(
    swarms: Sequence[SwarmPlan], walkers: int, watched: int, first: int = 0
) -> list[SwarmPlan]:
    """Every swarm gets as many walkers, because its share is one of time."""
    dealt = []
    for swarm, count in zip(swarms, split(walkers, [1] * len(swarms)), strict=True):
        dealt.append(swarm.with_walkers(first, count, watched))
        first += count
    return dealt


def deal_to_card(
    swarms: Sequence[SwarmPlan], numbers: range, watched: int, card: Card, team: int, exact: bool
) -> list[SwarmPlan]:
    """The swarms run at once, so each gets its share of the multiprocessors and of the walkers.

    Unless their number is `exact`, walkers that would have to wait for a second wave are left out.
    """
    parts = split(max(card.multiprocessors, len(swarms)), [swarm.share for swarm in swarms])
    dealt, first = [], numbers.start
    for swarm, part, offered in zip(swarms, parts, split(len(numbers), parts), strict=True):
        shape = swarm.with_walkers(first, offered, watched).shape
        launch = launch_for(shape, swarm.strategy.algorithm, card, offered, part, team)
        count = offered if exact else min(offered, launch.resident)
        dealt.append(swarm.with_walkers(first, count, watched)._replace(launch=launch))
        first += count
    return dealt


def split(total: int, weights: Sequence[float]) -> list[int]:
    """Give each one, and share the rest out by weight."""
    spare = total - len(weights)
    ends = [round(spare * weight / sum(weights)) for weight in itertools.accumulate(weights)]
    return [1 + end - start for start, end in itertools.pairwise([0, *ends])]
