// The weighted layout: a weight per clause and a gain per variable.
//
// The order in which gains turn positive is part of the walk. So lanes change gains together, and
// then work out which of them one thread would have seen turn.

#include "listed.cuh"
#include "passes.cuh"

constexpr int FIRST_WEIGHT = 1 << 12;
constexpr int HEAVIEST = 1 << 24;
constexpr int SUNK = 1 << 30;

// Each lane adds to the gain of its variable, or has NONE. No fall may come after a rise. `repeats`
// says that several lanes may have the same variable.
INLINE void add_gains(Walker& walker, u32 variable, int amount, bool is_rise, bool repeats) {
  sync();
  if (variable != NONE) team_add(walker.scores + variable, amount);
  sync();
  int gain = variable != NONE && is_rise && !walker.flagged[variable] ? walker.scores[variable] : 0;
  bool turns = gain > 0;
  u32 turning = ballot(turns);
  if (!turning) return;
  each_lane(repeats && turning & (turning - 1) ? turning : 0, [&](u32 turn) {
    bool same = variable == from_lane(variable, turn) && turns;
    int later = team_sum(same && lane() > turn ? amount : 0);
    if (same && (gain > later ? lane() > turn : lane() == turn)) turns = false;
  });
  append(walker.improving, walker.head.improving, variable, turns);
  if (turns) walker.flagged[variable] = 1;
}

// Add to the gain of every variable of a clause.
INLINE void add_to_all(const Tables& tables, Walker& walker, Span span, int amount, bool is_rise) {
#pragma unroll 1
  for (u32 first = span.start; first < span.end; first += TEAM) {
    u32 variable = first + lane() < span.end ? tables.literals[first + lane()] >> 1 : NONE;
    add_gains(walker, variable, amount, is_rise, false);
  }
}

INLINE Span from_lane(Span span, u32 source) {
  return {from_lane(span.start, source), from_lane(span.end, source)};
}

// Pass the weight of each lane's clause on, in the order of the lanes. With `rises`, to a gain.
//
// A clause that has one true literal among `found` changes that variable. One that has none changes
// all its variables, the other way.
INLINE void pass_weights(
    const Tables& tables, Walker& walker, u32 clause, TrueLiterals found, int weight, bool rises) {
  Span span = found.count ? Span{0, 0} : clause_span(tables, clause);
  int amount = rises ? weight : -weight;
  u32 singles = ballot(found.count == 1), wholes = ballot(!found.count), rising = ballot(rises);
  while (singles | wholes) {
    u32 next = wholes & -wholes, before = singles & (next - 1);
    if (before)
      add_gains(walker, before >> lane() & 1 ? found.variables : NONE, amount, rises, true);
    if (next) {
      u32 turn = __ffs(next) - 1;
      add_to_all(tables, walker, from_lane(span, turn), -from_lane(amount, turn), !(rising & next));
    }
    singles ^= before, wholes ^= next;
  }
}

template <u32 CANDIDATES>
INLINE u32 best_variable(Walker& walker) {
  u32 end = walker.head.improving, start = end > CANDIDATES ? end - CANDIDATES : 0, own = NONE;
  Ranked best;
  walker.head.improving = start;
#pragma unroll 1
  for (u32 first = start; first < end; first += TEAM) {
    u32 place = first + lane(), variable = place < end ? walker.improving[place] : NONE;
    int gain = variable == NONE ? 0 : walker.scores[variable];
    if (gain > 0) {
      Ranked entry = {~u32(gain), ~u32(walker.head.steps - walker.ages[variable]), place - start};
      if (entry.beats(best)) best = entry, own = variable;
    } else if (variable != NONE) {
      walker.flagged[variable] = 0;
    }
    sync();
    append(walker.improving, walker.head.improving, variable, gain > 0);
  }
  return walker.head.improving == start ? NONE : from_lane(own, team_best(best).place % TEAM);
}

// This is the first pass of a long step. Return false if it has paused.
INLINE bool drop_satisfied(const Tables& tables, Walker& walker, Passes& passes) {
  if (passes.stage > DROPPING) return true;
  u32 end = walker.head.listed;
  bool ended = passes.go_over(walker, DROPPING, end, [&](u32 first) {
    u32 clause = first + lane() < end ? walker.falsified[first + lane()] : NONE;
    bool stays = clause != NONE && walker.weights[clause] < 0;
    if (clause != NONE && !stays) unmark(tables, walker, clause);
    sync();
    append(walker.falsified, passes.kept, clause, stays);
    return TEAM;
  });
  if (ended) walker.head.listed = passes.kept, passes.kept = 0;
  return ended;
}

struct Weighted : Listed {
  static INLINE void load(Walker& walker) {
    Listed::load(walker);
    walker.head.improving = walker.stored->improving;
    walker.head.paused = walker.stored->stage;
  }

  static INLINE void count_variable(const Tables& tables, Walker& walker, u32 variable) {
    if (variable == NONE) return;
    walker.scores[variable] = 0;
    walker.flagged[variable] = tables.fixed[variable] != UNSET;
  }

  static INLINE void count_clause(const Tables& tables, Walker& walker, u32 clause) {
    TrueLiterals found = store_count(tables, walker, clause);
    bool kept = walker.stored->origin == KEEP && walker.head.steps && clause < tables.first_learned;
    int weight = kept ? walker.weights[clause] & (SUNK - 1) : FIRST_WEIGHT;
    set_weight(tables, walker, clause, found, weight);
  }

  static INLINE void set_weight(
      const Tables& tables, Walker& walker, u32 clause, TrueLiterals found, int weight) {
    if (clause < tables.clauses) walker.weights[clause] = found.count ? weight : weight - SUNK;
    pass_weights(tables, walker, clause, found, weight, false);
  }

  static INLINE void finish_count(const Tables& tables, Walker& walker) {
    for (u32 place = lane(); place < GROUP; place += TEAM) {
      walker.weights[tables.clauses + place] = -SUNK;
    }
  }

  static INLINE void flip(const Tables& tables, Walker& walker, u32 literal) {
    flip_weights<Listed>(tables, walker, literal, [](const Change&) {});
  }

  template <class Lists, class Visit>
  static INLINE void flip_weights(const Tables& tables, Walker& walker, u32 literal, Visit visit) {
    int gain = walker.scores[literal >> 1];
    flip_counts<Lists>(tables, walker, literal, [&](const Change& change) {
      int weight = change.others.count < 2 ? walker.weights[change.clause] & (SUNK - 1) : 0;
      if (!change.others.count)
        walker.weights[change.clause] = change.gains ? weight : weight - SUNK;
      pass_weights(tables, walker, change.clause, change.others, weight, change.gains);
      visit(change);
    });
    alone([&] { walker.scores[literal >> 1] = -gain; });
  }
};
