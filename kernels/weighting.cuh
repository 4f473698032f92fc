// Clause weighting for MaxSAT. gpuwalk/walk/cpu/rules/weighting.py explains it.

#include "rules.cuh"
#include "soft.cuh"

struct Weighting {
  static constexpr u32 CHUNK = 8;  // A step can be long.
  static constexpr u32 RISE = 0, MOST_MULTIPLIER = 1, BUMP = 2, CARELESS = 3;
  static constexpr u32 MULTIPLIER_BITS = 16, CANDIDATES = 64, OWED_SHARE = 32;

  // Each lane adds to the weight of its clause, or has NONE.
  static INLINE void add_weights(const Tables& tables, Walker& walker, u32 clause, int amount) {
    TrueLiterals found = {2, 0};
    sync();
    int weight = clause == NONE ? 0 : walker.weights[clause];
    bool is_full = (weight & (SUNK - 1)) >= HEAVIEST;
    if (clause != NONE && !is_full) {
      walker.weights[clause] = weight + amount;
      found = true_literals(tables, walker, clause);
    }
    if (ballot(is_full)) alone([&] { walker.stored->halving = 1; });
    pass_weights(tables, walker, clause, found, amount, false);
  }

  // Return false if it has paused.
  static INLINE bool raise_multiplier(
      const Tables& tables, const Settings& settings, Walker& walker, Passes& passes) {
    if (passes.stage > MULTIPLYING) return true;
    StoredHead& stored = *walker.stored;
    u32 owed = stored.owed + settings.table[RISE], due = owed >> MULTIPLIER_BITS;
    if (due <= stored.multiplier / OWED_SHARE) due = 0;
    u32 end = due ? Soft::soft_clauses(tables) : 0;
    bool ended = passes.go_over(walker, MULTIPLYING, end, [&](u32 first) {
      u32 soft = first + lane();
      int base = soft < end ? tables.base_weights[soft] : 0;
      add_weights(tables, walker, soft < end ? tables.first_soft + soft : NONE, due * base);
      return TEAM;
    });
    if (!ended) return false;
    alone([&] {
      stored.multiplier += due, stored.owed = owed - (due << MULTIPLIER_BITS);
      if (due && stored.multiplier > settings.table[MOST_MULTIPLIER]) stored.halving = 1;
    });
    return true;
  }

  static INLINE u32 best_literal(const Tables& tables, Walker& walker, Span span) {
    Ranked best;
    sync();
#pragma unroll 1
    for (u32 at = span.start + lane(); at < span.end; at += TEAM) {
      u32 variable = tables.literals[at] >> 1;
      u32 cost = u32(ANY) - u32(walker.scores[variable]);
      Ranked entry = {cost, ~u32(walker.head.steps - walker.ages[variable]), at};
      if (best.place == NONE || entry.beats(best)) best = entry;
    }
    return tables.literals[team_best(best).place];
  }

  // Return NONE if it has paused.
  static INLINE u32 escape(const Tables& tables, const Settings& settings, Walker& walker) {
    Head& head = walker.head;
    Passes passes(walker);
    if (!drop_satisfied(tables, walker, passes)) return NONE;
    sync();
    bool ended = passes.go_over(walker, RAISING, head.listed, [&](u32 first) {
      u32 place = first + lane();
      u32 clause = place < head.listed ? walker.falsified[place] : NONE;
      add_weights(tables, walker, clause, BASE_WEIGHT);
      return TEAM;
    });
    if (!ended) return NONE;
    bool rises = head.cost >= walker.stored->cheapest || !head.broken;
    if (rises && !raise_multiplier(tables, settings, walker, passes)) return NONE;
    u32 clause;
    if (head.broken) {
      clause = walker.falsified[below(walker, head.listed)];
    } else {
      clause = Soft::draw_soft(tables, walker, passes);
      if (clause == NONE) return NONE;
      int bump = tables.base_weights[clause - tables.first_soft] * settings.table[BUMP];
      add_weights(tables, walker, lane() ? NONE : clause, bump);
    }
    Span span = clause_span(tables, clause);
    if (chance(walker, settings.noise)) return random_literal(tables, walker, span);
    return best_literal(tables, walker, span);
  }

  static INLINE void flip_keeping_record(const Tables& tables, Walker& walker, u32 literal) {
    Head& head = walker.head;
    u64 cost = head.cost;
    bool is_record = !head.broken && cost < walker.stored->cheapest;
    Soft::flip(tables, walker, literal);
    if (is_record && (head.broken || head.cost > cost)) {
      alone([&] { walker.stored->cheapest = cost; });
      copy_words(walker.snapshot, walker.values, (tables.variables + 3) / 4);
    }
    note_flip(walker, literal, NONE, true);
  }

  template <class Layout>
  static INLINE bool step(const Tables& tables, const Settings& settings, Walker& walker) {
    Head& head = walker.head;
    if (!head.paused && walker.stored->halving) return false;
    u32 first = head.improving > CANDIDATES ? head.improving - CANDIDATES : 0;
    u32 variable = head.paused ? NONE : best_variable<CANDIDATES>(walker), literal;
    if (variable != NONE) {
      if (chance(walker, settings.table[CARELESS])) {
        sync();
        variable = walker.improving[first + below(walker, head.improving - first)];
      }
      literal = 2 * variable + is_true(walker, 2 * variable);
    } else if (head.improving && !head.paused) {
      return true;
    } else {
      literal = escape(tables, settings, walker);
      if (literal == NONE) return true;
    }
    flip_keeping_record(tables, walker, literal);
    return true;
  }
};
