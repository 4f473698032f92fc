// A step that goes over every falsified or soft clause may be longer than a launch is allowed to be.
//
// So it pauses after some turns, and the kernel looks at its clock. The next call of the rule goes
// on from there, in this launch or a later one. The CPU takes the same step in one piece.

#include "team.cuh"

// The passes of a step, in their order. A head's stage is 0 unless it has paused in one.
constexpr u32 DROPPING = 1, RAISING = 2, MULTIPLYING = 3, DRAWING = 4;

INLINE void end_pause(Walker& walker) {
  if (!walker.head.paused) return;
  walker.head.paused = false;
  alone([&] { walker.stored->stage = walker.stored->place = walker.stored->kept = 0; });
}

struct Passes {
  u32 stage = 0, place = 0;
  u32 kept = 0;  // Entries that dropping has left in the list.
  u32 turns = 32;

  INLINE explicit Passes(Walker& walker) {
    const StoredHead& stored = *walker.stored;
    if (walker.head.paused) stage = stored.stage, place = stored.place, kept = stored.kept;
    end_pause(walker);
  }

  // Pause, and return false, if there is none left.
  INLINE bool take_turn(Walker& walker, u32 own_stage) {
    if (turns--) return true;
    walker.head.paused = true;
    StoredHead& stored = *walker.stored;
    alone([&] { stored.stage = own_stage, stored.place = place, stored.kept = kept; });
    return false;
  }

  // `visit` gets a place, and returns how many it has dealt with. Return whether all are done.
  template <class Visit>
  INLINE bool go_over(Walker& walker, u32 own_stage, u32 end, Visit visit) {
    if (stage > own_stage) return true;
#pragma unroll 1
    while (place < end) {
      if (!take_turn(walker, own_stage)) return false;
      place += visit(place);
    }
    place = 0;
    return true;
  }
};
