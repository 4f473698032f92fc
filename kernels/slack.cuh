// The layout for constraints. gpuwalk/walk/cpu/slack.py explains it. A walker has a whole warp.
//
// A lane stands for a row while a flip changes slacks. Then all lanes go through the terms of one
// row after another, so the lists get the CPU's order, and no two lanes add to one gain.

#include "common.cuh"

constexpr u32 LONGEST_TABU = 4;

struct alignas(16) RowState {
  i64 slack, weight;
};

struct Slack {
  static constexpr bool COUNTS_BY_CLAUSE = true;

  // On a card these two take the places of the counts and the scores.
  static INLINE RowState* states(const Walker& walker) { return (RowState*)walker.counts; }

  static INLINE i64* gains(const Walker& walker) { return (i64*)walker.scores; }

  static INLINE u32 soft_rows(const Tables& tables) {
    return tables.first_learned - tables.first_soft;
  }

  static INLINE bool is_soft(const Tables& tables, u32 row) {
    return row - tables.first_soft < soft_rows(tables);
  }

  static INLINE u32 first_soft_place(const Tables& tables) {
    return tables.clauses - soft_rows(tables);
  }

  static INLINE u32 end_of_list(const Tables& tables, const Head& head, bool of_soft) {
    return of_soft ? first_soft_place(tables) + head.falsified - head.broken : head.broken;
  }

  static INLINE void load(Walker& walker) {
    const StoredHead& stored = *walker.stored;
    walker.head.improving = stored.improving, walker.head.broken = stored.broken;
    walker.head.cost = stored.cost;
  }

  static INLINE void store(Walker& walker) {
    alone([&] {
      walker.stored->broken = walker.head.broken, walker.stored->cost = walker.head.cost;
    });
  }

  static INLINE void note_violated(const Tables& tables, Walker& walker, u32 row) {
    Head& head = walker.head;
    bool soft = is_soft(tables, row);
    u32 place = end_of_list(tables, head, soft);
    if (lane() == 0) walker.falsified[place] = row, walker.falsified[tables.clauses + row] = place;
    head.falsified += 1, head.broken += !soft;
    if (soft) head.cost += tables.costs[row - tables.first_soft];
  }

  static INLINE void note_satisfied(const Tables& tables, Walker& walker, u32 row) {
    Head& head = walker.head;
    bool soft = is_soft(tables, row);
    head.falsified -= 1, head.broken -= !soft;
    if (soft) head.cost -= tables.costs[row - tables.first_soft];
    if (lane() == 0) {
      u32 last = walker.falsified[end_of_list(tables, head, soft)];
      u32 place = walker.falsified[tables.clauses + row];
      walker.falsified[place] = last, walker.falsified[tables.clauses + last] = place;
    }
  }

  static INLINE i64 saving(u32 truth, i64 amount, i64 slack, u32 shift) {
    i64 size = truth ? amount - min(max(slack, 0ll), amount) : min(max(-slack, 0ll), amount);
    return truth ? -size >> shift : -(-size >> shift);
  }

  // Sums may wrap round, as the CPU's do.
  static INLINE i64 times(i64 first, i64 second) { return u64(first) * u64(second); }

  static INLINE i64 whole_gain(const Tables& tables, const Walker& walker, u32 variable) {
    u64 gain = gains(walker)[variable];
#pragma unroll 1
    for (u32 literal = 2 * variable; tables.global_rows && literal < 2 * variable + 2; ++literal) {
      Span span = occurrence_span(tables, literal);
#pragma unroll 1
      for (u32 at = span.start; at < span.end; ++at) {
        u32 row = __ldg(tables.occurrences + at);
        if (row >= tables.global_rows) break;
        RowState state = states(walker)[row];
        i64 amount = __ldg(tables.occurrence_amounts + at);
        u32 shift = __ldg(tables.shifts + row);
        gain += times(state.weight, saving(is_true(walker, literal), amount, state.slack, shift));
      }
    }
    return gain;
  }

  // Each lane may bring a variable.
  static INLINE void add_gains(Walker& walker, u32 variable, bool is_brought, i64 amount) {
    bool joins = false;
    if (is_brought) {
      u32 is_flagged = walker.flagged[variable];
      i64 gain = gains(walker)[variable] = u64(gains(walker)[variable]) + u64(amount);
      joins = gain > 0 && !is_flagged;
    }
    u32 joining = ballot(joins);
    if (joins) {
      walker.improving[walker.head.improving + rank_in(joining)] = variable;
      walker.flagged[variable] = 1;
    }
    walker.head.improving += __popc(joining);
  }

  // `change` gets a term's place and truth, and returns what to add to its variable's gain.
  template <class Change>
  static INLINE void add_to_terms(const Tables& tables, Walker& walker, Span span, Change change) {
#pragma unroll 1
    for (u32 first = span.start; first < span.end; first += TEAM) {
      u32 at = min(first + lane(), span.end - 1), literal = __ldg(tables.literals + at);
      i64 amount = first + lane() < span.end ? change(at, literal, is_true(walker, literal)) : 0;
      add_gains(walker, literal >> 1, amount, amount);
    }
    sync();
  }

  static INLINE void tell_terms(
      const Tables& tables, Walker& walker, u32 row, Span span, bool is_count, i64 old,
      RowState now) {
    u32 moved = min(old, now.slack) >= 0;  // The truth of the terms that a count's change is for.
    i64 step = (old < now.slack) == moved ? now.weight : -now.weight;
    if (row < tables.global_rows) return;
    if (is_soft(tables, row)) {
      if (span.length() == 1) return;
      u32 multiplier = walker.stored->multiplier;
      add_to_terms(tables, walker, span, [&](u32, u32 literal, u32 truth) {
        if (truth == moved) gains(walker)[tables.variables + (literal >> 1)] += step;
        return truth == moved ? times(step, multiplier) : 0;
      });
    } else if (is_count) {
      add_to_terms(
          tables, walker, span, [&](u32, u32, u32 truth) { return truth == moved ? step : 0; });
    } else {
      u32 shift = __ldg(tables.shifts + row);
      add_to_terms(tables, walker, span, [&](u32 at, u32, u32 truth) {
        i64 amount = __ldg(tables.amounts + at);
        i64 change = saving(truth, amount, now.slack, shift) - saving(truth, amount, old, shift);
        return times(now.weight, change);
      });
    }
  }

  static INLINE void flip(const Tables& tables, Walker& walker, u32 literal) {
    u32 variable = literal >> 1;
    const u32* starts = tables.occurrence_starts + 2 * variable;
    u32 start = __ldg(starts), middle = __ldg(starts + 1), end = __ldg(starts + 2);
    i64 *own = gains(walker) + variable, gain = *own;
    i64 soft_gain = soft_rows(tables) ? own[tables.variables] : 0;
    alone([&] { walker.values[variable] = ~literal & 1; });
#pragma unroll 1
    for (u32 first = start; first < end; first += TEAM) {
      u32 at = min(first + lane(), end - 1), row = __ldg(tables.occurrences + at);
      i64 amount = __ldg(tables.occurrence_amounts + at), heaviest = __ldg(tables.heaviest + row);
      Span span = {__ldg(tables.starts + row), __ldg(tables.starts + row + 1)};
      bool is_in = first + lane() < end;
      RowState was = is_in ? states(walker)[row] : RowState{0, 0};
      i64 slack = was.slack + ((at >= middle) == (literal & 1) ? amount : -amount);
      if (is_in) states(walker)[row].slack = slack;
      bool matters = is_in && max(min(was.slack, slack), -max(was.slack, slack)) < heaviest;
      u32 counts = ballot(heaviest == 1);
      each_lane(ballot(matters), [&](u32 source) {
        u32 its_row = from_lane(row, source);
        Span its_span = {from_lane(span.start, source), from_lane(span.end, source)};
        i64 old = from_lane(was.slack, source);
        RowState now = {from_lane(slack, source), from_lane(was.weight, source)};
        tell_terms(tables, walker, its_row, its_span, counts >> source & 1, old, now);
        if (now.slack < 0 && old >= 0) note_violated(tables, walker, its_row);
        if (now.slack >= 0 && old < 0) note_satisfied(tables, walker, its_row);
      });
    }
    if (lane() == 0) *own = 0;
    if (lane() == 0 && soft_rows(tables)) own[tables.variables] = -soft_gain;
    add_gains(walker, variable, lane() == 0, -u64(gain));
    sync();
  }

  // Return the new weight.
  static INLINE i64 raise_weight(const Tables& tables, Walker& walker, u32 row, i64 unit) {
    RowState state = states(walker)[row];
    bool is_count = __ldg(tables.heaviest + row) == 1;
    u32 shift = __ldg(tables.shifts + row);
    Span span = row < tables.global_rows ? Span{0, 0} : clause_span(tables, row);
    add_to_terms(tables, walker, span, [&](u32 at, u32, u32 truth) {
      if (is_count) return truth ? -unit : unit;
      return times(unit, saving(truth, __ldg(tables.amounts + at), state.slack, shift));
    });
    if (lane() == 0) states(walker)[row].weight = state.weight + unit;
    return state.weight + unit;
  }

  static INLINE void raise_multiplier(const Tables& tables, Walker& walker, u32 rise) {
    alone([&] { walker.stored->multiplier += rise; });
#pragma unroll 1
    for (u32 first = 0; first < tables.variables; first += TEAM) {
      u32 variable = first + lane();
      bool is_in = variable < tables.variables;
      i64 soft_gain = is_in && rise ? gains(walker)[tables.variables + variable] : 0;
      add_gains(walker, variable, is_in, times(rise, soft_gain));
    }
    sync();
  }

  static INLINE void begin_count(const Tables&, Walker& walker) {
    walker.head.broken = 0, walker.head.cost = 0;
  }

  static INLINE void count_variable(const Tables& tables, Walker& walker, u32 variable) {
    if (variable == NONE) return;
    gains(walker)[variable] = walker.flagged[variable] = 0;
    if (soft_rows(tables)) gains(walker)[tables.variables + variable] = 0;
    if (walker.stored->origin != KEEP) walker.ages[variable] = walker.head.steps - LONGEST_TABU - 1;
  }

  // One lane counts a row, or all do together.
  template <u32 LANES>
  static INLINE i64 count_row(const Tables& tables, Walker& walker, u32 row) {
    Span span = clause_span(tables, row);
    u32 start = span.start + (LANES > 1 ? lane() : 0);
    i64 slack = 0, weight = tables.units[row];
    for (u32 at = start; at < span.end; at += LANES) {
      slack += is_true(walker, tables.literals[at]) ? tables.amounts[at] : 0;
    }
    slack = reduce(slack, LANES, [](i64 a, i64 b) { return a + b; }) - tables.bounds[row];
    if (is_private(tables, row) && tables.sources[row - tables.first_learned] != walker.number) {
      slack += 2;
    }
    bool soft = is_soft(tables, row);
    if (walker.stored->origin == KEEP && row < tables.first_learned && !soft) {
      weight = max(states(walker)[row].weight >> walker.stored->halving, weight);
    }
    if (LANES > 1) sync();
    if (LANES == 1 || lane() == 0) states(walker)[row] = {slack, weight};
    u64* own = (u64*)gains(walker) + (soft ? tables.variables : 0);
    bool has_gains = slack < tables.heaviest[row] && row >= tables.global_rows;
    for (u32 at = start; at < span.end && has_gains; at += LANES) {
      u32 literal = tables.literals[at];
      i64 size = saving(is_true(walker, literal), tables.amounts[at], slack, tables.shifts[row]);
      if (size) atomicAdd(own + (literal >> 1), u64(times(weight, size)));
    }
    return slack;
  }

  static INLINE void count_clause(const Tables& tables, Walker& walker, u32 row) {
    bool is_in = row < tables.clauses, is_long = is_in && clause_span(tables, row).length() > TEAM;
    bool is_violated = is_in && !is_long && count_row<1>(tables, walker, row) < 0;
    each_lane(ballot(is_long), [&](u32 source) {
      bool its_verdict = count_row<TEAM>(tables, walker, from_lane(row, source)) < 0;
      if (lane() == source) is_violated = its_verdict;
    });
    each_lane(ballot(is_violated), [&](u32 source) {
      note_violated(tables, walker, from_lane(row, source));
    });
  }

  static INLINE void finish_count(const Tables& tables, Walker& walker) {
    StoredHead& stored = *walker.stored;
    u32 multiplier = stored.origin == KEEP ? stored.multiplier >> stored.halving : 0;
    alone([&] {
      stored.multiplier = stored.owed = stored.halving = 0;
      if (soft_rows(tables)) stored.best = 0;
    });
    raise_multiplier(tables, walker, multiplier);
  }
};
