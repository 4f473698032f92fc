// Row weighting for constraints. gpuwalk/walk/cpu/rules/shortfall.py explains it.

#include "slack.cuh"

struct Shortfall {
  static constexpr u32 CHUNK = 4;  // A step can be long.
  static constexpr u32 RISE = 0, SWAPS = 1;
  static constexpr u32 STRETCH = 128, MOST_RAISED = 256, HEAVIEST_BITS = 20, OWED_SHARE = 32;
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

  static INLINE Best best_listed(const Tables& tables, Walker& walker, u32 tabu) {
    Head& head = walker.head;
    if (head.improving > TEAM) {
      Draws draws(walker);
      draws.keep(walker, TEAM);
      u32 variable = walker.improving[draws.below(head.improving)];
      u32 gaining = __popc(ballot(Slack::gains(walker)[variable] > 0));
      Best best = {0, NONE};
      best.weigh(walker, variable, Slack::whole_gain(tables, walker, variable), lane(), tabu);
      if (2 * gaining > TEAM && (tables.global_rows || ballot(best.variable != NONE))) return best;
    }
    Best best = {0, NONE};
    u32 kept = 0;
#pragma unroll 1
    for (u32 first = 0; first < head.improving; first += TEAM) {
      u32 place = first + lane(), variable = 0;
      bool stays = false;
      if (place < head.improving) {
        variable = walker.improving[place], stays = Slack::gains(walker)[variable] > 0;
        best.weigh(walker, variable, Slack::whole_gain(tables, walker, variable), place, tabu);
        if (!stays) walker.flagged[variable] = 0;
      }
      u32 staying = ballot(stays);
      sync();
      if (stays) walker.improving[kept + rank_in(staying)] = variable;
      kept += __popc(staying);
    }
    head.improving = kept;
    sync();
    return best;
  }

  // Their places come after those of any list.
  static INLINE void weigh_false_terms(
      const Tables& tables, Walker& walker, u32 row, Best& best, bool heeds_gains, u32 tabu) {
    Span span = clause_span(tables, row);
    bool is_global = row < tables.global_rows;
    u32 length = span.length(), offset = is_global ? below(walker, length) : 0, found = 0;
#pragma unroll 1
    for (u32 first = 0; first < length && found < STRETCH; first += TEAM) {
      u32 seen = first + lane(), at = offset + min(seen, length - 1);
      u32 literal = __ldg(tables.literals + span.start + (at < length ? at : at - length));
      bool is_false = seen < length && !is_true(walker, literal);
      if (is_false) {
        i64 gain = heeds_gains ? Slack::whole_gain(tables, walker, literal >> 1) : 0;
        best.weigh(walker, literal >> 1, gain, 1u << 31 | seen, tabu);
      }
      if (is_global) found += __popc(ballot(is_false));
    }
  }

  static INLINE u32 best_gaining(const Tables& tables, Walker& walker, u32 tabu) {
    Best best = best_listed(tables, walker, tabu);
    if (u32 count = tables.global_rows) {
      u32 row = (u32(walker.head.steps) % count + lane()) % count;
      if (u32 violated = ballot(Slack::states(walker)[row].slack < 0)) {
        weigh_false_terms(tables, walker, from_lane(row, __ffs(violated) - 1), best, true, tabu);
      }
    }
    return ballot(best.variable != NONE) ? best.of_team() : NONE;
  }

  static INLINE u32
  best_mending(const Tables& tables, const Settings& settings, Walker& walker, u32 tabu) {
    Head& head = walker.head;
    u32 first = head.broken ? 0 : Slack::first_soft_place(tables);
    u32 row = walker.falsified[first + below(walker, head.broken ? head.broken : head.falsified)];
    note_use(tables, walker, row);
    Best best = {i64(1ull << 63), 0};
    weigh_false_terms(tables, walker, row, best, !chance(walker, settings.noise), tabu);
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
        u32 best = best_gaining(tables, walker, tabu);
        bool pays = best != NONE;
        if (pays && phase == TRYING) {
          pays = i64(u64(first_gain) + u64(Slack::whole_gain(tables, walker, best))) > 0;
        }
        if (pays) {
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
        if (phase == TRYING) first_gain = Slack::whole_gain(tables, walker, variable);
        first_age = walker.ages[variable];
      }
      flip_keeping_record(tables, walker, variable);
      alone([&] { walker.ages[variable] = age; });
      if (phase == ENDING || phase == ESCAPING) return true;
      if (phase == UNDOING) phase = ESCAPING;
    }
  }
};
