"""The plan: how many walkers of which strategy go on which device, within its memory."""

import math
from collections import Counter
from typing import NamedTuple

from gpuwalk.errors import DeviceError
from gpuwalk.options import Options
from gpuwalk.search.features import Features
from gpuwalk.search.machine import Machine, Place
from gpuwalk.search.portfolio import Entry, learning_limits, portfolio, shape_for
from gpuwalk.walk.rules import Strategy
from gpuwalk.walk.state import Shape

GPU_WALKERS = 4096

_USABLE = 0.85  # Of free memory.
_REASON_BYTES = 64 << 20  # For all watched walkers together.
_WORKER_BYTES = 150 << 20  # An interpreter with NumPy and LLVM.
_LEARNER_BYTES = 30, 150  # For each literal, and for each variable.
_LARGEST_LEARNING = 200_000_000  # Literals; the learner's offsets have 32 bits.


class Squad(NamedTuple):
    """The walkers of one swarm."""

    strategy: Strategy
    shape: Shape
    walkers: range
    share: float
    team: str | None = None  # None means the CPU.


class Plan(NamedTuple):
    machine: Machine
    squads: list[Squad]
    learners: int  # 0 if there is no learning.
    in_step: bool  # All walkers wait for each other and for the learner, so the run repeats.
    threads: int  # Walkers on the main device.
    notes: list[str]

    @property
    def device(self) -> str:
        return "cpu" if self.machine.gpu is None else "cuda"

    def description(self) -> list[str]:
        machine, gpu = self.machine, self.machine.gpu
        where = f"cuda ({gpu.name})" if gpu else "cpu"
        where += f" (no GPU: {machine.no_gpu})" * bool(machine.no_gpu)
        learning = f"learners {self.learners}" + " (in step)" * (self.in_step and self.learners > 0)
        walkers: Counter[str] = Counter()
        for squad in self.squads:
            team = f"a {squad.team} each" if squad.team else "on the CPU"
            walkers[f"{squad.strategy} ({squad.shape.layout}, {team})"] += len(squad.walkers)
        return [
            f"device {where}, cores {machine.cores}, {learning}",
            *(f"walkers {count}: {kind}" for kind, count in walkers.items()),
        ]


def make_plan(features: Features, options: Options, machine: Machine, place: Place) -> Plan:
    entries = portfolio(features, options)
    # Ranks that have too few walkers for the whole portfolio each start at another part of it.
    entries = entries[place.rank % len(entries) :] + entries[: place.rank % len(entries)]
    shapes = {e.strategy: shape_for(e.strategy.algorithm, features, options) for e in entries}
    one_rule = options.algorithm not in ("auto", "survey")
    in_step = options.learners == 0 or (one_rule and not options.learn_interval)
    notes: list[str] = []
    learners, memory = _learners(features, options, machine, notes)
    exact = options.threads is not None and options.device != "auto"
    repeatable = options.threads is not None and options.learners == 0 and one_rule

    # On the CPU a swarm is one core's work, so a strategy has as many as it can keep cores busy.
    cores = 1 if features.slight else machine.cores
    lanes = [
        Entry(entry.strategy, entry.share / count)
        for entry in entries
        for count in [math.ceil(entry.share * cores - 1e-9)]
        for _ in range(count)
    ]
    if machine.gpu is None:
        wanted, main, free = options.threads or len(lanes), lanes, memory
        serves = wanted if exact or repeatable else len(lanes)
    else:
        # Transfer cannot use a warp; on a random formula it is not worth a part of the card.
        quick = [entry for entry in entries if shapes[entry.strategy].layout != "weighted"]
        main = (quick or entries) if features.random else entries
        wanted, free = options.threads or GPU_WALKERS, machine.gpu_memory * _USABLE
        # On a large formula walkers finish together, so those that must queue only cost time.
        crowded = shapes[entries[0].strategy].ahead and not (exact or repeatable)
        serves = machine.gpu.resident_threads // 32 if crowded else wanted
    copies = 1 if machine.gpu is None else len(main)
    fit = _walkers_that_fit(list(shapes.values()), features, options, free, copies)
    threads = min(wanted, serves, fit)
    if fit < 1 or (exact and fit < wanted):
        where = "the GPU" if machine.gpu else "this machine"
        cure = f"at most --threads {fit} would fit" if fit else "not even one would fit"
        raise DeviceError(
            f"{wanted} walkers do not fit in the {free / 2**20:,.0f} MB that {where} has to spare; "
            + cure
        )
    if options.threads and threads < wanted:
        why = "fit in memory" if threads == fit else "serve this machine"
        notes.append(f"--threads {wanted} lowered to {threads}, as many as {why}")

    squads = _squads(main[:threads], shapes, range(threads), options, machine)
    if machine.gpu is not None and not (exact or in_step):
        beside = min(
            len(lanes), _walkers_that_fit([*shapes.values()], features, options, memory, 1)
        )
        numbers = range(threads, threads + beside)
        squads = _squads(lanes[:beside], shapes, numbers, options, None) + squads
    for at, squad in enumerate(squads):
        watched = len(squad.walkers[: max(_watched(features, options) - squad.walkers.start, 0)])
        squads[at] = squad._replace(shape=squad.shape._replace(watched=watched))
    return Plan(machine, squads, learners, in_step, threads, notes)


def _learners(
    features: Features, options: Options, machine: Machine, notes: list[str]
) -> tuple[int, float]:
    """Return how many learners there are, and the memory that they leave."""
    memory = machine.memory * _USABLE
    if not options.learn_interval:
        return 0, memory
    wanted = min(max(machine.cores // 3, 1), 8) if options.learners is None else options.learners
    each = _LEARNER_BYTES[0] * features.literals + _LEARNER_BYTES[1] * features.variables
    each += _WORKER_BYTES * bool(options.learners)
    fit = int(memory / 2 // max(each, 1)) if features.literals <= _LARGEST_LEARNING else 0
    if fit < max(wanted, 1):
        notes.append(f"memory allows {fit} learners")
    learners = min(max(wanted, 1), fit)
    return learners, memory - learners * each


def _watched(features: Features, options: Options) -> int:
    """Return how many walkers, from the first, record reasons."""
    if options.learner != "resolve" or not learning_limits(features, options)[0]:
        return 0
    return max(_REASON_BYTES // max(8 * features.variables, 1), 1)


def _walkers_that_fit(
    shapes: list[Shape], features: Features, options: Options, free: float, copies: int
) -> int:
    learned_literals = math.prod(learning_limits(features, options))
    shared = max(shape.shared_bytes(features.literals + learned_literals) for shape in shapes)
    reasons = 8 * features.variables * _watched(features, options)
    # While clauses are published, the old tables and the new both exist.
    shared *= copies + bool(learned_literals)
    each = max(shape.walker_bytes() for shape in shapes)
    everyone_watched = (free - shared) // (each + 8 * features.variables)
    return min(max(int(everyone_watched), int((free - shared - reasons) // each), 0), 1 << 31)


def _squads(
    entries: list[Entry],
    shapes: dict[Strategy, Shape],
    numbers: range,
    options: Options,
    machine: Machine | None,
) -> list[Squad]:
    """Deal the walkers out: evenly on the CPU, and on a GPU by share, as its swarms run at once."""
    gpu = machine.gpu if machine else None
    weights = [entry.share if gpu else 1 for entry in entries]
    squads, first = [], 0
    for place, (strategy, share) in enumerate(entries):
        spare = (len(numbers) - len(entries)) * sum(weights[: place + 1]) / sum(weights)
        walkers = numbers[first : place + 1 + round(spare)]
        first += len(walkers)
        shape, team = shapes[strategy], None
        if gpu is not None:
            # Warps fill a card that a few thousand single threads would leave nearly idle.
            warps = shape.layout == "planes" or len(numbers) <= gpu.resident_threads // 4
            team = "warp" if warps and shape.layout != "weighted" else "thread"
            team = team if options.team == "auto" else options.team
        squads.append(Squad(strategy, shape, walkers, share, team))
    return squads
