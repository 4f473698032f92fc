// What the counts, cached and weighted layouts share: counting clauses, and keeping the counts.

#include "lazy_list.cuh"

// A lane's clause in a flip.
struct Change {
  u32 clause;
  bool gains;           // Its literal of the flipped variable becomes true.
  TrueLiterals others;  // Among its other literals. A lane with no clause has a count of 2.
  Neighbours neighbours;
};

struct Listed {
  static constexpr bool COUNTS_BY_CLAUSE = true;

  static INLINE void load(Walker& walker) {
    walker.head.listed = walker.stored->listed;
    if (DRAWS_AHEAD) walker.head.queued = walker.stored->queued;
  }

  static INLINE void store(Walker&) {}
  static INLINE void begin_count(const Tables&, Walker&) {}

  static INLINE Drawn draw(const Tables& tables, Walker& walker) {
    return draw_listed(tables, walker);
  }

  // Each lane may list its clause. A layout with other lists passes itself as `Lists` below.
  static INLINE bool list(const Tables&, Walker& walker, u32 clause, bool joins, u32 room = NONE) {
    return append(walker.falsified, walker.head.listed, clause, joins, room);
  }

  // Count and store each lane's clause, and list it if it is falsified.
  template <class Lists = Listed>
  static INLINE TrueLiterals store_count(const Tables& tables, Walker& walker, u32 clause) {
    TrueLiterals found = {2, 0};
    if (clause < tables.clauses) {
      Span span = clause_span(tables, clause);
      found = count_true(tables, walker, clause, span);
      u32 word = (SCORED ? found.variables << tables.shift : 0) | found.count;
      if (!is_short(tables, clause, span)) walker.counts[clause] = word;
    }
    bool listed = Lists::list(tables, walker, clause, !found.count, tables.room);
    if (NEIGHBOURS && clause < tables.clauses) walker.marks[clause] = 0;
    if (listed) mark(tables, walker, clause);
    walker.head.falsified += __popc(ballot(!found.count));
    return found;
  }

  // The clauses that pad the occurrence lists are read but never updated here.
  static INLINE void finish_count(const Tables& tables, Walker& walker) {
    for (u32 place = lane(); place < GROUP; place += TEAM)
      walker.counts[tables.clauses + place] = 2;
  }

  // Update a long clause, and return its other true literals.
  static INLINE TrueLiterals
  recount(const Tables& tables, Walker& walker, u32 variable, const Change& change) {
    u32 before = walker.counts[change.clause], after = change.gains ? before + 1 : before - 1;
    if (SCORED) after ^= variable << tables.shift;
    walker.counts[change.clause] = after;
    return unpacked(tables, change.gains ? before : after);
  }

  // Update the clauses that lose a true literal of a variable, and then those that gain one, a
  // clause in each lane. All lanes call `visit` after each round. Return the rise in falsified
  // ones.
  template <class Lists = Listed, class Visit>
  static INLINE int change_counts(
      const Tables& tables, Walker& walker, u32 variable, Span losing, Span gaining, Visit visit) {
    u32 rise = 0, entries = losing.length() + gaining.length();
#pragma unroll 1
    for (u32 first = 0; first < entries; first += TEAM) {
      u32 entry = first + lane();
      Change change = {NONE, entry >= losing.length(), {2, 0}, {}};
      if (entry < entries) {
        u32 at = entry + (change.gains ? gaining.start - losing.length() : losing.start);
        change.clause = tables.occurrences[at];
        change.neighbours = neighbours_at(tables, at);
      }
      if (change.clause < tables.clauses) {
        if (change.neighbours.are_long(tables)) {
          change.others = recount(tables, walker, variable, change);
        } else {
          change.others = change.neighbours.count_true(walker);
        }
        if (!change.others.count) rise += change.gains ? -1 : 1;
      }
      bool joins = !change.others.count && !change.gains && mark(tables, walker, change.clause);
      Lists::list(tables, walker, change.clause, joins);
      visit(change);
    }
    rise = team_sum(rise);
    walker.head.falsified += rise;
    return rise;
  }

  template <class Lists = Listed, class Visit>
  static INLINE int flip_counts(const Tables& tables, Walker& walker, u32 literal, Visit visit) {
    sync();
    make_room(tables, walker);
    Span losing = occurrence_span(tables, literal ^ 1), gaining = occurrence_span(tables, literal);
    return change_counts<Lists>(tables, walker, literal >> 1, losing, gaining, visit);
  }
};
