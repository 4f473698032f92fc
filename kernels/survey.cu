// Survey propagation. gpuwalk/techniques/survey/edges.py explains edges and messages.
//
// As on the cores, each new message goes into its literal's product at once. The host keeps the
// threads few beside the clauses, because updating all of them in parallel would oscillate.

#include "basics.cuh"

constexpr float LOWEST_MESSAGE = 1e-4f, TINY = 1e-12f;
constexpr u32 UNSET = 2;
constexpr u32 HELD = 4;  // Edges of a clause that stay in registers. Later ones are read twice.

struct Graph {
  const u32 *starts, *edges;
  float* messages;
  u32 clauses;
};

INLINE u32 number_of_thread() { return blockIdx.x * blockDim.x + threadIdx.x; }

// Sum the logarithms of each literal's messages.
extern "C" __global__ void gather(Graph graph, float* logs) {
  u32 end = graph.starts[graph.clauses];
  for (u32 at = number_of_thread(); at < end; at += gridDim.x * blockDim.x) {
    float message = graph.messages[at];
    if (message < 1) atomicAdd(logs + graph.edges[at], logf(message));
  }
}

struct Edge {
  u32 literal, truth;  // The truth is 0, 1, or at least UNSET.
  float message, against;
};

INLINE Edge edge_at(const Graph& graph, const u8* values, u32 at) {
  u32 literal = __ldg(graph.edges + at);
  return {literal, __ldcg(values + (literal >> 1)) ^ (literal & 1), graph.messages[at], 1};
}

// Find the chance that the other clauses force an edge's literal to be false.
INLINE Edge weighed(Edge edge, const float* logs) {
  if (edge.truth < UNSET) return {edge.literal, edge.truth, edge.message, edge.truth ? TINY : 1};
  float2 both = __ldcg((const float2*)logs + (edge.literal >> 1));
  float own = __expf(edge.literal & 1 ? both.y : both.x);
  float opposite = __expf(edge.literal & 1 ? both.x : both.y);
  float forced = fmaxf(1 - opposite, 0) * own + TINY;
  edge.against = __fdividef(forced, forced + opposite * edge.message);
  return edge;
}

// Return how far the message has moved.
INLINE float send(const Graph& graph, float* logs, u32 at, Edge edge, float all) {
  float message = fmaxf(1 - __fdividef(all, edge.against), LOWEST_MESSAGE);
  if (message == edge.message) return 0;
  graph.messages[at] = message;
  atomicAdd(logs + edge.literal, __logf(__fdividef(message, edge.message)));
  return fabsf(message - edge.message);
}

// With values that are fixed `for_good`, a satisfied clause needs no products, and a fixed variable
// needs no messages.
INLINE float update_clause(
    const Graph& graph, float* logs, const u8* values, bool for_good, u32 start, u32 end) {
  Edge held[HELD];
  bool is_gone = false;
  float all = 1, moved = 0;
#pragma unroll
  for (u32 place = 0; place < HELD; ++place) {
    held[place] = start + place < end ? edge_at(graph, values, start + place) : Edge{0, 0, 1, 1};
    is_gone |= for_good && held[place].truth == 1;
  }
#pragma unroll
  for (u32 place = 0; place < HELD; ++place) {
    if (!is_gone) held[place] = weighed(held[place], logs);
    all *= is_gone ? 0 : held[place].against;
  }
  for (u32 at = start + HELD; at < end; ++at) {
    all *= weighed(edge_at(graph, values, at), logs).against;
  }
#pragma unroll
  for (u32 place = 0; place < HELD; ++place) {
    bool is_needed = start + place < end && (held[place].truth >= UNSET || !for_good);
    if (is_needed) moved += send(graph, logs, start + place, held[place], all);
  }
  for (u32 at = start + HELD; at < end; ++at) {
    moved += send(graph, logs, at, weighed(edge_at(graph, values, at), logs), all);
  }
  return moved;
}

extern "C" __global__ void update(
    Graph graph, float* logs, const u8* values, u32 for_good, float* change) {
  float moved = 0;
  for (u32 clause = number_of_thread(); clause < graph.clauses; clause += gridDim.x * blockDim.x) {
    u32 start = __ldg(graph.starts + clause), end = __ldg(graph.starts + clause + 1);
    moved += update_clause(graph, logs, values, for_good, start, end);
  }
  for (u32 gap = 16; gap; gap /= 2) moved += __shfl_xor_sync(NONE, moved, gap);
  if (threadIdx.x % 32 == 0) atomicAdd(change, moved);
}
