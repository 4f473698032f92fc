// The cached layout: every break count is kept up to date, which pays when clauses are long.
//
// For a rule that wants rises, a score here is the break count less the make count.

#include "listed.cuh"

struct Cached : Listed {
  static INLINE void count_variable(const Tables&, Walker& walker, u32 variable) {
    if (variable != NONE) walker.scores[variable] = 0;
  }

  static INLINE void add_to_all(const Tables& tables, Walker& walker, u32 clause, int amount) {
    Span span = clause_span(tables, clause);
#pragma unroll 1
    for (u32 at = span.start; at < span.end; ++at) {
      team_add(walker.scores + (tables.literals[at] >> 1), amount);
    }
  }

  static INLINE void count_clause(const Tables& tables, Walker& walker, u32 clause) {
    TrueLiterals found = store_count(tables, walker, clause);
    if (found.count == 1) team_add(walker.scores + found.variables, 1);
    if (found.count == 0 && RISES) add_to_all(tables, walker, clause, -1);
  }

  static INLINE int costs(const Tables&, Walker& walker, u32 literal, u32) {
    return walker.scores[literal >> 1];
  }

  static INLINE void flip(const Tables& tables, Walker& walker, u32 literal) {
    int* score = walker.scores + (literal >> 1);
    int breaks = RISES ? 0 : *score;
    int rise = flip_counts(tables, walker, literal, [&](const Change& change) {
      int sign = change.gains ? -1 : 1;
      if (change.others.count == 1) team_add(walker.scores + change.others.variables, sign);
      if (change.others.count > 0 || !RISES) return;
      if (change.neighbours.are_long(tables))
        return add_to_all(tables, walker, change.clause, -sign);
#pragma unroll
      for (u32 place = 0; place != NEIGHBOURS; ++place) {
        u32 other = change.neighbours[place];
        if (other != absent_mark(tables)) team_add(walker.scores + (other >> 1), -sign);
      }
    });
    alone([&] { *score = breaks - rise; });
  }
};
