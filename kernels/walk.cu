// The CUDA kernel: prepare each walker, walk it, restart it. gpuwalk/walk/cpu/walk.py is its twin.
//
// The first STAGED arrays of a walker's row live in shared memory for the whole launch.

#include "cached.cuh"
#include "counts.cuh"
#include "planes.cuh"
#include "transfer.cuh"
#include "weighting.cuh"
#if LINEAR  // Only then has `Tables` what it reads.
#include "shortfall.cuh"
#endif

constexpr u32 PREPARED_PER_STEP = 4;  // By each lane.
constexpr u64 FREE_SNAPSHOTS = 1 << 17;

extern __shared__ u32 stage[];

INLINE u32
first_value(const Tables& tables, const Settings& settings, Walker& walker, u32 variable) {
  u32 origin = walker.stored->origin;
  if (tables.fixed[variable] != UNSET) return tables.fixed[variable];
  if (origin == KEEP) return walker.values[variable];
  if (origin == START && tables.hints[variable] != UNSET) return tables.hints[variable];
  if (settings.rule == UNIFORM) return UNSET;
  if (settings.restart_from < FROM_RANDOM) return settings.restart_from;
  if (origin == RESTART && settings.restart_from == FROM_BEST) return walker.snapshot[variable];
  return scramble(walker.head.rng, variable) & 1;
}

INLINE void note_record(const Tables& tables, Walker& walker) {
  Head& head = walker.head;
  StoredHead& stored = *walker.stored;
  head.record = head.falsified;
  if (head.falsified < stored.best && stored.copied <= head.steps + FREE_SNAPSHOTS) {
    alone([&] { stored.best = head.falsified, stored.copied += tables.variables >> 6; });
    copy_words(walker.snapshot, walker.values, (tables.variables + 3) / 4);
  }
}

// Set one variable or count one clause in each lane. Return how many of both are then done.
INLINE u32 prepare(const Tables& tables, const Settings& settings, Walker& walker, u32 prepared) {
  Head& head = walker.head;
  u32 item = prepared + lane(), items = tables.variables + tables.clauses;
  sync();
  if (prepared == 0) {
    head.falsified = head.listed = head.queued = head.improving = 0;
    end_pause(walker);  // The count mends whatever half a step has left.
    LAYOUT::begin_count(tables, walker);
  }
  if (prepared < tables.variables) {
    if (item < tables.variables) {
      walker.values[item] = first_value(tables, settings, walker, item);
      if (walker.stored->origin != KEEP && walker.reasons) walker.reasons[2 * item] = NONE;
    }
    LAYOUT::count_variable(tables, walker, item < tables.variables ? item : NONE);
    if (prepared + TEAM < tables.variables) return prepared + TEAM;
    sync();
    set_truth(tables, walker);
    return LAYOUT::COUNTS_BY_CLAUSE ? tables.variables : items;
  }
  LAYOUT::count_clause(tables, walker, item - tables.variables);
  return min(prepared + TEAM, items);
}

INLINE void finish_preparing(const Tables& tables, const Settings& settings, Walker& walker) {
  StoredHead& stored = *walker.stored;
  sync();
  LAYOUT::finish_count(tables, walker);
  if (stored.origin != KEEP) {
    next_random(walker);
    u64 steps = walker.head.steps, longer = settings.restarts_grow ? steps >> 1 : 0;
    alone([&] {
      stored.next_restart = steps + settings.restart_interval + longer;
      stored.origin = KEEP;
    });
  }
  sync();
  note_record(tables, walker);
}

// Return false if the clauses must be counted again.
INLINE bool walk(const Tables& tables, const Settings& settings, Walker& walker, u32 steps) {
  Head& head = walker.head;
#pragma unroll 1
  for (; steps && head.falsified; --steps) {
    if (!RULE::step<LAYOUT>(tables, settings, walker)) return false;
    if (head.paused) continue;
    head.steps += 1;
    if (head.falsified < head.record) note_record(tables, walker);
  }
  return true;
}

// `staged` is the copy of the row's first part.
INLINE void point_at(Walker& walker, u8* staged, u8* row, const Offsets& offsets) {
  int number = 0;
  auto next = [&](u64 offset) { return number++ < STAGED ? staged + u32(offset) : row + offset; };
  walker.truth = (u32*)next(offsets.truth);
  walker.queue = (u32*)next(offsets.queue);
  walker.scores = (int*)next(offsets.scores);
  walker.flagged = next(offsets.flagged);
  walker.ages = (u32*)next(offsets.ages);
  walker.values = next(offsets.values);
  walker.planes = (u32*)next(offsets.planes);
  walker.marks = next(offsets.marks);
  walker.counts = (COUNT*)next(offsets.counts);
  walker.improving = (u32*)next(offsets.improving);
  walker.weights = (int*)next(offsets.weights);
  walker.falsified = (u32*)next(offsets.falsified);
  walker.snapshot = next(offsets.snapshot);
}

// Advance every walker towards step `control->finish`, by at most `effort` steps' worth of work and
// for about `cycles` at most. With `first_wins`, any model stops the launch.
extern "C" __global__ void __launch_bounds__(THREADS, 1) advance(
    const Tables tables, const Settings settings, const Offsets offsets, StoredHead* heads,
    u8* rows, u32* reasons, Control* control, u32 walkers, u32 watched, u32 effort, u32 cycles,
    u32 first_wins) {
  u32 began = clock64(), number = blockIdx.x * (blockDim.x / TEAM) + threadIdx.x / TEAM;
  if (number >= walkers) return;
  u8 *row = rows + number * offsets.row,
     *staged = (u8*)stage + threadIdx.x / TEAM * u32(offsets.staged);
  copy_words(staged, row, offsets.staged / 4);

  Walker walker;
  Head& head = walker.head;
  StoredHead& stored = *(walker.stored = heads + number);
  head = {stored.rng, stored.steps, stored.falsified, stored.record};
  walker.leap = leap_of_lane();
  walker.number = settings.first + number;
  bool is_watched = WATCHED && number < watched;
  walker.reasons = is_watched ? reasons + 2ull * tables.variables * number : nullptr;
  point_at(walker, staged, row, offsets);
  LAYOUT::load(walker);

  u32 prepared = stored.version == tables.version ? stored.prepared : 0;
  u32 items = tables.variables + tables.clauses;
  volatile Control* live = control;
  for (u32 left = effort;;) {
    if (prepared == items && !head.falsified) {
      if (lane() == 0) atomicMin(&control->finish, head.steps);
      if (lane() == 0 && first_wins) live->stop = 1;
      break;
    }
    // The clock ends no launch before it has done some work.
    bool is_late = left < effort && u32(clock64()) - began > cycles;
    u64 to = live->finish;
    if (!left || ballot(is_late || live->stop)) break;
    if (prepared < items) {
#pragma unroll 1
      for (u32 turn = 0; turn < PREPARED_PER_STEP && prepared < items; ++turn) {
        prepared = prepare(tables, settings, walker, prepared);
      }
      if (prepared == items) finish_preparing(tables, settings, walker);
      left -= 1;
      continue;
    }
    to = from_lane(to, 0);
    if (head.steps >= to) break;
    if (settings.restart_interval) to = min(to, stored.next_restart);
    if (head.steps >= to) {
      alone([&] { stored.origin = RESTART; });
      prepared = 0;
      continue;
    }
    u32 steps = min(to - head.steps, u64(min(left, RULE::CHUNK)));
    left -= steps;
    if (!walk(tables, settings, walker, steps)) prepared = 0;
  }

  LAYOUT::store(walker);
  alone([&] {
    stored.rng = head.rng, stored.steps = head.steps, stored.zero_breaks += head.zero_breaks;
    stored.falsified = head.falsified, stored.record = head.record;
    stored.listed = head.listed, stored.queued = head.queued, stored.improving = head.improving;
    stored.version = tables.version, stored.prepared = prepared;
  });
  copy_words(row, staged, offsets.staged / 4);
}
