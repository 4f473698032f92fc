// The falsified list of the counts, cached and weighted layouts.
//
// A satisfied clause leaves the list only when it is drawn, and a mark says that it is
// listed. Lanes append in the order of their numbers, which is the CPU's order.

#include "neighbours.cuh"

INLINE bool is_falsified(const Tables& tables, const Walker& walker, u32 clause) {
  return true_literals(tables, walker, clause).count == 0;
}

// The same for a clause that the whole team has, with a literal in each lane.
INLINE bool team_finds_falsified(const Tables& tables, const Walker& walker, Drawn drawn) {
  auto [clause, span] = drawn;
  if (!NEIGHBOURS || TEAM <= NEIGHBOURS) return is_falsified(tables, walker, clause);
  if (!is_short(tables, clause, span)) return unpacked(tables, walker.counts[clause]).count == 0;
  return !ballot(is_true(walker, tables.literals[min(span.start + lane(), span.end - 1)]));
}

// With NEIGHBOURS, marks have an array of their own. Otherwise a mark is a bit above the count.
INLINE u32 mark_bit(const Tables& tables) { return 1u << (tables.shift - 1); }

// Mark a clause as listed, and return whether it was not.
INLINE bool mark(const Tables& tables, Walker& walker, u32 clause) {
  if (NEIGHBOURS ? walker.marks[clause] : walker.counts[clause] & mark_bit(tables)) return false;
  if (NEIGHBOURS) walker.marks[clause] = 1;
  if (!NEIGHBOURS) walker.counts[clause] |= mark_bit(tables);
  return true;
}

INLINE void unmark(const Tables& tables, Walker& walker, u32 clause) {
  if (NEIGHBOURS) walker.marks[clause] = 0;
  if (!NEIGHBOURS) walker.counts[clause] ^= mark_bit(tables);
}

// Append the item of each lane that asks, as far as `room`. Return whether this lane's went in.
INLINE bool append(u32* list, u32& length, u32 item, bool asks, u32 room = NONE) {
  u32 votes = ballot(asks);
  if (!votes) return false;
  u32 place = length + rank_in(votes);
  length += __popc(votes);
  if (room != NONE) length = min(length, room), asks &= place < room;
  if (asks) list[place] = item;
  return asks;
}

INLINE void make_room(const Tables& tables, Walker& walker) {
  if (!DRAWS_AHEAD || walker.head.listed <= tables.room) return;
  for (u32 place = tables.room + lane(); place < walker.head.listed; place += TEAM) {
    unmark(tables, walker, walker.falsified[place]);
  }
  walker.head.listed = tables.room;
  sync();
}

// Make some draws at once. Each stale clause is dropped, and the list's last takes its place.
// Return the clause of each lane whose draw holds and is still falsified, else NONE.
//
// A draw does not hold if it read an entry that an earlier one replaces. `count` is cut before it.
INLINE u32 draw_at_once(const Tables& tables, Walker& walker, u32 bound, u32& count) {
  Draws draws(walker);
  bool drawing = lane() < count;
  u32 place = drawing ? draws.below(bound - lane()) : 0, clause = walker.falsified[place];
  bool stale = !is_falsified(tables, walker, clause) && drawing, ends = false;
  u32 stales = ballot(stale), last = walker.head.listed - 1 - rank_in(stales);
  u32 filler = stale ? walker.falsified[last] : NONE;
  each_lane(TEAM > 1 ? stales : 0, [&](u32 earlier) {
    u32 replaced = from_lane(place, earlier);
    ends |= lane() > earlier && (replaced == place || (stale && replaced == last));
  });
  if (u32 ending = ballot(drawing && ends)) count = __ffs(ending) - 1;
  draws.keep(walker, count);
  bool holds = lane() < count;
  walker.head.listed -= __popc(stales & NONE >> (32 - count));
  sync();
  if (holds && stale) walker.falsified[place] = filler, unmark(tables, walker, clause);
  sync();
  return holds && !stale ? clause : NONE;
}

INLINE void draw_ahead(const Tables& tables, Walker& walker) {
  u32 listed = walker.head.listed, draws = min(1 + (listed >> 4), AHEAD);
  for (u32 done = 0, count; done < draws; done += count) {
    count = min(draws - done, u32(TEAM));
    u32 clause = draw_at_once(tables, walker, listed - done, count);
    append(walker.queue, walker.head.queued, clause, clause != NONE);
  }
  sync();
}

INLINE Drawn draw_listed(const Tables& tables, Walker& walker) {
  Head& head = walker.head;
  while (!DRAWS_AHEAD) {
    u32 place = below(walker, head.listed), clause = walker.falsified[place];
    u32 last = walker.falsified[head.listed - 1];  // Its load waits beside the others.
    Drawn found = drawn(tables, clause);
    if (team_finds_falsified(tables, walker, found)) return found;
    head.listed -= 1;
    alone([&] { walker.falsified[place] = last, unmark(tables, walker, clause); });
  }
  while (true) {
    while (head.queued) {
      Drawn found = drawn(tables, walker.queue[--head.queued]);
      if (team_finds_falsified(tables, walker, found)) return found;
    }
    if (2 * head.listed < min(head.falsified, tables.room)) return {NONE, {0, 0}};
    draw_ahead(tables, walker);
  }
}
