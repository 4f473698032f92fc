// A team is the threads of one walker: 1, 2, 4, 8, 16 or all 32 lanes of a warp.
//
// All its lanes take the same branches around collectives, and hold the same generator; they differ
// in which entries of a list they read. What one lane writes, another reads only after a `sync`.

#include "basics.cuh"

// A whole warp can reduce in one instruction, from compute capability 8.0.
#define REDUCES_AT_ONCE (TEAM == 32 && __CUDA_ARCH__ >= 800)

INLINE u32 lane() { return threadIdx.x & (TEAM - 1); }

INLINE u32 first_lane() { return threadIdx.x & 31 & ~(TEAM - 1); }

INLINE u32 members() { return NONE >> (32 - TEAM) << first_lane(); }

INLINE void sync() {
  if (TEAM > 1) __syncwarp(members());
}

INLINE u32 ballot(bool vote) {
  return TEAM > 1 ? (__ballot_sync(members(), vote) & members()) >> first_lane() : vote;
}

// How many lanes below this one have their bit set.
INLINE u32 rank_in(u32 votes) { return __popc(votes & ((1u << lane()) - 1)); }

// Call `visit` with the number of each lane that has its bit set, from the lowest.
template <class Visit>
INLINE void each_lane(u32 votes, Visit visit) {
  for (; votes; votes &= votes - 1) visit(TEAM > 1 ? __ffs(votes) - 1 : 0);
}

template <class T>
INLINE T from_lane(T value, u32 source) {
  return TEAM > 1 ? __shfl_sync(members(), value, source, TEAM) : value;
}

// Combine the values within each run of `width` lanes, a power of two.
template <class T, class Combine>
INLINE T reduce(T value, u32 width, Combine combine) {
#pragma unroll
  for (u32 gap = 1; gap < TEAM; gap *= 2) {
    if (gap < width) value = combine(value, __shfl_xor_sync(members(), value, gap, TEAM));
  }
  return value;
}

INLINE u32 team_sum(u32 value, u32 width = TEAM) {
#if REDUCES_AT_ONCE
  if (width == TEAM) return __reduce_add_sync(NONE, value);
#endif
  return reduce(value, width, [](u32 a, u32 b) { return a + b; });
}

INLINE u32 team_min(u32 value) {
#if REDUCES_AT_ONCE
  return __reduce_min_sync(NONE, value);
#else
  return reduce(value, TEAM, [](u32 a, u32 b) { return min(a, b); });
#endif
}

// An entry of a list. Entries are ranked by cost, then by age, oldest first, then by place.
struct Ranked {
  u32 cost = NONE, youth = NONE, place = NONE;

  INLINE bool beats(const Ranked& later) const {
    return (u64(cost) << 32 | youth) < (u64(later.cost) << 32 | later.youth);
  }
};

INLINE Ranked team_best(Ranked own) {
  Ranked best;
  best.cost = team_min(own.cost);
  best.youth = team_min(own.cost == best.cost ? own.youth : NONE);
  best.place = team_min(own.cost == best.cost && own.youth == best.youth ? own.place : NONE);
  return best;
}

// The sum over this lane and those below it. It is right in the first `width` lanes.
INLINE u32 running_sum(u32 value, u32 width = TEAM) {
#pragma unroll
  for (u32 gap = 1; gap < width; gap *= 2) {
    u32 earlier = __shfl_up_sync(members(), value, gap, TEAM);
    if (lane() >= gap) value += earlier;
  }
  return value;
}

// Lanes may add to one score at once.
INLINE void team_add(int* score, int amount) {
  if (TEAM > 1) {
    atomicAdd(score, amount);
  } else {
    *score = u32(*score) + u32(amount);
  }
}

// Write through one lane, after the others have read and before they read again.
template <class Write>
INLINE void alone(Write write) {
  sync();
  if (lane() == 0) write();
  sync();
}

INLINE void copy_words(void* to, const void* from, u32 words) {
#pragma unroll 1
  for (u32 at = lane(); at < words; at += TEAM) ((u32*)to)[at] = ((const u32*)from)[at];
  sync();
}
