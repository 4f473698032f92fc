// A region and its walker. gpuwalk/techniques/anneal/regions/batch.py and anneal.py explain each field.
//
// The walker is a warp, and its arrays are in shared memory. The host defines the constants in
// capitals ahead of this text.

#include "team.cuh"

struct Row {
  u32 first_slot, slots, first_clause, clauses, first_constraint;
  u32 size, temperature, cooling, sweeps, most_flips, seed;
};

struct alignas(8) Pair {
  u32 partner, coupling;
};

struct Region {
  Row row;
  const u32 *fields, *pair_starts;
  const Pair* pairs;
  const u32 *occurrence_starts, *occurrences, *clause_starts, *literals, *weights;
  const u32 *amounts, *occurrence_amounts, *bounds;
};

// Sums wrap around as the CPU's do, so they are unsigned here.
struct Walker {
  u64 rng;
  u32 flips;
  u32 *fields, *tallies, *weights;
};

// Call `visit` in every lane for each 32 numbers of a range, with a number and whether it is in it.
template <class Visit>
INLINE void in_groups(u32 start, u32 end, Visit visit) {
#pragma unroll 1
  for (u32 first = start; first < end; first += TEAM) visit(first + lane(), first + lane() < end);
}

// Each lane may bring a clause. All lanes go through the literals of one after another.
template <class Visit>
INLINE void each_literal(const Region& region, u32 clause, bool is_brought, u32 cargo, Visit visit) {
  u32 start = 0, end = 0;
  if (is_brought) start = region.clause_starts[clause], end = region.clause_starts[clause + 1];
  each_lane(ballot(is_brought), [&](u32 source) {
    u32 its_cargo = from_lane(cargo, source);
    in_groups(from_lane(start, source), from_lane(end, source), [&](u32 at, bool is_in) {
      visit(is_in ? region.literals[at] : 0, is_in, its_cargo);
    });
  });
}
