// Registers of one number, in standard C++. vectors.h says what a register must do.
#pragma once

#include "common.h"

namespace osmose::reg {

constexpr int kWidth = 1;
using Floats = float;
using Flags = int32_t;

OSMOSE_INLINE Floats Splat(float x) { return x; }
OSMOSE_INLINE Floats Load(const float* from) { return *from; }
OSMOSE_INLINE void Store(float* to, Floats a) { *to = a; }
OSMOSE_INLINE Floats Add(Floats a, Floats b) { return a + b; }
OSMOSE_INLINE Floats Subtract(Floats a, Floats b) { return a - b; }
OSMOSE_INLINE Floats Multiply(Floats a, Floats b) { return a * b; }
OSMOSE_INLINE Floats Divide(Floats a, Floats b) { return a / b; }
OSMOSE_INLINE Floats Min(Floats a, Floats b) { return a < b ? a : b; }
OSMOSE_INLINE Floats Max(Floats a, Floats b) { return a > b ? a : b; }
OSMOSE_INLINE Flags Less(Floats a, Floats b) { return a < b; }
OSMOSE_INLINE Flags AtMost(Floats a, Floats b) { return a <= b; }
OSMOSE_INLINE Flags LessAsInts(Floats a, Floats b) {
  int32_t x, y;
  std::memcpy(&x, &a, sizeof x), std::memcpy(&y, &b, sizeof y);
  return x < y;
}
OSMOSE_INLINE Flags Both(Flags a, Flags b) { return a & b; }
OSMOSE_INLINE uint32_t Bits(Flags a) { return a; }
OSMOSE_INLINE Floats Where(Flags f, Floats a) { return f ? a : 0; }
OSMOSE_INLINE Floats Select(Flags f, Floats a, Floats b) { return f ? a : b; }
OSMOSE_INLINE Floats Gather(const float* table, const int32_t* at) { return table[*at]; }
template <int>
OSMOSE_INLINE Floats Pick(const float* table, const int32_t* at) {
  return table[std::min(std::max(*at, 0), 31)];
}
OSMOSE_INLINE Floats LoadQuads(const float* from, const int32_t* at, int k) {
  return from[*at + k];
}
OSMOSE_INLINE void StoreQuads(float* to, const int32_t* at, int k, Floats a) { to[*at + k] = a; }
OSMOSE_INLINE void Transpose(Floats*) {}
OSMOSE_INLINE void Stream(float* to, Floats a) { *to = a; }
OSMOSE_INLINE void EndStream() {}

}  // namespace osmose::reg
