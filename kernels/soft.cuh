// The weighted layout for a formula with soft clauses. gpuwalk/walk/cpu/soft.py explains it.

#include "weighted.cuh"

constexpr int BASE_WEIGHT = 1 << 8;

struct Soft : Weighted {
  static INLINE void load(Walker& walker) {
    Weighted::load(walker);
    const StoredHead& stored = *walker.stored;
    walker.head.queued = stored.queued, walker.head.broken = stored.broken;
    walker.head.cost = stored.cost;
  }

  static INLINE void store(Walker& walker) {
    alone([&] {
      walker.stored->broken = walker.head.broken, walker.stored->cost = walker.head.cost;
    });
  }

  static INLINE void begin_count(const Tables&, Walker& walker) {
    walker.head.broken = 0, walker.head.cost = 0;
  }

  static INLINE u32 soft_clauses(const Tables& tables) {
    return tables.first_learned - tables.first_soft;
  }

  static INLINE bool has_cost(const Tables& tables, u32 clause) {
    return clause - tables.first_soft < soft_clauses(tables);
  }

  static INLINE u32* soft_list(const Tables& tables, Walker& walker) {
    return walker.falsified + (tables.clauses - soft_clauses(tables)) + 1;
  }

  // There is always room.
  static INLINE bool list(
      const Tables& tables, Walker& walker, u32 clause, bool joins, u32 = NONE) {
    bool is_soft = has_cost(tables, clause);
    append(walker.falsified, walker.head.listed, clause, joins && !is_soft);
    append(soft_list(tables, walker), walker.head.queued, clause, joins && is_soft);
    return joins;
  }

  // Each lane's clause may have been falsified, with a `change` of 1, or satisfied, with -1.
  static INLINE void tally(const Tables& tables, Walker& walker, u32 clause, int change) {
    if (!ballot(change)) return;
    bool is_soft = has_cost(tables, clause);
    u64 cost = change && is_soft ? tables.costs[clause - tables.first_soft] * u64(i64(change)) : 0;
    walker.head.cost += reduce(cost, TEAM, [](u64 a, u64 b) { return a + b; });
    walker.head.broken += team_sum(is_soft ? 0 : change);
  }

  static INLINE void count_clause(const Tables& tables, Walker& walker, u32 clause) {
    TrueLiterals found = store_count<Soft>(tables, walker, clause);
    tally(tables, walker, clause, !found.count);
    int weight = BASE_WEIGHT;
    if (clause < tables.first_learned) {
      if (has_cost(tables, clause)) weight = tables.base_weights[clause - tables.first_soft];
      if (walker.stored->origin == KEEP) {
        weight = max((walker.weights[clause] & (SUNK - 1)) >> walker.stored->halving, weight);
      }
    }
    set_weight(tables, walker, clause, found, weight);
  }

  static INLINE void finish_count(const Tables& tables, Walker& walker) {
    Weighted::finish_count(tables, walker);
    StoredHead& stored = *walker.stored;
    alone([&] {
      stored.multiplier = stored.origin == KEEP ? stored.multiplier >> stored.halving : 0;
      stored.owed = stored.halving = stored.best = 0;
    });
  }

  static INLINE void flip(const Tables& tables, Walker& walker, u32 literal) {
    flip_weights<Soft>(tables, walker, literal, [&](const Change& change) {
      tally(tables, walker, change.clause, change.others.count ? 0 : change.gains ? -1 : 1);
    });
  }

  // Nearly all of the list may be stale. Return NONE if it has paused.
  static INLINE u32 draw_soft(const Tables& tables, Walker& walker, Passes& passes) {
    u32* list = soft_list(tables, walker);
    while (passes.take_turn(walker, DRAWING)) {
      u32 place = below(walker, walker.head.queued), clause = list[place];
      if (walker.weights[clause] < 0) return clause;
      u32 last = list[--walker.head.queued];
      alone([&] { list[place] = last, unmark(tables, walker, clause); });
    }
    return NONE;
  }
};
