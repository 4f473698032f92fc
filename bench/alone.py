"""The command line with learners on every core, and no walkers or specialists.

python -m bench.alone solve FILE
"""

from unittest import mock

from gpuwalk.cli import main
from gpuwalk.plan.machine import usable_cores

_PATCHES = {
    "gpuwalk.plan.plan._Planner._count_learners": usable_cores(),
    "gpuwalk.search.balance.Balance._deserved_share": 1000.0,
    "gpuwalk.search.learners.Learners.has_work": True,
    "gpuwalk.search.search.wants_specialists": False,
    "gpuwalk.search.search.wants_survey": False,
    "gpuwalk.search.walkers.Walkers.ready": [],
}

for name, value in _PATCHES.items():
    mock.patch(name, lambda *_, value=value: value).start()
main()
