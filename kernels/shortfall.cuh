// Row weighting for constraints. gpuwalk/walk/cpu/rules/shortfall.py explains it.

#include "slack.cuh"

struct Shortfall {
  static constexpr u32 CHUNK = 4;  // A step can be long.
  static constexpr u32 RISE = 0, SWAPS = 1;
  static constexpr u32 MOST_RAISED = 256, HEAVIEST_BITS = 20, OWED_SHARE = 32;
  static_assert(TEAM == 32, "each lane draws one of the sample");

  // The best that a lane has seen. Of equal gains the older wins, and then the lower place.
  struct Best {
    i64 gain;
    u32 age, place = NONE, variable = NONE;

    INLINE void weigh(const Walker& walker, u32 other, i64 its_gain, u32 its_place, u32 tabu) {
      u32 its_age = walker.head.steps - walker.ages[other];
      if (its_age > tabu && (its_gain > gain || (its_gain == gain && its_age > age))) {
        *this = {its_gain, its_age, its_place, other};
      }
    }

    INLINE u32 of_team() const {
      u64 cost = variable == NONE ? ~0ull : ~(u64(gain) ^ 1ull << 63);
      u32 high = cost >> 32;
      bool leads = team_min(high) == high && variable != NONE;
      Ranked best = team_best(leads ? Ranked{u32(cost), ~age, place} : Ranked{});
      u32 winners = ballot(leads && place == best.place);
      return winners ? from_lane(variable, __ffs(winners) - 1) : NONE;
    }
  };

  static INLINE u32 best_gaining(Walker& walker, u32 tabu) {
    Head& head = walker.head;
    if (head.improving > TEAM) {
      Draws draws(walker);
      draws.keep(walker, TEAM);
      u32 variable = walker.improving[draws.below(head.improving)];
      i64 gain = Slack::gains(walker)[variable];
      Best best = {0, NONE};
      best.weigh(walker, variable, gain, lane(), tabu);
      if (2 * __popc(ballot(gain > 0)) > TEAM && (variable = best.of_team()) != NONE) {
        return variable;
      }
    }
    Best best = {0, NONE};
    u32 kept = 0;
#pragma unroll 1
    for (u32 first = 0; first < head.improving; first += TEAM) {
      u32 place = first + lane(), variable = 0;
      i64 gain = 0;
      if (place < head.improving) {
        variable = walker.improving[place], gain = Slack::gains(walker)[variable];
        best.weigh(walker, variable, gain, place, tabu);
        if (gain <= 0) walker.flagged[variable] = 0;
      }
      u32 staying = ballot(gain > 0);
      sync();
      if (gain > 0) walker.improving[kept + rank_in(staying)] = variable;
      kept += __popc(staying);
    }
    head.improving = kept;
    sync();
    return kept ? best.of_team() : NONE;
  }

  static INLINE u32
  best_mending(const Tables& tables, const Settings& settings, Walker& walker, u32 tabu) {
    Head& head = walker.head;
    u32 first = head.broken ? 0 : Slack::first_soft_place(tables);
    u32 row = walker.falsified[first + below(walker, head.broken ? head.broken : head.falsified)];
    note_use(tables, walker, row);
    bool heeds_gains = !chance(walker, settings.noise);
    Span span = clause_span(tables, row);
    Best best = {i64(1ull << 63), 0};
#pragma unroll 1
    for (u32 at = span.start + lane(); at < span.end; at += TEAM) {
      u32 literal = __ldg(tables.literals + at);
      if (is_true(walker, literal)) continue;
      best.weigh(walker, literal >> 1, heeds_gains ? Slack::gains(walker)[literal >> 1] : 0, at, tabu);
    }
    return best.of_team();
  }

  static INLINE void raise_weights(const Tables& tables, const Settings& settings, Walker& walker) {
    Head& head = walker.head;
    StoredHead& stored = *walker.stored;
    u32 first = head.broken > MOST_RAISED ? below(walker, head.broken - MOST_RAISED + 1) : 0;
    bool halves = false;
#pragma unroll 1
    for (u32 place = first; place < first + min(head.broken, MOST_RAISED); ++place) {
      u32 row = walker.falsified[place];
      i64 unit = __ldg(tables.units + row);
      halves |= Slack::raise_weight(tables, walker, row, unit) >> HEAVIEST_BITS >= unit;
    }
    if (Slack::soft_rows(tables) && (head.cost >= stored.cheapest || !head.broken)) {
      u32 owed = stored.owed + settings.table[RISE];
      if (owed > stored.multiplier / OWED_SHARE) {
        Slack::raise_multiplier(tables, walker, owed);
        owed = 0, halves |= stored.multiplier >> HEAVIEST_BITS > 0;
      }
      alone([&] { stored.owed = owed; });
    }
    if (halves && lane() == 0) stored.halving = 1;
    sync();
  }

  static INLINE void flip_keeping_record(const Tables& tables, Walker& walker, u32 variable) {
    Head& head = walker.head;
    u64 cost = head.cost;
    bool is_record = !head.broken && cost < walker.stored->cheapest;
    Slack::flip(tables, walker, 2 * variable + walker.values[variable]);
    if (is_record && (head.broken || head.cost > cost)) {
      copy_words(walker.snapshot, walker.values, (tables.variables + 3) / 4);
      alone([&] { walker.stored->cheapest = cost, walker.snapshot[variable] ^= 1; });
    }
  }

  // A step has up to three flips. They take turns in one loop, so that a flip's code comes once.
  template <class Layout>
  static INLINE bool step(const Tables& tables, const Settings& settings, Walker& walker) {
    if (walker.stored->halving) return false;
    enum { BEGINNING, TRYING, UNDOING, ESCAPING, ENDING } phase = BEGINNING;
    u32 tabu = 1 + below(walker, LONGEST_TABU), variable = NONE, first_age = 0;
    i64 first_gain = 0;
#pragma unroll 1
    while (true) {
      u32 age = walker.head.steps;
      if (phase == BEGINNING || phase == TRYING) {
        u32 best = best_gaining(walker, tabu);
        if (best != NONE && i64(u64(first_gain) + u64(Slack::gains(walker)[best])) > 0) {
          variable = best, phase = ENDING;
        } else if (phase == TRYING) {
          age = first_age, phase = UNDOING;
        } else {
          phase = settings.table[SWAPS] ? TRYING : ESCAPING;
        }
      }
      if (phase == TRYING || phase == ESCAPING) {
        if (phase == ESCAPING) raise_weights(tables, settings, walker);
        variable = best_mending(tables, settings, walker, tabu);
        if (variable == NONE && phase == ESCAPING) return true;
        if (variable == NONE) {
          phase = ESCAPING;
          continue;
        }
        first_gain = Slack::gains(walker)[variable], first_age = walker.ages[variable];
      }
      flip_keeping_record(tables, walker, variable);
      alone([&] { walker.ages[variable] = age; });
      if (phase == ENDING || phase == ESCAPING) return true;
      if (phase == UNDOING) phase = ESCAPING;
    }
  }
};
