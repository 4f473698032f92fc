// The rules that draw a falsified clause. gpuwalk/walk/cpu/rules explains each of them.

#include "common.cuh"

// As numbered in gpuwalk/walk/rules.py.
constexpr u32 FMS = 4, FRRT = 6, UNIFORM = 8;
constexpr u32 FROM_RANDOM = 2, FROM_BEST = 3;

constexpr u32 CERTAIN = 1u << 31;
constexpr u32 TABLE = 64;
constexpr int ANY = 0x7FFFFFFF;

struct Pick {
  u32 literal;  // NONE refuses the move.
  bool forced;
};

INLINE u32 random_literal(const Tables& tables, Walker& walker, Span span) {
  return tables.literals[span.start + below(walker, span.length())];
}

// Some literals of a clause, one in each lane. Lanes past `count` repeat the last literal.
struct Batch {
  u32 start, count, literal;
  int cost;  // The break count or, with RISES, the rise in falsified clauses.
};

template <class Layout>
INLINE Batch batch_at(const Tables& tables, Walker& walker, u32 start, u32 count) {
  u32 literal = tables.literals[start + min(lane(), count - 1)];
  return {start, count, literal, Layout::costs(tables, walker, literal, count)};
}

template <class Layout, class Visit>
INLINE void each_batch(const Tables& tables, Walker& walker, Span span, Visit visit) {
  u32 start = span.start;
#pragma unroll 1
  do {
    visit(batch_at<Layout>(tables, walker, start, min(span.end - start, u32(BATCH))));
  } while ((start += BATCH) < span.end);
}

// The lowest cost so far, with ties broken uniformly.
struct Lowest {
  int cost;
  u32 ties = 0, literal = NONE;

  INLINE void offer(Walker& walker, u32 candidate, int its_cost) {
    ties = ties * (its_cost >= cost) + (its_cost <= cost);
    if (below(walker, ties) == 0 && its_cost <= cost) literal = candidate;
    cost = min(cost, its_cost);
  }

  template <class Layout>
  INLINE void offer_all(const Tables& tables, Walker& walker, Span span) {
    each_batch<Layout>(tables, walker, span, [&](const Batch& batch) {
      for (u32 turn = 0; turn < batch.count; ++turn) {
        offer(walker, from_lane(batch.literal, turn), from_lane(batch.cost, turn));
      }
    });
  }
};

INLINE void note_flip(Walker& walker, u32 literal, u32 reason, bool ages) {
  alone([&] {
    set_value(walker, literal >> 1, ~literal & 1);
    if (ages) walker.ages[literal >> 1] = walker.head.steps + 1;
    if (walker.reasons) {
      walker.reasons[literal & ~1u] = reason;
      walker.reasons[literal | 1] = walker.head.steps;
    }
  });
}

template <class Rule, bool AGES = false>
struct Focused {
  static constexpr u32 CHUNK = 32;  // Steps between two looks at whether the launch should end.

  template <class Layout>
  static INLINE bool step(const Tables& tables, const Settings& settings, Walker& walker) {
    Drawn found = Layout::draw(tables, walker);
    if (found.clause == NONE) return false;
    note_use(tables, walker, found.clause);
    Pick pick = Rule::template pick<Layout>(tables, settings, walker, found.span);
    if (pick.literal != NONE) {
      Layout::flip(tables, walker, pick.literal);
      note_flip(walker, pick.literal, pick.forced ? found.clause : NONE, AGES);
    }
    return true;
  }
};

#define PICK               \
  template <class Layout>  \
  static INLINE Pick pick( \
      const Tables& tables, const Settings& settings, Walker& walker, Span span)

struct Walksat : Focused<Walksat> {
  PICK {
    u32 coin = next_random(walker) >> 1;
    bool noisy = coin < settings.noise, noisy_at_zero = coin < settings.zero_noise;
    if (!(noisy && noisy_at_zero)) {
      Lowest lowest = {noisy ? 0 : ANY};
      lowest.offer_all<Layout>(tables, walker, span);
      if (lowest.literal != NONE && !(noisy_at_zero && lowest.cost == 0)) {
        walker.head.zero_breaks += lowest.cost == 0;
        return {lowest.literal, true};
      }
    }
    return {random_literal(tables, walker, span), false};
  }
};

struct Greedy : Focused<Greedy> {
  PICK {
    if (chance(walker, settings.noise)) return {random_literal(tables, walker, span), false};
    Lowest lowest = {ANY};
    lowest.offer_all<Layout>(tables, walker, span);
    return {lowest.literal, true};
  }
};

struct Random : Focused<Random> {
  PICK { return {random_literal(tables, walker, span), false}; }
};

struct Probsat : Focused<Probsat> {
  PICK {
    u32 choice = 0, total = 0;
    each_batch<Layout>(tables, walker, span, [&](const Batch& batch) {
      u32 random = draw_for_batch(walker, batch.count);
      u32 weight = lane() < batch.count ? settings.table[min(u32(batch.cost), TABLE - 1)] : 0;
      u32 through = total + running_sum(weight, BATCH);
      u32 replacing = ballot(__umulhi(random, through) < weight);
      u32 last = from_lane(batch.literal, 31 - __clz(replacing | 1));
      if (replacing) choice = last;
      total = from_lane(through, BATCH - 1);
    });
    return {choice, true};
  }
};

struct Metropolis : Focused<Metropolis> {
  PICK {
    Batch batch = batch_at<Layout>(tables, walker, span.start + below(walker, span.length()), 1);
    int rise = from_lane(batch.cost, 0);
    bool accept;
    if (settings.rule == FRRT) {
      accept = i64(walker.head.falsified) + rise <= i64(walker.head.record) + settings.noise;
    } else if (settings.rule == FMS) {
      accept = chance(walker, settings.table[min(max(rise, 0), int(TABLE - 1))]);
    } else {
      accept = chance(walker, settings.noise) || rise <= 0;
    }
    return {accept ? batch.literal : NONE, rise <= 0};
  }
};

struct Novelty : Focused<Novelty, true> {
  PICK {
    if (chance(walker, CERTAIN / 100)) return {random_literal(tables, walker, span), false};
    Ranked first, second;  // Among the lane's literals.
    u32 youngest = NONE;
    each_batch<Layout>(tables, walker, span, [&](const Batch& batch) {
      u32 age = u32(walker.head.steps) - walker.ages[batch.literal >> 1];
      youngest = min(youngest, age);
      if (lane() >= batch.count) return;
      Ranked entry = {batch.cost + CERTAIN, ~age, batch.start + lane()};
      if (entry.beats(first)) {
        second = first, first = entry;
      } else if (entry.beats(second)) {
        second = entry;
      }
    });
    Ranked best = team_best(first);
    if (chance(walker, settings.noise) && span.length() > 1 && ~best.youth == team_min(youngest)) {
      best = team_best(first.place == best.place ? second : first);
    }
    return {tables.literals[best.place], true};
  }
};

struct Uniform {
  static constexpr u32 CHUNK = 32;

  template <class Layout>
  static INLINE bool step(const Tables& tables, const Settings&, Walker& walker) {
    Drawn found = Layout::draw(tables, walker);
    u32 clause = found.clause;
    if (clause == NONE) return false;
    note_use(tables, walker, clause);
    Span span = found.span;
    u32 choice = NONE, unset = 0;
    for (u32 at = span.start; at < span.end; ++at) {
      u32 literal = tables.literals[at];
      if (walker.values[literal >> 1] == UNSET && below(walker, ++unset) == 0) choice = literal;
    }
    if (unset) {
      Layout::satisfy(tables, walker, choice);
      note_flip(walker, choice, unset == 1 ? clause : NONE, false);
    } else {
      choice = random_literal(tables, walker, span);
      Layout::unsatisfy(tables, walker, choice ^ 1);
      alone([&] { set_value(walker, choice >> 1, UNSET); });
    }
    return true;
  }
};
