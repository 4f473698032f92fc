// The generator. A team can draw many numbers at once, and gets those that one thread would.

#include "state.cuh"
#include "team.cuh"

INLINE u32 next_random(Walker& walker) { return next_random(walker.head.rng); }

INLINE u32 below(Walker& walker, u32 bound) { return __umulhi(next_random(walker), bound); }

INLINE bool chance(Walker& walker, u32 threshold) { return next_random(walker) >> 1 < threshold; }

INLINE Leap leap_of_lane() {
  Leap leap = {MULTIPLIER, INCREMENT};
#pragma unroll 1
  for (u32 step = 0; step < lane(); ++step) {
    leap = {leap.times * MULTIPLIER, leap.plus * MULTIPLIER + INCREMENT};
  }
  return leap;
}

// The next numbers, one for each lane. They count as drawn only after `keep`.
struct Draws {
  u64 state;

  INLINE Draws(const Walker& walker)
      : state(walker.head.rng * walker.leap.times + walker.leap.plus) {}

  INLINE u32 below(u32 bound) const { return __umulhi(u32(state >> 32), bound); }

  INLINE void keep(Walker& walker, u32 count) const {
    walker.head.rng = from_lane(state, count - 1);
  }
};

// Draw a number for each of the first lanes. For a few, that is cheaper without the leap.
INLINE u32 draw_for_batch(Walker& walker, u32 count) {
  if (BATCH > 4) {
    Draws draws(walker);
    draws.keep(walker, count);
    return draws.state >> 32;
  }
  u32 own = next_random(walker);
#pragma unroll
  for (u32 turn = 1; turn < BATCH; ++turn) {
    if (turn < count) next_random(walker);
    if (turn == lane()) own = walker.head.rng >> 32;
  }
  return own;
}
