"""`gpuwalk solve` with its usual lanes, but with some of their sharing cut off.

python -m bench.apart peeks,clauses FILE --seed 1

Learners still give each other their clauses.
"""

import sys

from gpuwalk.cli import main
from gpuwalk.techniques.learners.technique import Learners
from gpuwalk.techniques.walkers.sharing import Sharing

_ALWAYS = property(lambda _: True, lambda *_: None)  # A learner would wait for its first peek.
_CUTS: dict[str, list[tuple[type, str, object]]] = {
    "peeks": [(Sharing, "post_peeks", lambda *_: 0), (Learners, "is_under_way", _ALWAYS)],
    "clauses": [(Sharing, "publish", lambda *_: None)],
}

for cut in sys.argv[1].split(","):
    for kind, name, stand_in in _CUTS[cut]:
        setattr(kind, name, stand_in)
sys.argv[1] = "solve"
main()
