// Short clauses, read from the assignment and not from a walker's own counts.
//
// Counts are the bulk of a walker, and each access to one goes to the card's slowest memory. So
// beside each entry of an occurrence list stand its *neighbours*, the clause's other literals, in a
// table that all walkers share, and a bit for each literal stays in shared memory. Only long
// clauses have a stored count.

#include "common.cuh"

constexpr u32 STRIDE = rounded_up(NEIGHBOURS);

// Literals past those of the variables: a true one that fills the padding of a list, a false one
// that fills up a shorter clause, and a true one that marks a long clause.
INLINE u32 padding_mark(const Tables& tables) { return 2 * tables.variables; }
INLINE u32 absent_mark(const Tables& tables) { return 2 * tables.variables + 1; }
INLINE u32 long_mark(const Tables& tables) { return 2 * tables.variables + 2; }

INLINE bool is_short(const Tables& tables, u32 clause, Span span) {
  return NEIGHBOURS && span.length() <= NEIGHBOURS + 1 && !is_private(tables, clause);
}

struct alignas(STRIDE < 2 ? 4 : 2 * STRIDE) Neighbours {
  u32 pairs[(STRIDE + 1) / 2];

  INLINE u32 operator[](u32 place) const { return pairs[place / 2] >> 16 * (place & 1) & 0xFFFF; }

  INLINE bool are_long(const Tables& tables) const {
    return !NEIGHBOURS || (*this)[0] == long_mark(tables);
  }

  INLINE u32 are_all_false(const Walker& walker) const {
    u32 any = 0;
#pragma unroll
    for (u32 place = 0; place != NEIGHBOURS; ++place) any |= truth_of(walker, (*this)[place]);
    return ~any & 1;
  }

  // The variable is right only if one literal is true, which is when it is needed.
  INLINE TrueLiterals count_true(const Walker& walker) const {
    u32 count = 0, sum = 0;
#pragma unroll
    for (u32 place = 0; place != NEIGHBOURS; ++place) {
      u32 truth = is_true(walker, (*this)[place]);
      count += truth, sum += truth * (*this)[place];
    }
    return {count, sum >> 1};
  }
};

INLINE Neighbours neighbours_at(const Tables& tables, u32 at) {
  if (NEIGHBOURS < 2) return {{NEIGHBOURS ? tables.neighbours[at] : 0u}};
  return ((const Neighbours*)tables.neighbours)[at];
}

// A long clause's count, and above it the XOR of its true variables if the layout has scores.
INLINE TrueLiterals unpacked(const Tables& tables, u32 word) {
  if (NEIGHBOURS && !SCORED) return {word, 0};
  return {word & ((1u << (tables.shift - 1)) - 1), SCORED ? word >> tables.shift : 0};
}

INLINE TrueLiterals true_literals(const Tables& tables, const Walker& walker, u32 clause) {
  Span span = NEIGHBOURS ? clause_span(tables, clause) : Span{0, 0};
  if (!is_short(tables, clause, span)) return unpacked(tables, walker.counts[clause]);
  TrueLiterals found = {0, 0};
  const u32* literals = tables.literals + span.start;
#pragma unroll
  for (u32 place = 0; place <= NEIGHBOURS; ++place) {
    u32 literal = place < span.length() ? literals[place] : absent_mark(tables);
    found.add(literal, is_true(walker, literal));
  }
  return found;
}

// Fill `truth` from `values`. Two more variables, both true, give the marks their values.
INLINE void set_truth(const Tables& tables, Walker& walker) {
#pragma unroll 1
  for (u32 first = 16 * lane(); NEIGHBOURS && first < tables.variables + 2; first += 16 * TEAM) {
    u32 bits = 0;
#pragma unroll 1
    for (u32 place = 0; place < 16; ++place) {
      u32 variable = first + place;
      bits |= truth_bits(variable < tables.variables ? walker.values[variable] : 1) << 2 * place;
    }
    walker.truth[first / 16] = bits;
  }
}

// Fill the table, with a warp for each literal.
extern "C" __global__ void list_neighbours(const Tables tables) {
  u32 literal = (blockIdx.x * blockDim.x + threadIdx.x) / 32;
  if (literal >= 2 * tables.variables) return;
  Span list = occurrence_span(tables, literal);
  for (u32 at = list.start + threadIdx.x % 32; at < list.end; at += 32) {
    u16* neighbours = tables.neighbours + u64(at) * STRIDE;
    u32 clause = tables.occurrences[at], filled = 0;
    if (clause >= tables.clauses) {
      neighbours[filled++] = padding_mark(tables);
    } else if (Span span = clause_span(tables, clause); !is_short(tables, clause, span)) {
      neighbours[filled++] = long_mark(tables);
    } else {
      for (u32 other = span.start; other < span.end; ++other) {
        if (tables.literals[other] != literal) neighbours[filled++] = tables.literals[other];
      }
    }
    while (filled < STRIDE) neighbours[filled++] = absent_mark(tables);
  }
}
