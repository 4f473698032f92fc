// The counts layout: an NT byte per clause, and break counts found when they are needed.

#include "listed.cuh"

struct Counts : Listed {
  static constexpr u32 WIDTH = TEAM / rounded_up(BATCH);  // Lanes for each literal of a batch.
  static constexpr u32 EACH = WIDTH < GROUP ? GROUP / WIDTH : 1;  // Entries for a lane at a time.

  static INLINE void count_variable(const Tables&, Walker&, u32) {}

  static INLINE void count_clause(const Tables& tables, Walker& walker, u32 clause) {
    store_count(tables, walker, clause);
  }

  // Count a lane's share of the clauses of a literal that have no other true one.
  static INLINE u32 count_lone(const Tables& tables, Walker& walker, u32 literal, u32 own_count) {
    Span list = occurrence_span(tables, literal);
    u32 found = 0;
#pragma unroll 1
    for (u32 first = list.start + lane() % WIDTH * EACH; first < list.end; first += WIDTH * EACH) {
      Neighbours neighbours[EACH];
      bool some_long = false;
#pragma unroll
      for (u32 place = 0; place < EACH; ++place) {
        neighbours[place] = neighbours_at(tables, first + place);
        some_long |= neighbours[place].are_long(tables);
      }
#pragma unroll
      for (u32 place = 0; NEIGHBOURS && place < EACH; ++place) {
        found += neighbours[place].are_all_false(walker);
      }
#pragma unroll
      for (u32 place = 0; some_long && place < EACH; ++place) {
        if (!neighbours[place].are_long(tables)) continue;
        u32 word = walker.counts[tables.occurrences[first + place]];
        found += unpacked(tables, word).count == own_count;
      }
    }
    return found;
  }

  static INLINE int costs(const Tables& tables, Walker& walker, u32 literal, u32 count) {
    u32 served = from_lane(literal, lane() / WIDTH), cost = 0;
    if (lane() / WIDTH < count) {
      cost = count_lone(tables, walker, served ^ 1, 1);
      if (RISES) cost -= count_lone(tables, walker, served, 0);
    }
    cost = team_sum(cost, WIDTH);
    return WIDTH > 1 && BATCH > 1 ? from_lane(cost, lane() * WIDTH) : cost;
  }

  static INLINE void flip(const Tables& tables, Walker& walker, u32 literal) {
    flip_counts(tables, walker, literal, [](const Change&) {});
  }

  // The two halves of a flip, for a rule that leaves variables unset.
  static INLINE void satisfy(const Tables& tables, Walker& walker, u32 literal) {
    sync();
    Span gaining = occurrence_span(tables, literal);
    change_counts(tables, walker, literal >> 1, {0, 0}, gaining, [](const Change&) {});
  }

  static INLINE void unsatisfy(const Tables& tables, Walker& walker, u32 literal) {
    sync();
    make_room(tables, walker);
    Span losing = occurrence_span(tables, literal);
    change_counts(tables, walker, literal >> 1, losing, {0, 0}, [](const Change&) {});
  }
};
