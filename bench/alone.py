"""`gpuwalk solve` with some of its lanes alone.

python -m bench.alone learners FILE --seed 1
"""

import argparse
import sys

from gpuwalk.cli.run import Request
from gpuwalk.cli.solve import Wanted, solve_command
from gpuwalk.options import Options

parser = argparse.ArgumentParser("python -m bench.alone")
parser.add_argument("lanes", help="files of gpuwalk/lanes, with commas between them")
parser.add_argument("file")
parser.add_argument("--seed", type=int)
given = parser.parse_args()
lanes = tuple(given.lanes.split(","))
request = Request(given.file, Options(seed=given.seed), False, None, None, None, lanes)
sys.exit(solve_command(request, Wanted(best=False, models=1, project=False), None))
