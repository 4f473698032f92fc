// The planes layout, for small dense formulas: NT as bit planes over the clauses.
//
// Words have 32 bits here, and each lane owns a run of WORDS of them. With HELD, they stay in its
// registers for a whole launch. A lane touches only its own words, so nothing here needs a `sync`.

#include "common.cuh"

struct Planes {
  static constexpr bool COUNTS_BY_CLAUSE = false;
  static constexpr u32 ONES = 0, TWOS = 1, FOURS = 2;
  static constexpr u32 UNROLLED = HELD ? WORDS : 1;
  static constexpr u32 PER_WORD = 32 / FIELD, HALF = 1u << (FIELD - 1);

  static INLINE u32& stored(Walker& walker, u32 plane, u32 word) {
    return walker.planes[(plane * WORDS + word) * TEAM + lane()];
  }

  static INLINE u32& bits(Walker& walker, u32 plane, u32 word) {
    return HELD ? walker.held[plane][word] : stored(walker, plane, word);
  }

  static INLINE u32 several(Walker& walker, u32 word) {
    return bits(walker, TWOS, word) | (PLANES > 2 ? bits(walker, FOURS, word) : 0);
  }

  static INLINE u32 critical(Walker& walker, u32 word) {
    return bits(walker, ONES, word) & ~several(walker, word);
  }

  static INLINE u32 falsified(Walker& walker, u32 word) {
    return ~(bits(walker, ONES, word) | several(walker, word));
  }

  // Call `visit` for each of a lane's words, with that word of the masks of some literals.
  //
  // A mask has four words of each lane in turn, and again, and at last the odd words singly. So a
  // team reads it in a few wide loads.
  template <u32 MASKS, class Visit>
  static INLINE void each_word(const Tables& tables, const u32 (&literals)[MASKS], Visit visit) {
    auto mask = [&](u32 turn) { return tables.masks + u64(literals[turn]) * (WORDS * TEAM); };
    u32 words[4][MASKS];
#pragma unroll UNROLLED
    for (u32 quad = 0; quad != WORDS / 4; ++quad) {
#pragma unroll
      for (u32 turn = 0; turn < MASKS; ++turn) {
        uint4 four = __ldg((const uint4*)mask(turn) + lane() + quad * TEAM);
        words[0][turn] = four.x, words[1][turn] = four.y;
        words[2][turn] = four.z, words[3][turn] = four.w;
      }
#pragma unroll
      for (u32 part = 0; part < 4; ++part) visit(4 * quad + part, words[part]);
    }
#pragma unroll
    for (u32 word = WORDS / 4 * 4; word < WORDS; ++word) {
#pragma unroll
      for (u32 turn = 0; turn < MASKS; ++turn)
        words[0][turn] = __ldg(mask(turn) + lane() + word * TEAM);
      visit(word, words[0]);
    }
  }

  template <class Visit>
  static INLINE void each_word(Visit visit) {
#pragma unroll UNROLLED
    for (u32 word = 0; word < WORDS; ++word) visit(word);
  }

  // Add 1 to the counts of some clauses, and take 1 from those of others.
  static INLINE void add(Walker& walker, u32 word, u32 gained, u32 lost) {
    u32 carry = gained | lost;
#pragma unroll
    for (u32 plane = 0; plane < PLANES; ++plane) {
      // An addition carries where the new bit is 0, a subtraction borrows where it is 1.
      carry &= ~((bits(walker, plane, word) ^= carry) ^ lost);
    }
  }

  static INLINE u32 own_falsified(Walker& walker) {
    u32 count = 0;
    each_word([&](u32 word) { count += __popc(falsified(walker, word)); });
    return count;
  }

  static INLINE void finish_count(const Tables&, Walker& walker) {
    walker.falsified_through = running_sum(own_falsified(walker));
    walker.head.falsified = from_lane(walker.falsified_through, TEAM - 1);
  }

  static INLINE void load(Walker& walker) {
#pragma unroll
    for (u32 plane = 0; HELD && plane < PLANES; ++plane) {
      each_word([&](u32 word) { walker.held[plane][word] = stored(walker, plane, word); });
    }
    walker.falsified_through = running_sum(own_falsified(walker));
  }

  static INLINE void store(Walker& walker) {
#pragma unroll
    for (u32 plane = 0; HELD && plane < PLANES; ++plane) {
      each_word([&](u32 word) { stored(walker, plane, word) = walker.held[plane][word]; });
    }
  }

  // A clause past the end counts 2, so it is never critical.
  static INLINE void begin_count(const Tables& tables, Walker& walker) {
    each_word([&](u32 word) {
      int real = int(tables.clauses) - int(32 * (lane() * WORDS + word));
      bits(walker, ONES, word) = 0;
      bits(walker, TWOS, word) = real >= 32 ? 0 : NONE << max(real, 0);
      if (PLANES > 2) bits(walker, FOURS, word) = 0;
    });
  }

  static INLINE void count_variable(const Tables& tables, Walker& walker, u32 variable) {
    u32 own = variable == NONE ? NONE : 2 * variable + 1 - walker.values[variable];
    each_lane(ballot(variable != NONE), [&](u32 turn) {
      u32 literal[] = {from_lane(own, turn)};
      each_word(tables, literal, [&](u32 word, const u32* mask) { add(walker, word, *mask, 0); });
    });
  }

  static INLINE void count_clause(const Tables&, Walker&, u32) {}

  // Return the falsified clause of a random rank.
  static INLINE Drawn draw(const Tables& tables, Walker& walker) {
    u32 rank = below(walker, walker.head.falsified), through = walker.falsified_through;
    u32 owner = __popc(ballot(through <= rank));
    // Count back from the end of the lane's run, to the word and then to the bit.
    int later = through - rank;
    u32 chosen = 0, place = 0, skipped = 0;
    each_word([&](u32 back) {
      u32 word = WORDS - 1 - back, found = falsified(walker, word);
      if (later > 0) chosen = found, place = word, skipped = __popc(found) - later;
      later -= __popc(found);
    });
    for (skipped = lane() == owner ? skipped : 0; skipped; --skipped) chosen &= chosen - 1;
    return drawn(tables, from_lane(32 * (lane() * WORDS + place) + __ffs(chosen) - 1, owner));
  }

  // A few costs at a time are summed side by side, in fields of one word. Each field starts
  // halfway, as a rise may be negative. Return the word that has this lane's field.
  template <u32 FIRST>
  static INLINE u32 packed_costs(const Tables& tables, Walker& walker, u32 literal, u32 base) {
    constexpr u32 COSTS = BATCH - FIRST < PER_WORD ? BATCH - FIRST : PER_WORD;
    u32 literals[RISES ? 2 * COSTS : COSTS], parts[COSTS] = {}, packed = 0, halves = 0;
#pragma unroll
    for (u32 turn = 0; turn < COSTS; ++turn) {
      literals[turn] = from_lane(literal ^ 1, FIRST + turn);
      if (RISES) literals[RISES * COSTS + turn] = literals[turn] ^ 1;
    }
    each_word(tables, literals, [&](u32 word, const u32* masks) {
#pragma unroll
      for (u32 turn = 0; turn < COSTS; ++turn) {
        u32 unmade = RISES ? ~masks[COSTS + turn] & falsified(walker, word) : 0;
        parts[turn] += __popc((masks[turn] & critical(walker, word)) | unmade);
      }
    });
#pragma unroll
    for (u32 turn = 0; turn < COSTS; ++turn) {
      packed += parts[turn] << FIELD * turn;
      halves += (HALF - base) << FIELD * turn;
    }
    packed = team_sum(packed) + halves;
    if constexpr (FIRST + COSTS < BATCH) {
      u32 later = packed_costs<FIRST + COSTS>(tables, walker, literal, base);
      if (lane() >= FIRST + COSTS) packed = later;
    }
    return packed;
  }

  // A rise is the clauses that would be falsified after the flip, less those that are now.
  static INLINE int costs(const Tables& tables, Walker& walker, u32 literal, u32) {
    u32 packed = packed_costs<0>(tables, walker, literal, RISES ? walker.head.falsified : 0);
    return (packed >> lane() % PER_WORD * FIELD & NONE >> (32 - FIELD)) - HALF;
  }

  static INLINE void flip(const Tables& tables, Walker& walker, u32 literal) {
    u32 literals[] = {literal, literal ^ 1};
    each_word(tables, literals, [&](u32 word, const u32* masks) {
      add(walker, word, masks[0], masks[1]);
    });
    finish_count(tables, walker);
  }
};
