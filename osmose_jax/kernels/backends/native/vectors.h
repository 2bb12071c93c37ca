// Vectors of 16 floats, made of as many of the processor's registers as it takes.
//
// Each library's source file defines the registers, in namespace `reg`. Every operation on them
// is one correctly rounded operation in each lane, and none is fused or reordered, so all the
// libraries give the same bits.
#pragma once

#include "common.h"

namespace osmose {

constexpr int kLanes = 16, kParts = kLanes / reg::kWidth;
constexpr int kShortTable = 32;  // entries

#define OSMOSE_EACH_PART(Result, expression)                      \
  Result result;                                                  \
  for (int i = 0; i < kParts; ++i) result.part[i] = (expression); \
  return result

struct alignas(64) Vec {
  reg::Floats part[kParts];

  Vec() = default;
  OSMOSE_INLINE Vec(float x) {
    for (int i = 0; i < kParts; ++i) part[i] = reg::Splat(x);
  }
  // Written out, or a compiler may copy in narrower pieces, which stalls the next load.
  OSMOSE_INLINE Vec(const Vec& other) { *this = other; }
  OSMOSE_INLINE Vec& operator=(const Vec& other) {
    for (int i = 0; i < kParts; ++i) part[i] = other.part[i];
    return *this;
  }
};

struct Mask {
  reg::Flags part[kParts];
};

// Whole numbers stay in memory, where plain loops work on them.
struct alignas(64) IntVec {
  int32_t lane[kLanes];

  IntVec() = default;
  OSMOSE_INLINE IntVec(int32_t x) { std::fill_n(lane, kLanes, x); }
};

OSMOSE_INLINE int VectorsFor(int count) { return (count + kLanes - 1) / kLanes; }
OSMOSE_INLINE float* Lanes(Vec* vectors) { return reinterpret_cast<float*>(vectors); }
OSMOSE_INLINE int32_t* Lanes(IntVec* vectors) { return reinterpret_cast<int32_t*>(vectors); }

#define OSMOSE_BINARY(Result, name, Operand, operation)                \
  OSMOSE_INLINE Result name(const Operand& a, const Operand& b) {      \
    OSMOSE_EACH_PART(Result, reg::operation(a.part[i], b.part[i]));    \
  }

OSMOSE_BINARY(Vec, operator+, Vec, Add)
OSMOSE_BINARY(Vec, operator-, Vec, Subtract)
OSMOSE_BINARY(Vec, operator*, Vec, Multiply)
OSMOSE_BINARY(Vec, operator/, Vec, Divide)
OSMOSE_BINARY(Vec, Min, Vec, Min)
OSMOSE_BINARY(Vec, Max, Vec, Max)
OSMOSE_BINARY(Mask, operator<, Vec, Less)
OSMOSE_BINARY(Mask, operator<=, Vec, AtMost)
OSMOSE_BINARY(Mask, LessAsInts, Vec, LessAsInts)
OSMOSE_BINARY(Mask, operator&, Mask, Both)

OSMOSE_INLINE Mask operator>(const Vec& a, const Vec& b) { return b < a; }
OSMOSE_INLINE void operator+=(Vec& a, const Vec& b) { a = a + b; }

OSMOSE_INLINE Vec Select(const Mask& mask, const Vec& a, const Vec& b) {
  OSMOSE_EACH_PART(Vec, reg::Select(mask.part[i], a.part[i], b.part[i]));
}

// Bit k is set if lane k is.
OSMOSE_INLINE uint32_t Bits(const Mask& mask) {
  uint32_t bits = 0;
  for (int i = 0; i < kParts; ++i) bits |= reg::Bits(mask.part[i]) << i * reg::kWidth;
  return bits;
}

OSMOSE_INLINE Vec Load(const float* from) {
  OSMOSE_EACH_PART(Vec, reg::Load(from + i * reg::kWidth));
}

OSMOSE_INLINE Vec AsFloats(const IntVec& words) {
  return Load(reinterpret_cast<const float*>(words.lane));
}

OSMOSE_INLINE void Store(float* to, const Vec& a) {
  for (int i = 0; i < kParts; ++i) reg::Store(to + i * reg::kWidth, a.part[i]);
}

OSMOSE_INLINE Vec Gather(const float* table, const int32_t* at) {
  OSMOSE_EACH_PART(Vec, reg::Gather(table, at + i * reg::kWidth));
}

OSMOSE_INLINE Vec Gather(const float* table, const IntVec& row, const IntVec& column) {
  IntVec at;
  for (int k = 0; k < kLanes; ++k) at.lane[k] = row.lane[k] + column.lane[k];
  return Gather(table, at.lane);
}

// A look-up in a table of kShortTable entries, which fits in registers. Indices are clipped.
// Narrow registers save work if the table only repeats itself from entry kEntries (16 or 24) on.
template <int kEntries = kShortTable>
OSMOSE_INLINE Vec Pick(const float* table, const int32_t* at) {
  OSMOSE_EACH_PART(Vec, reg::Pick<kEntries>(table, at + i * reg::kWidth));
}

OSMOSE_INLINE float Sum(const Vec& a) {
  float x[kLanes], y[8], z[4];
  Store(x, a);
  for (int k = 0; k < 8; ++k) y[k] = x[k] + x[k + 8];
  for (int k = 0; k < 4; ++k) z[k] = y[k] + y[k + 4];
  return (z[0] + z[2]) + (z[1] + z[3]);
}

}  // namespace osmose
