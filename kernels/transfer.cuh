// Clause-weight transfer. gpuwalk/walk/cpu/rules/transfer.py explains it.
//
// Falsified clauses take their weight one after another, but look for their donors at once. That
// finds the same ones: weights of satisfied clauses only fall meanwhile, so the heaviest stays the
// heaviest until it gives.

#include "rules.cuh"
#include "weighted.cuh"

struct Donor {
  u32 clause;
  int weight;
  u32 critical;  // The variable that alone satisfies it, or NONE.
};

struct Transfer {
  static constexpr u32 CHUNK = 8;  // A step can be long.
  static constexpr u32 CANDIDATES = 512, DONOR_TRIES = 64;

  static INLINE Donor donor_of(const Tables& tables, Walker& walker, u32 clause, int weight) {
    TrueLiterals found = true_literals(tables, walker, clause);
    return {clause, weight, found.count == 1 ? found.variables : NONE};
  }

  // Each run of `width` lanes finds the heaviest satisfied clause that shares a literal with its
  // own.
  static INLINE Donor heaviest_beside(const Tables& tables, Walker& walker, Span span, u32 width) {
    // The run's lanes share out the literals first, and then the groups of each list.
    u32 across = min(width, 1u << (31 - __clz(span.length() | 1))), along = width / across;
    u32 own = lane() & (width - 1);
    i64 heaviest = 0;
#pragma unroll 1
    for (u32 at = span.start + (own & (across - 1)); at < span.end; at += across) {
      Span list = occurrence_span(tables, tables.literals[at]);
#pragma unroll 1
      for (u32 first = list.start + own / across * GROUP; first < list.end;
           first += along * GROUP) {
        const uint4* group = (const uint4*)(tables.occurrences + first);
        uint4 low = __ldg(group), high = __ldg(group + 1);
        u32 others[GROUP] = {low.x, low.y, low.z, low.w, high.x, high.y, high.z, high.w};
#pragma unroll
        for (u32 other : others) {
          heaviest = max(heaviest, i64(u64(u32(walker.weights[other])) << 32 | other));
        }
      }
    }
    heaviest = reduce(heaviest, width, [](i64 a, i64 b) { return max(a, b); });
    if (heaviest <= NONE) return {NONE, 0, NONE};
    return donor_of(tables, walker, u32(heaviest), heaviest >> 32);
  }

  static INLINE Donor random_donor(const Tables& tables, Walker& walker) {
    for (u32 tries = 0; tries < DONOR_TRIES; ++tries) {
      u32 clause = below(walker, tables.clauses);
      int weight = walker.weights[clause];
      if (weight >= FIRST_WEIGHT) return donor_of(tables, walker, clause, weight);
    }
    return {NONE, FIRST_WEIGHT, NONE};
  }

  static INLINE int gift_of(int weight) {
    return weight == FIRST_WEIGHT ? weight : min((3 * weight + 7 * FIRST_WEIGHT) / 40, weight);
  }

  // Give weight to some listed clauses, from a place on. Return how many were served: it stops at
  // one whose donor has given since it was found.
  static INLINE u32
  take_weights(const Tables& tables, const Settings& settings, Walker& walker, u32 first) {
    u32 count = min(walker.head.listed - first, u32(TEAM));
    u32 width = TEAM >> (32 - __clz(count - 1)), place = lane() / width, clause = NONE;
    Span span = {0, 0};
    int weight = 0;
    sync();
    if (place < count) {
      clause = walker.falsified[first + place];
      span = clause_span(tables, clause), weight = walker.weights[clause];
      note_use(tables, walker, clause);
    }
    Donor found = heaviest_beside(tables, walker, span, width);
    u32 spent = 0;  // The lanes whose donors have given.
    for (u32 served = 0; served < count; ++served) {
      u32 turn = served * width;
      if (spent >> turn & 1) return served;
      Donor donor = {
          from_lane(found.clause, turn), from_lane(found.weight, turn),
          from_lane(found.critical, turn)};
      if (chance(walker, settings.noise) || donor.clause == NONE) {
        sync();
        donor = random_donor(tables, walker);
        sync();
      }
      int gift = gift_of(donor.weight);
      bool takes = from_lane(weight, turn) + SUNK < HEAVIEST;
      if (lane() == turn) {
        if (donor.clause != NONE) walker.weights[donor.clause] = donor.weight - gift;
        if (takes) walker.weights[clause] = weight + gift;
      }
      spent |= ballot(found.clause == donor.clause && donor.clause != NONE);
      if (donor.critical != NONE)
        add_gains(walker, lane() ? NONE : donor.critical, gift, true, false);
      if (takes) add_to_all(tables, walker, from_lane(span, turn), gift, true);
    }
    return count;
  }

  template <class Layout>
  static INLINE bool step(const Tables& tables, const Settings& settings, Walker& walker) {
    if (!walker.head.paused) {
      u32 variable = best_variable<CANDIDATES>(walker);
      if (variable != NONE) {
        u32 literal = 2 * variable + is_true(walker, 2 * variable);
        Layout::flip(tables, walker, literal);
        note_flip(walker, literal, NONE, true);
        return true;
      }
      if (walker.head.improving) return true;
    }
    Passes passes(walker);
    if (drop_satisfied(tables, walker, passes)) {
      passes.go_over(walker, RAISING, walker.head.listed, [&](u32 first) {
        return take_weights(tables, settings, walker, first);
      });
    }
    sync();
    return true;
  }
};
