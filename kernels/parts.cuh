// Splitting a walker's change into parts, as gpuwalk/techniques/anneal/regions/parts.py does.

#include "linear.cuh"

constexpr u32 UNCHANGED = 0, CHANGED = 1, TAKEN = 2, KEPT = 3;

// It takes the place of a variable's field, so the list of a part needs no memory of its own.
struct Entry {
  u16 mark, member;
};

INLINE void note_clauses(const Region& region, Walker& walker, const Entry* entries) {
#pragma unroll 1
  for (u32 clause = lane(); clause < region.row.clauses; clause += TEAM) {
    if (is_constraint(region, clause)) {
      Slacks slacks = slacks_of(region, clause, [&](u32 own) { return entries[own].mark; });
      walker.tallies[clause] = slacks.staying < 0;
      walker.weights[clause] = PINNED * (slacks.after < 0);
      continue;
    }
    u32 stays = 0, before = 0, after = 0;
    for (u32 at = region.clause_starts[clause]; at < region.clause_starts[clause + 1]; ++at) {
      u32 literal = region.literals[at], has_changed = entries[literal >> 1].mark;
      u32 was_true = (region.fields[literal >> 1] ^ literal) & 1;
      stays |= was_true & ~has_changed, before |= was_true, after |= was_true ^ has_changed;
    }
    u32 weight = region.weights[clause] == HARD ? PINNED : region.weights[clause];
    walker.tallies[clause] = !stays, walker.weights[clause] = weight * (before - after);
  }
}

// No two lanes bring the same variable.
INLINE void take(Entry* entries, u32& size, u32 variable, bool is_brought) {
  bool is_new = is_brought && entries[variable].mark == CHANGED;
  u32 takers = ballot(is_new);
  if (is_new) entries[variable].mark = TAKEN, entries[size + rank_in(takers)].member = variable;
  size += __popc(takers);
  sync();
}

INLINE int direction(const Region& region, u32 variable) {
  return 1 - 2 * int(region.fields[variable] & 1);
}

INLINE i64 gather_part(const Region& region, Walker& walker, Entry* entries, u32 first, u32& size) {
  i64 loss = 0;
  take(entries, size, first, lane() == 0);
  for (u32 done = 0; done < size; ++done) {
    u32 variable = entries[done].member;
    int own = direction(region, variable);
    if (lane() == 0) loss += own * int(region.fields[variable] & ~1u);
    const u32* starts = region.pair_starts + variable;
    in_groups(starts[0], starts[1], [&](u32 at, bool is_in) {
      auto [partner, coupling] = is_in ? region.pairs[at] : Pair{0, 0};
      if (is_in && entries[partner].mark != UNCHANGED) {
        loss += own * direction(region, partner) * (int(coupling) >> 1);
      }
      take(entries, size, partner, is_in);
    });
    starts = region.occurrence_starts + 2 * variable;
    in_groups(starts[0], starts[2], [&](u32 at, bool is_in) {
      u32 clause = is_in ? region.occurrences[at] : 0;
      bool connects = is_in && walker.tallies[clause];
      if (connects) walker.tallies[clause] = 0, loss += int(walker.weights[clause]);
      each_literal(region, clause, connects, 0, [&](u32 literal, bool is_literal, u32) {
        take(entries, size, literal >> 1, is_literal);
      });
    });
  }
  return reduce(loss, TEAM, [](i64 a, i64 b) { return a + b; });
}

INLINE i64 keep_parts(const Region& region, Walker& walker, u32* kept, u32 tries, u32 attempt) {
  Entry* entries = (Entry*)walker.fields;
  in_groups(0, region.row.slots, [&](u32 variable, bool) {
    walker.fields[variable] = (walker.fields[variable] ^ region.fields[variable]) & CHANGED;
  });
  sync();
  note_clauses(region, walker, entries);
  sync();
  i64 gain = 0;
  in_groups(0, region.row.slots, [&](u32 variable, bool) {
    while (u32 changed = ballot(entries[variable].mark == CHANGED)) {
      u32 size = 0, first = variable - lane() + __ffs(changed) - 1;
      i64 loss = gather_part(region, walker, entries, first, size);
      if (loss < 0 || (loss == 0 && attempt == 0)) {
        gain -= loss;
        for (u32 at = lane(); at < size; at += TEAM) entries[entries[at].member].mark = KEPT;
      }
      sync();
    }
    u32 bits = ballot(entries[variable].mark == KEPT);
    if (lane() == 0) kept[(region.row.first_slot + variable) / TEAM * tries + attempt] = bits;
  });
  return gain;
}
