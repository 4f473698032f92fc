// Constraints in a region. gpuwalk/techniques/anneal/regions/linear.py explains them.

#include "region.cuh"

constexpr int ONE = 1 << AMOUNT_BITS;

INLINE bool is_constraint(const Region& region, u32 row) {
  return LINEAR && row >= region.row.first_constraint;
}

INLINE u32 worth(int amount, int others, u32 weight) {
  u32 need = min(max(-others, 0), amount) + (others < 0 && others + amount >= 0 ? ONE / 2 : 0);
  return u64(weight) * need >> AMOUNT_BITS & ~1u;
}

// Each lane may bring a constraint, with what to add to its slack and to its weight.
INLINE void restate(
    const Region& region, Walker& walker, u32 row, bool is_brought, int step, u32 rise) {
  if (!LINEAR) return;
  int slack = 0;
  u32 weight = 0;
  if (is_brought) {
    slack = walker.tallies[row], weight = walker.weights[row];
    walker.tallies[row] = slack + step, walker.weights[row] = weight + rise;
  }
  bool is_far_below = max(slack, slack + step) < -ONE && !rise;
  each_lane(ballot(is_brought && min(slack, slack + step) < ONE && !is_far_below), [&](u32 source) {
    const u32* starts = region.clause_starts + from_lane(row, source);
    int old_slack = from_lane(slack, source), new_slack = old_slack + from_lane(step, source);
    u32 old_weight = from_lane(weight, source), new_weight = old_weight + from_lane(rise, source);
#pragma unroll 1
    for (u32 at = starts[0] + lane(); at < starts[1]; at += TEAM) {
      u32 literal = region.literals[at];
      int amount = region.amounts[at];
      int own = (walker.fields[literal >> 1] ^ literal) & 1 ? amount : 0;
      u32 change = worth(amount, new_slack - own, new_weight);
      change -= worth(amount, old_slack - own, old_weight);
      atomicAdd(walker.fields + (literal >> 1), literal & 1 ? change : -change);
    }
  });
}

struct Slacks {
  int before, after, staying;
};

// `has_changed` gets a variable.
template <class HasChanged>
INLINE Slacks slacks_of(const Region& region, u32 row, HasChanged has_changed) {
  int bound = region.bounds[row];
  Slacks slacks = {-bound, -bound, -bound};
  for (u32 at = region.clause_starts[row]; at < region.clause_starts[row + 1]; ++at) {
    u32 literal = region.literals[at], amount = region.amounts[at];
    u32 was_true = (region.fields[literal >> 1] ^ literal) & 1, changed = has_changed(literal >> 1);
    slacks.before += amount * was_true, slacks.after += amount * (was_true ^ changed);
    slacks.staying += amount * (was_true & ~changed);
  }
  return slacks;
}
