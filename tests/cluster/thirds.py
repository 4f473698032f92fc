"""The command line, where a rank finds one model only: every third variable true, from its own."""

import os
import time

import numpy as np

from gpuwalk.cli import main
from gpuwalk.search.search import Search, Stage


def only_merge(search):
    board = search.board
    search._simplify(Stage.LASTING)
    is_own = np.arange(board.goal.formula.variables) % 3 == int(os.environ["PMI_RANK"])
    board.post_model(is_own.astype(np.uint8), "walker")
    while not board.is_settled:
        search._context.monitor.check()
        board.tend(is_race=True)
        time.sleep(0.001)


if __name__ == "__main__":
    Search.begin = only_merge
    main()
