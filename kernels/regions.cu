// Annealing regions, a warp for each try. It takes the steps of gpuwalk/techniques/anneal/regions/anneal.py.
//
// A lane stands for a variable while a group is tested, and for a pair, a clause or a literal while
// one variable flips.

#include "parts.cuh"

constexpr u32 COUNT = (1 << COUNT_BITS) - 1;

extern __shared__ u32 stage[];

INLINE void favour(Walker& walker, u32 literal, u32 amount) {
  atomicAdd(walker.fields + (literal >> 1), literal & 1 ? amount : -amount);
}

// Each lane may bring a clause, and the tally of those true literals that count.
INLINE void favour_literals(
    const Region& region, Walker& walker, u32 clause, bool is_brought, u32 tally, u32 amount) {
  if (is_brought && (tally & COUNT) == 1) favour(walker, tally >> COUNT_BITS, amount);
  bool is_falsified = is_brought && (tally & COUNT) == 0;
  each_literal(region, clause, is_falsified, amount, [&](u32 literal, bool is_in, u32 its_amount) {
    if (is_in) favour(walker, literal, its_amount);
  });
}

INLINE void add_weight(const Region& region, Walker& walker, u32 clause, bool adds, u32 amount) {
  restate(region, walker, clause, adds && is_constraint(region, clause), 0, amount);
  adds = adds && !is_constraint(region, clause);
  if (adds) walker.weights[clause] += amount;
  favour_literals(region, walker, clause, adds, adds ? walker.tallies[clause] : 0, amount);
}

INLINE void begin(const Region& region, Walker& walker) {
  copy_words(walker.fields, region.fields, region.row.slots);
  in_groups(0, region.row.clauses, [&](u32 clause, bool is_in) {
    u32 tally = 0, weight = 0;
    if (is_in) {
      for (u32 at = region.clause_starts[clause]; at < region.clause_starts[clause + 1]; ++at) {
        u32 literal = region.literals[at];
        tally += ((walker.fields[literal >> 1] ^ literal) & 1) * (literal << COUNT_BITS | 1);
      }
      if (is_constraint(region, clause)) {
        tally = slacks_of(region, clause, [](u32) { return 0; }).before;
      }
      walker.tallies[clause] = tally, walker.weights[clause] = 0, weight = region.weights[clause];
    }
    u32 first_weight = FIRST_WEIGHT * region.row.temperature;
    add_weight(region, walker, clause, is_in, weight == HARD ? first_weight : weight);
  });
  sync();
}

INLINE void recount(const Region& region, Walker& walker, u32 variable, u32 value) {
  const u32* starts = region.occurrence_starts + 2 * variable;
  u32 first_negative = starts[1];
  in_groups(starts[0], starts[2], [&](u32 at, bool is_in) {
    u32 clause = is_in ? region.occurrences[at] : 0, others = 0, amount = 0;
    u32 sign = at >= first_negative, step = (2 * variable + sign) << COUNT_BITS | 1;
    bool turns_true = sign == value, is_linear = is_in && is_constraint(region, clause);
    int size = is_linear ? region.occurrence_amounts[at] : 0;
    restate(region, walker, clause, is_linear, turns_true ? size : -size, 0);
    is_in = is_in && !is_linear;
    if (is_in) {
      others = walker.tallies[clause] - (turns_true ? 0 : step);
      walker.tallies[clause] = others + (turns_true ? step : 0);
      amount = turns_true ? -walker.weights[clause] : walker.weights[clause];
    }
    favour_literals(region, walker, clause, is_in, others, amount);
  });
}

INLINE void flip(const Region& region, Walker& walker, u32 variable, u32 field) {
  u32 sign = 1 - 2 * (field & 1), end = region.pair_starts[variable + 1];
#pragma unroll 1
  for (u32 at = region.pair_starts[variable] + lane(); at < end; at += TEAM) {
    Pair pair = region.pairs[at];
    walker.fields[pair.partner] += sign * pair.coupling;
  }
  if (region.row.clauses) {
    sync();
    recount(region, walker, variable, field & 1);
    sync();
  }
  if (lane() == 0) walker.fields[variable] = field ^ 1;
  sync();
}

INLINE void sweep(const Region& region, Walker& walker, const int* noise, int temperature) {
#pragma unroll 1
  for (u32 first = 0; first < region.row.slots; first += TEAM) {
    u32 draws = next_random(walker.rng) >> (32 - NOISE_BITS), field;
    int accepted = temperature * noise[draws + lane()] >> FRACTION_BITS;
    auto accepting = [&] {
      field = walker.fields[first + lane()];
      return ballot(int(field ^ -(field & 1)) < accepted);
    };
    u32 waiting = accepting(), ready = waiting;
    while (ready && walker.flips < region.row.most_flips) {
      u32 place = __ffs(ready) - 1;
      flip(region, walker, first + place, from_lane(field, place));
      ++walker.flips;
      waiting &= ~1u << place;
      ready = waiting ? waiting & accepting() : 0;
    }
  }
}

INLINE void weigh_hard_clauses(const Region& region, Walker& walker, u32 number) {
  u32 sweeps = region.row.sweeps;
  u32 rise = region.row.temperature * 3 / 2 << 2 * (number >= sweeps - 1) & ~1u;
  in_groups(0, region.row.clauses, [&](u32 clause, bool is_in) {
    u32 tally = is_in ? walker.tallies[clause] : 1;
    bool is_falsified = is_constraint(region, clause) ? int(tally) < 0 : (tally & COUNT) == 0;
    bool rises =
        is_falsified && region.weights[clause] == HARD && walker.weights[clause] < HEAVIEST;
    if (ballot(rises)) add_weight(region, walker, clause, rises, rise);
  });
  if ((number + 1) % (1 << DECAY_BITS) == 0 && number < sweeps - (sweeps >> DECAY_BITS)) {
    in_groups(0, region.row.clauses, [&](u32 clause, bool is_in) {
      bool decays = is_in && region.weights[clause] == HARD;
      u32 amount = decays ? -(walker.weights[clause] >> DECAY_BITS & ~1u) : 0;
      add_weight(region, walker, clause, decays, amount);
    });
  }
  sync();
}

// Each walker has room for the largest region: so many slots and clauses.
extern "C" __global__ void __launch_bounds__(THREADS, 1) anneal(
    const Row* rows, const u32* fields, const u32* pair_starts, const Pair* pairs,
    const u32* occurrence_starts, const u32* occurrences, const u32* clause_starts,
    const u32* literals, const u32* weights, const u32* amounts, const u32* occurrence_amounts,
    const u32* bounds, const int* noise, i64* totals, u32* kept, u32 walkers, u32 tries, u32 slots,
    u32 clauses) {
  u32 in_block = threadIdx.x / TEAM, number = blockIdx.x * (blockDim.x / TEAM) + in_block;
  if (number >= walkers) return;
  Row row = rows[number / tries];
  Region region = {
      row,
      fields + row.first_slot,
      pair_starts + row.first_slot,
      pairs,
      occurrence_starts + 2 * row.first_slot,
      occurrences,
      clause_starts + row.first_clause,
      literals,
      weights + row.first_clause,
      amounts,
      occurrence_amounts,
      bounds + (LINEAR ? row.first_clause : 0)};
  u32 attempt = number % tries, *own = stage + in_block * (slots + 2 * clauses);
  Walker walker = {scramble(row.seed, attempt), 0, own, own + slots, own + slots + clauses};
  begin(region, walker);
#pragma unroll 1
  for (u32 done = 0; done < row.sweeps + QUENCH; ++done) {
    u32 cooled = (row.temperature << COOLING_BITS) - done * row.cooling;
    sweep(region, walker, noise, done < row.sweeps ? cooled >> COOLING_BITS : 0);
    weigh_hard_clauses(region, walker, done);
  }
  i64 gain = keep_parts(region, walker, kept, tries, attempt);
  if (lane() == 0) totals[2 * number] = gain, totals[2 * number + 1] = walker.flips;
}
