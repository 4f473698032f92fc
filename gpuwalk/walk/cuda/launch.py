"""How a swarm fills a card: the width of its teams, what they stage, and their blocks.

A block is as large as a multiprocessor can hold. So it can use all of that one's shared memory, and
swarms that run at once each keep to their own multiprocessors.
"""

from typing import NamedTuple

from gpuwalk.system.device import Card
from gpuwalk.walk.cuda.variant import ARRAYS, KernelVariant, power_of_two, rounded_up, variant_for
from gpuwalk.walk.state import Shape

WARP = 32
TEAMS = {"thread": 1, "warp": WARP}  # Those that users can name.

# These were chosen on a simulated RTX 3070.
NARROWEST_TEAM_ON_PLANES = 8
NARROWEST_TEAM_ON_LISTS = 16
PLANE_CLAUSES_PER_LANE = 160, 96  # With two planes, and with three. More need too many registers.
SPARE_THREADS = 768  # Of a multiprocessor. Teams widen while their walkers need no more.
SPARE_SHARED_MEMORY = 0.6  # The share that is worth taking for a walker's less used arrays.


class Launch(NamedTuple):
    variant: KernelVariant
    offsets: dict[str, int]
    walkers_per_block: int
    multiprocessors: int  # The swarm's part of the card.

    @property
    def threads(self) -> int:
        return self.walkers_per_block * self.variant.team

    @property
    def shared_bytes(self) -> int:
        return self.walkers_per_block * self.offsets["staged"]

    @property
    def resident(self) -> int:
        """Return how many walkers run at once. Any more would wait for a second wave."""
        return self.walkers_per_block * self.multiprocessors

    def __str__(self) -> str:
        names = {size: f"a {name}" for name, size in TEAMS.items()}
        return names.get(self.variant.team, f"{self.variant.team} threads") + " each"


def launch_for(
    shape: Shape, algorithm: str, card: Card, walkers: int, multiprocessors: int, team: int = 0
) -> Launch:
    """Fit up to so many walkers into some multiprocessors. A `team` of 0 is left to choose."""
    wanted = -(-walkers // multiprocessors)
    team = WARP if shape.layout == "slack" else team
    variant = variant_for(shape, algorithm, team or WARP)
    # Neighbours save so much that it is worth having fewer walkers, to make room for their bits.
    with_bits = _walkers_that_fit(_staging(variant, "queue"), shape, card.shared_bytes)
    if variant.neighbours and with_bits:
        wanted = min(wanted, with_bits)
    variant = variant_for(shape, algorithm, team or _team_for(shape, wanted))
    in_warp = WARP // variant.team
    in_block = min(rounded_up(wanted, in_warp), variant.threads // variant.team)
    if variant.neighbours and with_bits >= in_warp:
        in_block = min(in_block, with_bits // in_warp * in_warp)
    else:
        variant = variant._replace(neighbours=0)
    variant = _staging_what_fits(variant, shape, in_block, card)
    return Launch(variant, variant.offsets(shape), in_block, multiprocessors)


def _staging_what_fits(
    variant: KernelVariant, shape: Shape, walkers: int, card: Card
) -> KernelVariant:
    """Shared memory is taken from the cache, which the tables need more than some arrays do."""
    first_unstaged = ARRAYS.index("planes" if variant.held else "snapshot")
    for place, name in enumerate(ARRAYS[:first_unstaged]):
        share = 1 if place <= ARRAYS.index("flagged") else SPARE_SHARED_MEMORY
        more = _staging(variant, name)
        if _walkers_that_fit(more, shape, int(share * card.shared_bytes)) >= walkers:
            variant = more
    return variant


def _staging(variant: KernelVariant, last: str) -> KernelVariant:
    return variant._replace(staged=ARRAYS.index(last) + 1)


def _walkers_that_fit(variant: KernelVariant, shape: Shape, shared_bytes: int) -> int:
    each = variant.offsets(shape)["staged"]
    return shared_bytes // each if each else variant.threads


def _team_for(shape: Shape, walkers: int) -> int:
    """Narrow teams share instructions, and wide ones end a step sooner."""
    if shape.layout == "planes":
        clauses_per_lane = PLANE_CLAUSES_PER_LANE[0 if shape.longest <= 3 else 1]
        needed = max(-(-shape.capacity // clauses_per_lane), NARROWEST_TEAM_ON_PLANES)
    elif shape.layout == "weighted":
        needed = WARP
    else:
        needed = max(shape.occurrences, NARROWEST_TEAM_ON_LISTS)
    # Threads that would be idle may as well help.
    widest_for_all = power_of_two(SPARE_THREADS // walkers // 2 + 1)
    return min(max(power_of_two(needed), widest_for_all), WARP)
