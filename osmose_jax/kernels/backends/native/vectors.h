// Eight-lane vectors, in the portable notation of GCC and Clang.
#pragma once

#include "common.h"

namespace osmose {

constexpr int kLanes = 8;
typedef float Vec __attribute__((vector_size(32), aligned(32), may_alias));
typedef int32_t IntVec __attribute__((vector_size(32), aligned(32), may_alias));
typedef uint32_t WordVec __attribute__((vector_size(32), aligned(32), may_alias));
#if defined(__clang__)
#define OSMOSE_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define OSMOSE_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, IntVec{__VA_ARGS__})
#endif
struct alignas(32) Block { float lane[kLanes]; };
constexpr IntVec kIota{0, 1, 2, 3, 4, 5, 6, 7};

OSMOSE_INLINE int VectorsFor(int count) { return (count + kLanes - 1) / kLanes; }
OSMOSE_INLINE float* Lanes(Vec* vectors) { return reinterpret_cast<float*>(vectors); }
OSMOSE_INLINE int32_t* Lanes(IntVec* vectors) { return reinterpret_cast<int32_t*>(vectors); }
OSMOSE_INLINE Vec Splat(float x) { return Vec{x, x, x, x, x, x, x, x}; }
OSMOSE_INLINE Vec Min(Vec a, Vec b) { return a < b ? a : b; }
OSMOSE_INLINE Vec Max(Vec a, Vec b) { return a > b ? a : b; }

OSMOSE_INLINE bool Any(IntVec mask) {
  typedef uint64_t Quarters __attribute__((vector_size(32)));
  Quarters q = (Quarters)mask;
  return (q[0] | q[1] | q[2] | q[3]) != 0;
}

OSMOSE_INLINE float Sum(Vec v) {
  typedef float Half __attribute__((vector_size(16)));
  Half half = Half{v[0], v[1], v[2], v[3]} + Half{v[4], v[5], v[6], v[7]};
  half += Half{half[2], half[3], half[2], half[3]};
  return half[0] + half[1];
}

// Lane c of the result is the sum of v[c], added in the same order for every c.
OSMOSE_INLINE Vec Sums(const Vec* v) {
  auto pairs = [](Vec a, Vec b) __attribute__((always_inline)) {
    return OSMOSE_SHUFFLE(a, b, 0, 2, 8, 10, 4, 6, 12, 14) +
           OSMOSE_SHUFFLE(a, b, 1, 3, 9, 11, 5, 7, 13, 15);
  };
  Vec first = pairs(pairs(v[0], v[1]), pairs(v[2], v[3]));
  Vec second = pairs(pairs(v[4], v[5]), pairs(v[6], v[7]));
  return OSMOSE_SHUFFLE(first, second, 0, 1, 2, 3, 8, 9, 10, 11) +
         OSMOSE_SHUFFLE(first, second, 4, 5, 6, 7, 12, 13, 14, 15);
}

}  // namespace osmose
