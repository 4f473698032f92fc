// CUDA's built-ins, as far as the kernels use them, for the host's C++ compiler.

struct Index {
  unsigned x;
};
extern Index threadIdx, blockIdx, blockDim, gridDim;

struct alignas(16) uint4 {
  unsigned x, y, z, w;
};

struct alignas(8) float2 {
  float x, y;
};

enum Collective { SYNC, BALLOT, SHUFFLE, SHUFFLE_UP, SHUFFLE_XOR, REDUCE_ADD, REDUCE_MIN };

// Wait for the lanes of the mask, and return the value that each lane brought.
const unsigned long long* meet(Collective kind, unsigned mask, unsigned long long value);

#define __global__
#define __device__
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(threads, blocks)
#define BUILT_IN static inline __attribute__((no_sanitize("thread")))

long clock64();
extern "C" float expf(float), logf(float), fabsf(float), fmaxf(float, float);

#define __expf expf
#define __logf logf
#define __fdividef(above, below) ((above) / (below))

// Both sides must have one type, where CUDA would convert them silently.
template <class T>
T min(T a, T b) {
  return a < b ? a : b;
}

template <class T>
T max(T a, T b) {
  return a < b ? b : a;
}

template <class T>
T __ldg(const T* place) {
  return *place;
}

template <class T>
T __ldcg(const T* place) {
  return *place;
}

BUILT_IN int __popc(unsigned bits) { return __builtin_popcount(bits); }
BUILT_IN int __ffs(unsigned bits) { return __builtin_ffs(bits); }
BUILT_IN int __clz(unsigned bits) { return bits ? __builtin_clz(bits) : 32; }
BUILT_IN unsigned __umulhi(unsigned a, unsigned b) { return 1ull * a * b >> 32; }
BUILT_IN unsigned __funnelshift_r(unsigned low, unsigned high, unsigned shift) {
  return (1ull * high << 32 | low) >> (shift & 31);
}
BUILT_IN void __syncwarp(unsigned mask) { meet(SYNC, mask, 0); }

BUILT_IN unsigned __ballot_sync(unsigned mask, bool vote) {
  const unsigned long long* votes = meet(BALLOT, mask, vote);
  unsigned bits = 0;
  for (int lane = 0; lane < 32; ++lane) bits |= unsigned(votes[lane] & 1) << lane;
  return bits & mask;
}

BUILT_IN unsigned __reduce_add_sync(unsigned mask, unsigned value) {
  const unsigned long long* values = meet(REDUCE_ADD, mask, value);
  unsigned sum = 0;
  for (int lane = 0; lane < 32; ++lane) sum += values[lane];
  return sum;
}

BUILT_IN unsigned __reduce_min_sync(unsigned mask, unsigned value) {
  const unsigned long long* values = meet(REDUCE_MIN, mask, value);
  for (int lane = 0; lane < 32; ++lane) value = min(value, unsigned(values[lane]));
  return value;
}

template <class T>
BUILT_IN T exchange(Collective kind, unsigned mask, T value, unsigned source) {
  unsigned long long bits = 0;
  __builtin_memcpy(&bits, &value, sizeof value);
  bits = meet(kind, mask, bits)[source & 31];
  if (!(mask >> (source & 31) & 1)) bits = 0xA5A5A5A5A5A5A5A5;
  __builtin_memcpy(&value, &bits, sizeof value);
  return value;
}

template <class T>
T __shfl_sync(unsigned mask, T value, unsigned source, unsigned width = 32) {
  return exchange(SHUFFLE, mask, value, (threadIdx.x & -width) + (source & (width - 1)));
}

template <class T>
T __shfl_up_sync(unsigned mask, T value, unsigned gap, unsigned width = 32) {
  bool reaches = (threadIdx.x & (width - 1)) >= gap;
  return exchange(SHUFFLE_UP, mask, value, reaches ? threadIdx.x - gap : threadIdx.x);
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, unsigned bits, unsigned = 32) {
  return exchange(SHUFFLE_XOR, mask, value, threadIdx.x ^ bits);
}

// Only one fiber runs at a time, so plain updates are atomic.
#define ATOMIC(name, result)  \
  template <class T>          \
  T name(T* place, T value) { \
    T old = *place;           \
    *place = result;          \
    return old;               \
  }
ATOMIC(atomicAdd, old + value)
ATOMIC(atomicExch, value)
ATOMIC(atomicMin, min(old, value))
ATOMIC(atomicOr, old | value)
ATOMIC(atomicAnd, old & value)

// A kernel's parameters, for the host to check: a kind, and the size of the value or its target.
struct Parameter {
  long kind, size;
};

template <class T>
constexpr Parameter parameter = {'V', sizeof(T)};
template <class T>
constexpr Parameter parameter<T*> = {'P', sizeof(T)};
template <>
inline constexpr Parameter parameter<unsigned> = {'u', 4};

// It is static, or all libraries would share one list for structs of the same name.
template <class... T>
static const Parameter* parameters(void (*)(T...)) {
  static const Parameter list[] = {parameter<T>..., {0, 0}};
  return list;
}

template <class... T>
void call(void (*kernel)(T...), void** arguments) {
  struct InOrder {  // Braces evaluate from left to right, where a call need not.
    InOrder(void (*kernel)(T...), T... values) { kernel(values...); }
  };
  InOrder{kernel, *(T*)*arguments++...};
}

#define EXPORT(name)                                                            \
  extern "C" const Parameter* name##_parameters() { return parameters(name); } \
  extern "C" void name##_call(void** arguments) { call(name, arguments); }
