"""`--plot`: the cost or the fewest falsified clauses, the flip rate and learning, over time."""

import importlib.util
import io
import logging
from pathlib import Path
from typing import Any

from gpuwalk.errors import GpuwalkError, OptionError
from gpuwalk.result import Progress

_FORMATS = ("png", "svg", "pdf")
_POINTS = 1000
_LARGEST = 1e300
_MOST_ON_LINEAR_SCALE = 50  # Falsified clauses.
_EARLY_PART = 4  # The first quarter of the models may lie above the panel.
_FARTHEST_BOUND = 3  # Times the fall in cost. A lower bound that is further away is not shown.


class Plot:
    def __init__(self, path: str) -> None:
        self._format = Path(path).suffix[1:].lower()
        if self._format not in _FORMATS:
            raise OptionError("the name after --plot must end with .png, .svg or .pdf")
        if importlib.util.find_spec("matplotlib") is None:
            raise GpuwalkError("--plot needs Matplotlib; install gpuwalk with the [plot] extra")
        self._history: list[Progress] = []

    def record(self, progress: Progress) -> None:
        if not self._history or progress.seconds >= self._history[-1].seconds * (1 + 5 / _POINTS):
            self._history.append(progress)

    def draw(self, last: Progress, stats: dict[str, Any]) -> bytes:
        logging.getLogger("matplotlib").setLevel(logging.ERROR)  # A read-only home is no fault.
        from matplotlib.figure import Figure

        is_maxsat = "cost" in stats
        history = [x for x in self._history if x.flips or x.cost is not None] + [last]
        seconds = [moment.seconds for moment in history]
        fewest = [moment.best_unsatisfied for moment in history]
        fewest[-1] = 0 if stats["status"] == "SATISFIABLE" else fewest[-1]
        costs = [None if moment.cost is None else _drawable(moment.cost) for moment in history]
        quality: dict[str, list[Any]] = (
            {"cost": costs} if is_maxsat else {"fewest falsified\nclauses": fewest}
        )
        series: dict[str, list[Any]] = {
            **quality,
            "million flips/s\n(mean so far)": [moment.flips_per_second / 1e6 for moment in history],
            "clauses\nlearned": [moment.learned for moment in history],
        }
        figure = Figure(figsize=(7, 6), layout="constrained")
        panels: Any = figure.subplots(len(series), sharex=True)
        for panel, (label, values) in zip(panels, series.items(), strict=True):
            panel.plot(seconds, values, drawstyle="steps-post", marker="o", markevery=[-1])
            panel.set_ylabel(label)
            panel.grid(alpha=0.3)
            panel.set_ylim(0, 1.15 * max(map(abs, filter(None, values)), default=1))
        is_whole = all(
            isinstance(x.cost, int | None) and abs(x.cost or 0) < 1 << 64 for x in history
        )
        counting = [panels[0], panels[-1]] if is_whole else [panels[-1]]
        for counts in counting:
            counts.yaxis.get_major_locator().set_params(integer=True)
        if is_maxsat:
            _add_lower_bound(panels[0], history)
        elif panels[0].get_ylim()[1] > _MOST_ON_LINEAR_SCALE:
            _use_log_scale(panels[0])
        for counts in counting:
            counts.yaxis.set_major_formatter("{x:,.0f}")
        panels[-1].set_xlabel("seconds since the start")
        figure.suptitle(f"{stats['status']}: {stats['threads']} walkers, {stats['device']}")
        image = io.BytesIO()
        figure.savefig(image, format=self._format, dpi=110)
        return image.getvalue()


def _use_log_scale(panel: Any) -> None:
    """Use a scale that is logarithmic above 10. A search spends most of its time below that."""
    panel.set_yscale("symlog", linthresh=10)
    top = panel.get_ylim()[1]
    panel.set_yticks([tick for tick in (0, 5, *(10**n for n in range(1, 10))) if tick <= top])


def _add_lower_bound(panel: Any, history: list[Progress]) -> None:
    """Draw the lower bound, and zoom in on the later improvements."""
    history = [moment for moment in history if moment.lower_bound is not None]
    if not history:  # The run was stopped before it had read the formula.
        return
    lower = [_drawable(moment.lower_bound or 0) for moment in history]
    panel.plot([moment.seconds for moment in history], lower, "--", drawstyle="steps-post")
    costs = [_drawable(moment.cost) for moment in history if moment.cost is not None] or [0]
    bottom, top = cost_range(costs, lower[-1])
    panel.set_ylim(bottom, top)
    bound = "lower bound" if bottom <= lower[-1] else f"lower bound ({lower[-1]:,.12g}, far below)"
    panel.legend(["best model", bound])


def cost_range(costs: list[float], lower: float) -> tuple[float, float]:
    """Return the range of costs to show. It leaves out the first models, and a distant bound."""
    distinct = sorted(set(costs), reverse=True)
    last, gap = distinct[-1], distinct[-1] - lower
    fall = distinct[len(distinct) // _EARLY_PART] - last
    below = gap if gap <= _FARTHEST_BOUND * fall or not fall else 0
    height = max(fall + below, abs(last) * 1e-9) or 1
    return last - below - 0.1 * height, last + fall + 0.15 * height


def _drawable(cost: float) -> float:
    return float(max(min(cost, _LARGEST), -_LARGEST))
