"""The table of techniques. Each is one folder, whose `__init__.py` says when it takes part.

They begin in this order, and post in it in lock step.
"""

from gpuwalk.search.table import names_in
from gpuwalk.techniques import (
    anneal,
    bounds,
    counts,
    first,
    improve,
    learners,
    specialists,
    survey,
    walkers,
)

TABLE = (
    first.ENTRY,
    learners.REFUTER,
    survey.ENTRY,
    anneal.ENTRY,
    walkers.ENTRY,
    learners.ENTRY,
    counts.ENTRY,
    specialists.ENTRY,
    improve.ENTRY,
    bounds.ENTRY,
)
NAMES = names_in(TABLE)  # For `--without`.
