// What every kernel starts from: short names for types, and the constants of the generator.

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;

#define INLINE __device__ __forceinline__

constexpr u32 NONE = 0xFFFFFFFFu;
constexpr u64 MULTIPLIER = 6364136223846793005ull, INCREMENT = 1442695040888963407ull;

INLINE u32 next_random(u64& state) {
  state = state * MULTIPLIER + INCREMENT;
  return state >> 32;
}

INLINE u32 scramble(u64 salt, u32 variable) {
  u64 mixed = salt + (variable + 1ull) * 0x9E3779B97F4A7C15ull;
  mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9ull;
  mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBull;
  return mixed >> 33;
}
