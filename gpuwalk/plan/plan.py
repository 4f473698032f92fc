"""The plan: how many walkers of which strategy go on which device, within its memory."""

import math
from collections import Counter
from typing import NamedTuple

from gpuwalk import tuning
from gpuwalk.device import Gpu
from gpuwalk.errors import DeviceError
from gpuwalk.options import Options
from gpuwalk.plan import memory
from gpuwalk.plan.features import Features
from gpuwalk.plan.machine import Machine, Place
from gpuwalk.plan.portfolio import Entry, portfolio, shape_for
from gpuwalk.walk.rules import Strategy
from gpuwalk.walk.state import Shape


class SwarmPlan(NamedTuple):
    strategy: Strategy
    shape: Shape
    walkers: range  # Their numbers in the whole search.
    share: float  # Of the walkers' time.
    team: str | None = None  # The GPU threads of one walker. None means the CPU.


class Plan(NamedTuple):
    machine: Machine
    features: Features  # The plan serves any formula that is no larger.
    swarms: list[SwarmPlan]
    learners: int  # 0 if there is no learning.
    lock_step: bool  # All walkers wait for each other and for the learner, so the run repeats.
    repairs_greedily: bool  # After a model, probsat is for a while greedier than usual.
    threads: int  # Walkers on the main device.
    remarks: list[str]  # Where the plan falls short of the options.

    @property
    def device(self) -> str:
        return "cpu" if self.machine.gpu is None else "cuda"

    def description(self) -> list[str]:
        machine = self.machine
        where = f"cuda ({machine.gpu.name})" if machine.gpu else "cpu"
        if machine.no_gpu:
            where += f" (no GPU: {machine.no_gpu})"
        learning = f"learners {self.learners}"
        if self.lock_step and self.learners:
            learning += " (in lock step)"
        walkers: Counter[str] = Counter()
        for swarm in self.swarms:
            team = f"a {swarm.team} each" if swarm.team else "on the CPU"
            walkers[f"{swarm.strategy} ({swarm.shape.layout}, {team})"] += len(swarm.walkers)
        return [
            *self.remarks,
            f"device {where}, cores {machine.cores}, {learning}",
            *(f"walkers {count}: {kind}" for kind, count in walkers.items()),
        ]


def make_plan(features: Features, options: Options, machine: Machine, place: Place) -> Plan:
    return _Planner(features, options, machine, place).plan()


class _Planner:
    def __init__(
        self, features: Features, options: Options, machine: Machine, place: Place
    ) -> None:
        self.features, self.options, self.machine = features, options, machine
        # Ranks that have too few walkers for the whole portfolio each start at another part of it.
        entries = portfolio(features, options)
        first = place.rank % len(entries)
        self.entries = entries[first:] + entries[:first]
        self.shapes = {
            x.strategy: shape_for(x.strategy.algorithm, features, options) for x in entries
        }
        self.remarks: list[str] = []

        one_rule = options.algorithm not in ("auto", "survey")
        self.lock_step = options.learners == 0 or (one_rule and not options.learn_interval)
        # The user's number of walkers holds with a named device, and in a run that is to repeat.
        self.threads_are_exact = options.threads is not None and options.device != "auto"
        repeatable = options.threads is not None and options.learners == 0 and one_rule
        self.may_use_fewer = not (self.threads_are_exact or repeatable)

    def plan(self) -> Plan:
        features, options, gpu = self.features, self.options, self.machine.gpu
        free = self.machine.memory * memory.USABLE
        learners = self._count_learners(free)
        free -= learners * memory.learner_bytes(features, options)
        swarms = self._on_cpu(free) if gpu is None else self._on_gpu(gpu)
        threads = swarms[-1].walkers.stop
        if gpu is not None and not (self.threads_are_exact or self.lock_step):
            swarms = self._beside_gpu(threads, free) + swarms
        repairs = features.large_random and options.algorithm == "auto" and not self.lock_step
        return Plan(
            self.machine, features, swarms, learners, self.lock_step, repairs, threads, self.remarks
        )

    def _count_learners(self, free: float) -> int:
        if not self.options.learn_interval:
            return 0
        if self.options.learners is None:
            wanted = min(max(self.machine.cores // 3, 1), 8)
        else:
            wanted = max(self.options.learners, 1)
        fit = memory.learners_that_fit(self.features, self.options, free)
        if fit < wanted:
            self.remarks.append(f"memory allows {fit} learners")
        return min(wanted, fit)

    def _on_cpu(self, free: float) -> list[SwarmPlan]:
        entries = self._entries_for_cores()
        threads = self._count_walkers(self.options.threads or len(entries), len(entries), free, 1)
        return self._deal(entries[:threads], range(threads), None)

    def _on_gpu(self, gpu: Gpu) -> list[SwarmPlan]:
        entries = self.entries
        if self.features.random:
            # Transfer cannot use a warp; on a random formula it is not worth a part of the card.
            quick = [x for x in entries if self.shapes[x.strategy].layout != "weighted"]
            entries = quick or entries
        useful = wanted = self.options.threads or tuning.GPU_WALKERS
        if self.shapes[self.entries[0].strategy].ahead:
            # On a large formula walkers finish together, so those that must queue only cost time.
            useful = gpu.resident_threads // 32
        free = self.machine.gpu_memory * memory.USABLE
        threads = self._count_walkers(wanted, useful, free, copies=len(entries))
        return self._deal(entries[:threads], range(threads), gpu)

    def _beside_gpu(self, first: int, free: float) -> list[SwarmPlan]:
        entries = self._entries_for_cores()[: self._walkers_that_fit(free, 1)]
        return self._deal(entries, range(first, first + len(entries)), None)

    def _entries_for_cores(self) -> list[Entry]:
        """A CPU swarm is one core's work, so a strategy has as many as it can keep cores busy."""
        cores = 1 if self.features.trivial else self.machine.cores
        entries = []
        for strategy, share in self.entries:
            count = math.ceil(share * cores - 1e-9)
            entries += [Entry(strategy, share / count)] * count
        return entries

    def _count_walkers(self, wanted: int, useful: int, free: float, copies: int) -> int:
        fit = self._walkers_that_fit(free, copies)
        if fit < 1 or (self.threads_are_exact and fit < wanted):
            where = "the GPU" if self.machine.gpu else "this machine"
            cure = f"at most --threads {fit} would fit" if fit else "not even one would fit"
            raise DeviceError(
                f"{wanted} walkers do not fit in the {free / 2**20:,.0f} MB that {where} has to "
                f"spare; {cure}"
            )
        threads = min(wanted, fit, useful if self.may_use_fewer else wanted)
        if self.options.threads and threads < wanted:
            why = "fit in memory" if threads == fit else "serve this machine"
            self.remarks.append(f"--threads {wanted} lowered to {threads}, as many as {why}")
        return threads

    def _walkers_that_fit(self, free: float, copies: int) -> int:
        shapes = list(self.shapes.values())
        return memory.walkers_that_fit(shapes, self.features, self.options, free, copies)

    def _deal(self, entries: list[Entry], numbers: range, gpu: Gpu | None) -> list[SwarmPlan]:
        """Deal walkers out: evenly on the CPU, and on a GPU by share, as its swarms run at once."""
        weights = [entry.share if gpu else 1 for entry in entries]
        all_watched = memory.watched_walkers(self.features, self.options)
        swarms, first = [], 0
        for place, (strategy, share) in enumerate(entries):
            spare = (len(numbers) - len(entries)) * sum(weights[: place + 1]) / sum(weights)
            walkers = numbers[first : place + 1 + round(spare)]
            first += len(walkers)
            watched = len(range(walkers.start, min(walkers.stop, all_watched)))
            shape = self.shapes[strategy]._replace(watched=watched)
            team = None if gpu is None else self._team(shape, len(numbers), gpu)
            swarms.append(SwarmPlan(strategy, shape, walkers, share, team))
        return swarms

    def _team(self, shape: Shape, walkers: int, gpu: Gpu) -> str:
        if self.options.team != "auto":
            return self.options.team
        if shape.layout == "weighted":
            return "thread"
        # Warps fill a card that a few thousand single threads would leave nearly idle.
        few = walkers <= gpu.resident_threads // 4
        return "warp" if few or shape.layout == "planes" else "thread"
