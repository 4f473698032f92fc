"""Swarms built by hand, and their state recounted naively."""

import numpy as np

from gpuwalk.options import Options
from gpuwalk.search.features import features_of
from gpuwalk.search.plan.portfolio import portfolio, shape_for
from gpuwalk.walk.cpu.swarm import CpuSwarm
from gpuwalk.walk.cuda.launch import launch_for
from gpuwalk.walk.cuda.swarm import CardSwarm
from gpuwalk.walk.database import Database
from gpuwalk.walk.rules import RULES, SAT_RULES
from gpuwalk.walk.state import HEAD
from tests.helpers import internal

CASES = [(name, layout) for name in SAT_RULES for layout in RULES[name].layouts]


def swarm_of(clauses, algorithm, layout, walkers=3, gpu=None, team=1, multiprocessors=2, **more):
    """`more` has options, and `ahead`, `watched`, `hints`, `private` and `restart_from`."""
    formula = internal(clauses)
    features = features_of(formula)
    shaping = {key: more.pop(key) for key in ("ahead", "watched") if key in more}
    varied = {key: more.pop(key) for key in ("restart_from", "restarts_grow") if key in more}
    database = Database(formula, 6, 3, more.pop("private", False), more.pop("hints", None))
    options = Options(
        algorithm=algorithm, layout="auto" if layout == "weighted" else layout, **more
    )
    shape = shape_for(algorithm, features, options)._replace(**shaping)
    strategy = portfolio(features, options)[0].strategy._replace(**varied)
    common = database, shape, strategy, range(walkers), (7,)
    if gpu is None:
        return CpuSwarm(*common)
    return CardSwarm(
        *common, gpu, launch_for(shape, algorithm, gpu, walkers, multiprocessors, team)
    )


def walk_to(swarm, limit, effort=1000):
    swarm.refresh()
    swarm.advance(limit, effort)
    while not swarm.settled:
        swarm.advance(limit, effort)
    return swarm


def pauses_in_the_same_walk(card, cpu, steps):
    """Walk by the shortest launches. Return the stages in which they have ended within a step."""
    stages = set()
    walk_to(card, 0).advance(steps, 1)
    while not card.settled:
        stages.update(card.heads["stage"].tolist())
        card.advance(steps, 1)
    fields = [name for name in HEAD.names if name != "unused"]
    assert walk_to(cpu, steps).heads[fields].tolist() == card.heads[fields].tolist()
    size = cpu.database.clauses.clauses
    assert np.array_equal(cpu.read("weights", 0)[:size], card.read("weights", 0)[:size])
    return stages - {0}


def true_variables(swarm, walker):
    """Return, for each clause of the database, the variables that satisfy it."""
    values = swarm.read("values", walker).tolist()
    rows = swarm.database.clauses.rows()
    return [[x >> 1 for x in row if values[x >> 1] ^ (x & 1) == 1] for row in rows]


def assert_planes_agree(swarm, walker, counts):
    planes, digits = swarm.read("planes", walker), [counts & 1, counts >> 1 & 1, counts >> 2]
    if swarm.device == "cpu":
        words = int(swarm.database.tables(swarm.shape).words)
        rows, expected = planes[: 5 * words], [counts == 1, counts == 0, *digits]
    else:
        variant = swarm.launch.variant
        rows = planes.reshape(variant.planes, -1, variant.team).swapaxes(1, 2).copy()
        expected = digits[: variant.planes]
    bits = np.unpackbits(rows.view(np.uint8).reshape(len(expected), -1), axis=1, bitorder="little")
    assert np.array_equal(bits[:, : len(counts)], expected)


def are_long(swarm):
    """Flag the clauses whose counts a card stores."""
    database, neighbours = swarm.database, swarm.launch.variant.neighbours
    long = database.clauses.lengths > (neighbours + 1 if neighbours else 0)
    long[database.formula.clauses :] |= database.private
    return long


def assert_recount_agrees(swarm, walker):
    shape, head, database = swarm.shape, swarm.heads[walker], swarm.database
    satisfiers = true_variables(swarm, walker)
    counts = np.array([len(variables) for variables in satisfiers])
    for number, entry in enumerate(database.entries(), database.formula.clauses):
        counts[number] += 2 * (database.private and entry.source != walker)
    assert head["falsified"] == np.count_nonzero(counts == 0)
    if shape.layout == "planes":
        assert_planes_agree(swarm, walker, counts)
        return
    stored = swarm.read("counts", walker)[: len(counts)].astype(np.int64)
    if swarm.device == "cpu":
        assert np.array_equal((stored & (1 << shape.shift) - 1) >> 1, counts)
        marks = stored & 1
    else:
        long = are_long(swarm)
        assert np.array_equal(stored[long] & (1 << shape.shift - 1) - 1, counts[long])
        marks = swarm.read("marks", walker)[: len(counts)]
        marks = marks if len(marks) else stored >> shape.shift - 1 & 1
    lists, tables = swarm.read("falsified", walker), database.tables(shape)
    listed = lists[: head["listed"]].tolist()
    soft_ones = range(tables.first_soft, tables.first_learned)
    if soft_ones:
        soft = lists[len(counts) - len(soft_ones) + 1 :][: head["queued"]].tolist()
        assert all(x in soft_ones for x in soft) and not any(x in soft_ones for x in listed)
        listed += soft
    assert sorted(listed) == np.flatnonzero(marks).tolist()
    assert shape.ahead or set(np.flatnonzero(counts == 0)) <= set(listed)
    if shape.layout != "counts":
        weighted = shape.layout == "weighted"
        weights = swarm.read("weights", walker) & (1 << 30) - 1 if weighted else [-1] * len(counts)
        scores = np.zeros(shape.variables, np.int64)
        counts_makes = weighted or (swarm.device == "cuda" and swarm.launch.variant.rises)
        for clause, row in enumerate(database.clauses.rows()):
            if counts[clause] == 1:
                scores[satisfiers[clause][0]] -= weights[clause]
            elif counts[clause] == 0 and counts_makes:
                scores[[literal >> 1 for literal in row]] += weights[clause]
        assert np.array_equal(swarm.read("scores", walker), scores)
