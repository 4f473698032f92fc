"""MaxSAT's learners that find a first model, and then ever cheaper ones."""

from typing import TYPE_CHECKING

from gpuwalk.options import Options
from gpuwalk.search.table import Call, Entry, Moment, Needs, allows_head_start

if TYPE_CHECKING:
    from gpuwalk.search.features import Features
    from gpuwalk.search.goal import Goal
    from gpuwalk.search.lane import Technique


def _load() -> "type[Technique]":
    from gpuwalk.techniques.improve.technique import Improvers

    return Improvers


def _races(features: "Features", options: Options) -> Needs | None:
    return Needs.LEARNERS if features.soft else None


def _tries(moment: Moment, goal: "Goal", call: Call) -> str | None:
    is_head_start = moment is Moment.HEAD_START and call.optimises and allows_head_start(call)
    return "improve" if is_head_start or moment is Moment.FIRST_MODEL else None


ENTRY = Entry("improve", _load, _races, _tries)
