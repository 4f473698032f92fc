// What every layout and rule uses: reading a clause, and the values of literals.

#include "random.cuh"

struct Span {
  u32 start, end;

  INLINE u32 length() const { return end - start; }
};

struct TrueLiterals {
  u32 count, variables;  // The second is the XOR of their variables.

  INLINE void add(u32 literal, u32 truth) { count += truth, variables ^= truth * (literal >> 1); }
};

INLINE Span clause_span(const Tables& tables, u32 clause) {
  if (tables.width) return {clause * tables.width, (clause + 1) * tables.width};
  return {tables.starts[clause], tables.starts[clause + 1]};
}

struct Drawn {
  u32 clause;  // NONE asks for the clauses to be counted again.
  Span span;
};

INLINE Drawn drawn(const Tables& tables, u32 clause) {
  return {clause, clause_span(tables, clause)};
}

INLINE Span occurrence_span(const Tables& tables, u32 literal) {
  const u32* starts = tables.occurrence_starts + literal;
  return {starts[0], starts[1]};
}

// With NEIGHBOURS, `truth` has a bit for each literal, which says what `values` does. Return a word
// whose lowest bit is the literal's.
INLINE u32 truth_of(const Walker& walker, u32 literal) {
  u32 word = walker.truth[literal >> 5];
  return __funnelshift_r(word, word, literal);
}

INLINE u32 is_true(const Walker& walker, u32 literal) {
  if (NEIGHBOURS) return truth_of(walker, literal) & 1;
  return (walker.values[literal >> 1] ^ (literal & 1)) == 1;
}

INLINE u32 truth_bits(u32 value) { return value == UNSET ? 0 : 2 - value; }

// For one lane only.
INLINE void set_value(Walker& walker, u32 variable, u32 value) {
  walker.values[variable] = value;
  if (NEIGHBOURS) {
    u32 place = 2 * (variable & 15);
    u32& bits = walker.truth[variable >> 4];
    bits = (bits & ~(3u << place)) | truth_bits(value) << place;
  }
}

INLINE bool is_private(const Tables& tables, u32 clause) {
  return tables.is_private && clause >= tables.first_learned;
}

// Another walker's private clause counts 2 more, so it is never critical.
INLINE TrueLiterals count_true(const Tables& tables, const Walker& walker, u32 clause, Span span) {
  TrueLiterals found = {0, 0};
#pragma unroll 1
  for (u32 at = span.start; at < span.end; ++at) {
    found.add(tables.literals[at], is_true(walker, tables.literals[at]));
  }
  if (is_private(tables, clause) &&
      tables.sources[clause - tables.first_learned] != walker.number) {
    found.count += 2;
  }
  return found;
}

INLINE void note_use(const Tables& tables, const Walker& walker, u32 clause) {
  if (clause >= tables.first_learned) {
    u32 learned = clause - tables.first_learned;
    u8* flag = tables.used + 2 * learned + (tables.sources[learned] != walker.number);
    if (!*flag) *flag = 1;
  }
}
