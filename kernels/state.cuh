// What a walker owns and what a swarm shares. gpuwalk/walk/state.py explains each field.
//
// The host defines the sizes and choices of a `Variant` ahead of this text, in capitals.
// gpuwalk/walk/cuda/variant.py explains them.

#include "basics.cuh"

constexpr u32 UNSET = 2;
constexpr u32 GROUP = 8;
constexpr u32 AHEAD = 32;
constexpr u32 START = 0, RESTART = 1, KEEP = 2;

// The least power of two that is no smaller.
__device__ constexpr u32 rounded_up(u32 number) {
  return number < 2 ? 1 : 2 * rounded_up((number + 1) / 2);
}

// The part of a head that steps change. Every lane holds a copy in registers. A layout loads what
// it uses of those that start as 0, and the others stay 0 and cost none.
struct Head {
  u64 rng, steps;
  u32 falsified, record;
  u32 zero_breaks = 0;  // In this launch.
  u32 listed = 0, queued = 0, improving = 0, broken = 0;
  bool paused = false;  // In the middle of a step.
  u64 cost = 0;
};

struct StoredHead {
  u64 rng, steps, next_restart, copied, zero_breaks, cost, cheapest;
  u32 prepared, origin, version, falsified, record, best, listed, queued, improving;
  u32 broken, multiplier, owed, halving;
  u32 stage, place, kept;
  u32 extra_steps, unused;
};

// Where each of a walker's arrays starts in its row, in bytes; then the bytes that are staged, and
// those of the whole row.
struct Offsets {
  u64 truth, queue, scores, flagged, ages, values, planes, marks, counts, improving, weights,
      falsified, snapshot, staged, row;
};

// The generator's state after some steps is `times * state + plus`.
struct Leap {
  u64 times, plus;
};

// Every lane of a team holds its own copy of this.
struct Walker {
  Head head;
  StoredHead* stored;
  Leap leap;  // By one step more than the lane's number.
  u32 number;
  u8 *marks, *values, *snapshot, *flagged;
  COUNT* counts;
  u32 *truth, *falsified, *queue, *ages, *planes, *improving;
  int *scores, *weights;
  u32* reasons;                   // Null unless the walker is watched.
  u32 held[3][HELD ? WORDS : 1];  // The lane's words of the planes.
  u32 falsified_through;          // With planes: in this lane and those below it.
};

struct Tables {
  const u32 *starts, *literals, *occurrence_starts, *occurrences, *masks;
  const u8 *fixed, *hints;
  const u32* sources;
  u8* used;
  const u64* costs;
  const u32* base_weights;
  u32 version, variables, clauses, first_soft, first_learned, room, shift;
  u16 is_private, width;
#if LINEAR
  const i64 *amounts, *occurrence_amounts, *bounds, *heaviest, *units;
  const u8* shifts;
  u32 global_rows;
#endif
  u16* neighbours;
};
static_assert(
    LINEAR || sizeof(Tables) <= 128, "NVRTC reads a larger argument by pointer, in more registers");

struct Settings {
  const u32* table;
  u64 restart_interval;
  u32 rule, noise, zero_noise, restart_from, restarts_grow, first, drawn;
};

// How a launch ends. Walkers and the host write to this while it runs.
struct Control {
  u64 finish;  // The step to go to. A walker with a model lowers it.
  u64 stop;
};
