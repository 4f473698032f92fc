"""The plan: how many walkers of which strategy go on which device, within its memory."""

import functools
import math
import operator
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gpuwalk.errors import DeviceError, OptionError
from gpuwalk.options import Options
from gpuwalk.search.features import Features
from gpuwalk.search.plan import memory
from gpuwalk.search.plan.portfolio import (
    options_for_constraints,
    portfolio,
    shape_for,
    shape_on_card,
    transfer_suits_card,
    wide_strategy,
)
from gpuwalk.search.plan.swarms import RegionPlan, SwarmPlan, deal_to_card, deal_to_cores
from gpuwalk.search.table import Entry, Needs
from gpuwalk.system.device import Card
from gpuwalk.system.grid import grid_for
from gpuwalk.system.machine import Machine, Place
from gpuwalk.walk.cuda.launch import TEAMS
from gpuwalk.walk.rules import WIDE_RULE
from gpuwalk.walk.swarm import FOREVER

MOST_LEARNERS = 8  # Unless more are asked for.
_STRIDE = 30_000  # Steps between meetings in lock step, with no learning.
_FAST_WALKERS = 8  # So few on a multiprocessor hardly slow each other down.
# From so many variables, wide walkers all need about as many flips, and compete for the memory. At
# a million, `python -m bench card` found 16 cores up to twice as slow as two.
_HUGE_VARIABLES, _CORES_IF_HUGE = 800_000, 2
LANES_FEEDING_CARD = 3  # With two, it idles while a launch waits for its slowest block.
REGION_WALKERS_AT_ONCE = 16  # On a multiprocessor.


_ANNEALERS = Needs.REGION_WALKERS | Needs.SWEEP_WALKER


class Plan(NamedTuple):
    machine: Machine
    features: Features  # The plan serves any formula that is no larger.
    options: Options
    techniques: list[Entry]  # They begin in this order, and post in it in lock step.
    needs: Needs  # Of them all.
    swarms: list[SwarmPlan]
    regions: RegionPlan
    learners: int  # 0 if there is no learning. In MaxSAT, one raises the lower bound.
    lock_step: bool  # All walkers wait for each other and for the learner, so the run repeats.
    repairs_greedily: bool  # After a model, probsat is for a while greedier than usual.
    threads: int  # Walkers on the main device.
    remarks: list[str]  # Where the plan falls short of the options.

    @property
    def device(self) -> str:
        return "cpu" if self.machine.card is None else "cuda"

    @property
    def cpu_threads(self) -> int:
        in_swarms = sum(len(swarm.walkers) for swarm in self.swarms if swarm.launch is None)
        return in_swarms + self.regions.on_cores + self.regions.on_whole

    @property
    def has_complete_learner(self) -> bool:
        """Say whether it would in the end answer any goal of SAT."""
        return Needs.LEARNERS in self.needs and self.options.learner == "propagate"

    @property
    def stride(self) -> int:
        """Return the steps between two meetings in lock step."""
        is_alone = _has_one_rule(self.options) and not self.options.learn_interval
        return FOREVER if is_alone else self.options.learn_interval or _STRIDE

    def statistics(self) -> dict[str, object]:
        return {"device": self.device, "threads": self.threads, "cpu_threads": self.cpu_threads}

    def description(self) -> list[str]:
        machine = self.machine
        where = f"cuda ({machine.card.name})" if machine.card else "cpu"
        if machine.no_card:
            where += f" (no GPU: {machine.no_card})"
        elif machine.card_may_join:
            where += " (a GPU joins if the search lasts)"
        learning = f"learners {self.learners}"
        if self.lock_step and self.learners:
            learning += " (in lock step)"
        summary = f"device {where}, cores {machine.cores}, {learning}"
        return [*self.remarks, summary, *self.walker_lines()]

    def walker_lines(self) -> list[str]:
        walkers: Counter[str] = Counter()
        for swarm in self.swarms:
            where = swarm.launch or "on the CPU"
            walkers[f"{swarm.strategy} ({swarm.shape.layout}, {where})"] += len(swarm.walkers)
        walkers["annealing (regions, on the CPU)"] = self.regions.on_cores
        walkers["annealing (regions, a warp each)"] = self.regions.on_card
        walkers["annealing (sweeps of the whole formula)"] = self.regions.on_whole
        return [f"walkers {count}: {kind}" for kind, count in walkers.items() if count]


def make_plan(
    features: Features, options: Options, machine: Machine, place: Place, table: Sequence[Entry]
) -> Plan:
    return _Planner(features, options, machine, place).plan(table)


def joined_by_card(plan: Plan, machine: Machine, place: Place) -> Plan:
    """Add walkers to a plan for the CPU, once it is known whether the machine has a card."""
    planner = _Planner(plan.features, plan.options, machine, place)
    plan = plan._replace(machine=machine, remarks=planner.remarks)
    walks = Needs.WALKERS in plan.needs
    if machine.card is None:
        rest = planner.rest_on_cpu(plan) if planner.threads_are_exact and walks else []
        plan = plan._replace(swarms=plan.swarms + rest)
        return plan._replace(threads=plan.cpu_threads)
    if Needs.REGION_WALKERS in plan.needs:
        threads = planner.region_walkers_on(machine.card)
        return plan._replace(regions=plan.regions._replace(on_card=threads), threads=threads)
    if not walks or plan.needs & _ANNEALERS:
        return plan
    swarms = planner.on_card(machine.card, first=plan.cpu_threads)
    threads = sum(len(swarm.walkers) for swarm in swarms)
    return plan._replace(swarms=plan.swarms + swarms, threads=threads)


def is_lock_step(options: Options) -> bool:
    return options.learners == 0 or (_has_one_rule(options) and not options.learn_interval)


def _has_exact_threads(options: Options) -> bool:
    """Comparisons need `threads` to be the number of walkers. Elsewhere it is the most."""
    return options.threads is not None and (_has_one_rule(options) or is_lock_step(options))


def _has_one_rule(options: Options) -> bool:
    return options.algorithm not in ("auto", "survey")


class _Planner:
    def __init__(
        self, features: Features, options: Options, machine: Machine, place: Place
    ) -> None:
        self.remarks: list[str] = []
        self.threads_are_exact = _has_exact_threads(options)
        if features.constraints:
            if not options.algorithm == options.layout == options.team == "auto":
                self.remarks.append(
                    "with constraints, --algorithm, --layout and --team do not apply"
                )
            options = options_for_constraints(options)
        self.features, self.options, self.machine, self.place = features, options, machine, place
        self.watched = memory.watched_walkers(features, options)
        self.may_be_wide = memory.may_walk_wide(features, options, machine)
        self.lock_step = is_lock_step(options)

    @functools.cached_property
    def swarms(self) -> list[SwarmPlan]:
        """Ranks with too few walkers for the whole portfolio each start at another part of it."""
        members = portfolio(self.features, self.options, self.may_be_wide)
        first = self.place.rank % len(members)
        return [
            SwarmPlan(strategy, shape_for(strategy.algorithm, self.features, self.options), share)
            for strategy, share in members[first:] + members[:first]
        ]

    def plan(self, table: Sequence[Entry]) -> Plan:
        features, options = self.features, self.options
        wanted = {x: needs for x in table if (needs := x.races(features, options)) is not None}
        needs = functools.reduce(operator.or_, wanted.values(), Needs.NOTHING)
        learners = self._count_learners(needs)
        if learners <= (features.soft > 0):  # MaxSAT takes two or none.
            needs &= ~Needs.LEARNERS
        free = self._free_beside(learners)
        if needs & _ANNEALERS:
            swarms, regions, threads = self._with_regions(free, needs)
            needs = needs if swarms else needs & ~Needs.WALKERS
        else:
            beside, main = self._whole_walkers(free) if Needs.WALKERS in needs else ([], [])
            swarms, regions = beside + main, RegionPlan()
            threads = sum(len(swarm.walkers) for swarm in main)
        if not needs and not options.without:
            raise OptionError("the formula is too large for the walkers, and there is no learner")
        left_to_us = options.algorithm == "auto" and not self.lock_step
        repairs = left_to_us and features.large_random and not features.soft
        return Plan(
            self.machine,
            features,
            options,
            [entry for entry, own in wanted.items() if own in needs],
            needs,
            swarms,
            regions,
            learners,
            self.lock_step,
            repairs,
            threads,
            self.remarks,
        )

    def on_card(self, card: Card, first: int) -> list[SwarmPlan]:
        """Return the card's swarms, whose walkers have numbers from `first`.

        Unless their number is exact, there are no more than run at once.
        """
        features, options, swarms = self.features, self.options, self.swarms
        is_exact = self.threads_are_exact
        if options.algorithm == WIDE_RULE or (self.may_be_wide and not _has_one_rule(options)):
            return [self._wide_on(card, first)]
        if not transfer_suits_card(features):
            swarms = [x for x in swarms if x.shape.layout != "weighted"] or swarms
        shapes = [shape_on_card(x.shape, x.strategy.algorithm, options) for x in swarms]
        swarms = [swarm._replace(shape=shape) for swarm, shape in zip(swarms, shapes, strict=True)]
        free = self.machine.card_memory * memory.USABLE
        fit = memory.walkers_that_fit(shapes, features, options, free, on_card=True)
        threads = self._within_memory(options.threads or max(fit, 1), fit, free)
        if features.needs_long_walks and not is_exact:
            threads = min(threads, _FAST_WALKERS * card.multiprocessors)
        numbers, team = range(first, first + threads), TEAMS.get(options.team, 0)
        swarms = deal_to_card(swarms[:threads], numbers, self.watched, card, team, is_exact)
        self._remark_on_threads(swarms[-1].walkers.stop - first, fit)
        return swarms

    def rest_on_cpu(self, plan: Plan) -> list[SwarmPlan]:
        """Return the walkers of an exact number that were left to a card, though there is none."""
        whole = self._on_cpu(self._free_beside(plan.learners))
        rest = sum(len(swarm.walkers) for swarm in whole) - plan.threads
        if not rest:
            return []
        return deal_to_cores(self._swarms_for_cores()[:rest], rest, self.watched, plan.threads)

    def _wide_on(self, card: Card, first: int) -> SwarmPlan:
        """One walker has the whole card. Any more take turns, and wait in the host's memory."""
        features, options = self.features, self.options
        shape = shape_for(WIDE_RULE, features, options)
        free = self.machine.card_memory * memory.USABLE
        fit = memory.wide_walkers_that_fit(shape, features, options, free, self.machine.memory)
        threads = self._within_memory((self.threads_are_exact and options.threads) or 1, fit, free)
        self._remark_on_threads(threads, fit)
        numbers = range(first, first + threads)
        return SwarmPlan(wide_strategy(features, options), shape, 1, numbers, grid_for(card))

    def region_walkers_on(self, card: Card) -> int:
        at_once = REGION_WALKERS_AT_ONCE * card.multiprocessors
        return self.options.threads or LANES_FEEDING_CARD * at_once

    def _whole_walkers(self, free: float) -> tuple[list[SwarmPlan], list[SwarmPlan]]:
        """Return the swarms beside the main device, and those on it."""
        if self.machine.card is None:
            return [], self._on_cpu(free)
        beside = [] if self.threads_are_exact or self.lock_step else self._beside_card(free)
        return beside, self.on_card(self.machine.card, first=len(beside))

    def _with_regions(self, free: float, needs: Needs) -> tuple[list[SwarmPlan], RegionPlan, int]:
        """A few walkers on the cores hold the whole formula. All others anneal regions.

        The last result is the number on the main device. In lock step, that stands for all.
        """
        card, asked, swarms = self.machine.card, self.options.threads, list[SwarmPlan]()
        if Needs.WALKERS in needs:
            swarms = self.swarms if self.lock_step else self._swarms_for_cores()
            swarms = swarms[: self._fit_on_cpu(free)]
        total = len(swarms) + 1 + self.machine.cores
        if self.lock_step and card is not None:
            total = self.region_walkers_on(card)
        elif asked:
            total = min(asked, total) if card or self.machine.card_may_join else asked
        swarms = swarms[: total // 2]
        swarms = deal_to_cores(swarms, len(swarms), self.watched)
        if Needs.REGION_WALKERS not in needs:
            return swarms, RegionPlan(on_whole=1), len(swarms) + 1
        on_whole = int(total - len(swarms) > 1 and Needs.SWEEP_WALKER in needs)
        others = total - len(swarms) - on_whole
        if card is None:
            return swarms, RegionPlan(others, 0, on_whole), total
        if self.lock_step:
            return swarms, RegionPlan(0, others, on_whole), total
        on_card = self.region_walkers_on(card)
        return swarms, RegionPlan(others, on_card, on_whole), on_card

    def _count_learners(self, needs: Needs) -> int:
        features, asked, cores = self.features, self.options.learners, self.machine.cores
        if not self.options.learn_interval or Needs.LEARNERS not in needs:
            return 0
        if asked is not None:
            wanted = max(asked, 1)
        elif features.soft or Needs.WALKERS not in needs:
            wanted = min(cores, MOST_LEARNERS)
        else:
            # On a structured formula, only so many of them work as their share keeps busy.
            wanted = max(cores // 3, 1) if features.random else cores - cores // 4
            wanted = min(wanted, MOST_LEARNERS)
        wanted += features.soft > 0
        fit = memory.learners_that_fit(features, self.options, self._free_beside(0))
        if fit < wanted:
            self.remarks.append(f"memory allows {fit} learners")
        return min(wanted, fit)

    def _free_beside(self, learners: int) -> float:
        each = memory.learner_bytes(self.features, self.options)
        return self.machine.memory * memory.USABLE - learners * each

    def _on_cpu(self, free: float) -> list[SwarmPlan]:
        swarms, fit = self._swarms_for_cores(), self._fit_on_cpu(free)
        threads = self._within_memory(self.options.threads or len(swarms), fit, free)
        if self.machine.card_may_join or not self.threads_are_exact:
            threads = min(threads, len(swarms))
        if not self.machine.card_may_join:
            self._remark_on_threads(threads, fit)
        return deal_to_cores(swarms[:threads], threads, self.watched)

    def _beside_card(self, free: float) -> list[SwarmPlan]:
        swarms = self._swarms_for_cores()[: self._fit_on_cpu(free)][: self.options.threads]
        return deal_to_cores(swarms, len(swarms), self.watched)

    def _swarms_for_cores(self) -> list[SwarmPlan]:
        """A CPU swarm is one core's work, so a strategy has as many as it can keep cores busy."""
        swarms, cores = [], self.machine.cores
        is_wide = self.may_be_wide and self.features.suits_rounds_on_cores
        if is_wide and self.features.variables >= _HUGE_VARIABLES and not self.threads_are_exact:
            cores = min(cores, _CORES_IF_HUGE)
        for swarm in self.swarms:
            count = math.ceil(swarm.share * cores - 1e-9)
            swarms += [swarm._replace(share=swarm.share / count)] * count
        return swarms

    def _fit_on_cpu(self, free: float) -> int:
        shapes = [swarm.shape for swarm in self.swarms]
        return memory.walkers_that_fit(shapes, self.features, self.options, free, on_card=False)

    def _within_memory(self, wanted: int, fit: int, free: float) -> int:
        """Only a named device refuses an exact number. Under `auto`, a remark says it is lower."""
        if fit < 1 or (self.threads_are_exact and self.options.device != "auto" and fit < wanted):
            where = "the GPU" if self.machine.card else "this machine"
            cure = f"at most --threads {fit} would fit" if fit else "not even one would fit"
            raise DeviceError(
                f"{wanted} walkers do not fit in the {free / 2**20:,.0f} MB that {where} has to "
                f"spare; {cure}"
            )
        return min(wanted, fit)

    def _remark_on_threads(self, threads: int, fit: int) -> None:
        wanted = self.options.threads
        if wanted and threads < wanted:
            why = "fit in memory" if threads == fit else "serve this machine"
            self.remarks.append(f"--threads {wanted} lowered to {threads}, as many as {why}")
