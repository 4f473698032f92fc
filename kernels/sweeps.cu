// Sweeps on the whole card. gpuwalk/techniques/anneal/sweeps/cpu.py explains them, and takes the same ones.
//
// A launch visits one class. A field's lowest bit is its variable's value. Only even amounts are
// added to the fields of other classes, so their values can be read meanwhile.

#include "grid.cuh"
#include "team.cuh"

constexpr u32 MOST_SHARERS = 8;  // Warps for one group of variables.

struct Classes {
  const u32 *starts, *literals, *weights, *occurrence_starts, *occurrences, *noise;
  u32 words, false_literal;
};

// The host sets this before a leg of sweeps, and reads it afterwards.
struct Leg {
  u32 sweeps;
  int temperatures[SWEEPS];
  u32 salts[SWEEPS];
  u32 flips[COUNTERS];  // Blocks add to different ones, so as not to queue for one.
};

INLINE u32 is_true_in(const u32* fields, u32 literal) {
  return (__ldcg(fields + (literal >> 1)) ^ literal) & 1;
}

INLINE void favour(const Classes& classes, u32* fields, u32 literal, u32 amount) {
  if (literal == classes.false_literal) return;
  atomicAdd(fields + (literal >> 1), literal & 1 ? amount : -amount);
}

// The `own` literal of a clause has flipped. That matters to one whose others are all false.
INLINE void tell(
    const Classes& classes, u32* fields, const u32* literals, u32 count, u32 own, u32 amount) {
  u32 trues = 0, last_true = NONE;
#pragma unroll 1
  for (u32 at = 0; at < count && trues < 2; ++at) {
    u32 other = __ldg(literals + at);
    if (other != own && is_true_in(fields, other)) ++trues, last_true = other;
  }
  if (trues == 1) favour(classes, fields, last_true, amount);
#pragma unroll 1
  for (u32 at = 0; at < count && !trues; ++at) {
    u32 other = __ldg(literals + at);
    if (other != own) favour(classes, fields, other, amount);
  }
}

INLINE void tell_neighbours(const Classes& classes, u32* fields, u32 literal, u32 value, u32 at) {
  const u32* words = classes.occurrences + u64(at) * classes.words;
  u32 first = __ldg(words), second = __ldg(words + 1), tag = __ldg(words + classes.words - 1);
  u32 sign = (literal ^ value) & 1 ? 1 : NONE;
  if (tag & LONG) {
    Span span = span_at(classes.starts, tag ^ LONG);
    u32 amount = sign * __ldg(classes.weights + (tag ^ LONG));
    tell(classes, fields, classes.literals + span.start, span.end - span.start, literal, amount);
  } else if (classes.words > 3) {
    tell(classes, fields, words, classes.words - 1, NONE, sign * tag);
  } else {  // The same, with both loads under way at once.
    u32 is_first = is_true_in(fields, first), is_second = is_true_in(fields, second);
    if (!is_second) favour(classes, fields, first, sign * tag);
    if (!is_first) favour(classes, fields, second, sign * tag);
  }
}

// A lane decides for a variable, and a whole warp makes a flip. Few variables flip, so several
// warps all decide for one group, and share its flips out. They take its `values` from a copy,
// since one of them may have flipped some already. Sweeps write the two copies in turn.
extern "C" __global__ void __launch_bounds__(THREADS, BLOCKS_AT_ONCE) visit(
    Classes classes, u32* fields, u8* values, Leg* leg, u32 sweep, u32 first, u32 end) {
  u32 groups = (end - first) / GROUP, warps = count_of_teams(TEAM), flips = 0;
  u32 sharers = min(max(warps / groups, 1u), MOST_SHARERS), variables = classes.false_literal / 2;
  for (u32 job = number_of_team(TEAM); job < groups * sharers; job += warps) {
    u32 group = first + job / sharers * GROUP, sharer = job % sharers, variable = group + lane();
    u32 salt = leg->salts[sweep], value = __ldcg(values + sweep % 2 * variables + variable);
    u32 field = (__ldcg(fields + variable) & -2) + value;
    Span positive = span_at(classes.occurrence_starts, 2 * variable);
    u32 last = __ldg(classes.occurrence_starts + 2 * variable + 2);
    int temperature = leg->temperatures[sweep];
    if (sweep >= leg->sweeps) return;
    int noise = __ldg(classes.noise + (scramble(salt, group) >> (31 - NOISE_BITS)) + lane());
    bool accepts = int(field ^ -value) < temperature * noise >> FRACTION_BITS;
    u32 accepted = ballot(accepts);
    if (!sharer) {
      values[(sweep + 1) % 2 * variables + variable] = value ^ accepts;
      if (accepts) fields[variable] = field ^ 1;
      flips += __popc(accepted);
    }
    each_lane(ballot(accepts && rank_in(accepted) % sharers == sharer), [&](u32 source) {
      u32 middle = from_lane(positive.end, source), stop = from_lane(last, source);
      u32 old_value = from_lane(value, source);
      for (u32 at = from_lane(positive.start, source) + lane(); at < stop; at += TEAM) {
        tell_neighbours(classes, fields, 2 * (group + source) + (at >= middle), old_value, at);
      }
    });
  }
  if (flips && !lane()) atomicAdd(leg->flips + blockIdx.x % COUNTERS, flips);
}
