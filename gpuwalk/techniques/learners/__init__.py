"""The learners of SAT: conflict-driven searches that peek at walkers and publish clauses."""

from typing import TYPE_CHECKING

from gpuwalk.options import Options
from gpuwalk.search.table import Call, Entry, Moment, Needs, allows_head_start

if TYPE_CHECKING:
    from gpuwalk.search.features import Features
    from gpuwalk.search.goal import Goal
    from gpuwalk.search.lane import Technique


def _load() -> "type[Technique]":
    from gpuwalk.techniques.learners.technique import Learners

    return Learners


def _races(features: "Features", options: Options) -> Needs | None:
    return None if features.soft else Needs.LEARNERS


def _tries(moment: Moment, goal: "Goal", call: Call) -> str | None:
    is_due = moment is Moment.HEAD_START and not call.optimises
    return "learners" if is_due and allows_head_start(call) else None


def _load_refuter() -> "type[Technique]":
    from gpuwalk.techniques.learners.refuter import Refuter

    return Refuter


def _refutes(features: "Features", options: Options) -> Needs | None:
    has_complete_learner = options.learn_interval and options.learner == "propagate"
    return None if features.soft or has_complete_learner else Needs.NOTHING


ENTRY = Entry("learners", _load, _races, _tries)
REFUTER = Entry("learners", _load_refuter, _refutes)
