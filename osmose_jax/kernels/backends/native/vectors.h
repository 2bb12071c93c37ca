// Vectors of 16 floats, made of as many of the processor's registers as it takes.
//
// Each library's source file defines the registers, in namespace `reg`. Every operation on them
// is one correctly rounded operation in each lane, and none is fused or reordered, so all the
// libraries give the same bits.
#pragma once

#include "common.h"

namespace osmose {

constexpr int kLanes = 16, kParts = kLanes / reg::kWidth;
constexpr uint32_t kAllLanes = (1u << kLanes) - 1;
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

// The value where the mask is set, and 0 elsewhere.
OSMOSE_INLINE Vec Where(const Mask& mask, const Vec& a) {
  OSMOSE_EACH_PART(Vec, reg::Where(mask.part[i], a.part[i]));
}

// Bit k is set if lane k is.
OSMOSE_INLINE uint32_t Bits(const Mask& mask) {
  uint32_t bits = 0;
  for (int i = 0; i < kParts; ++i) bits |= reg::Bits(mask.part[i]) << i * reg::kWidth;
  return bits;
}

// The same for kLanes flags in memory. A product moves the lowest bits of 8 bytes side by side.
OSMOSE_INLINE uint32_t BitsOf(const bool* flags) {
  uint64_t words[2];
  std::memcpy(words, flags, sizeof words);
  auto packed = [](uint64_t word) { return uint32_t(word * 0x0102040810204080u >> 56); };
  return packed(words[0]) | packed(words[1]) << 8;
}

// For each byte, the positions of its set bits and how many there are.
struct SetBits {
  alignas(32) int32_t position[256][8] = {};
  uint8_t count[256] = {};

  constexpr SetBits() {
    for (int byte = 0; byte < 256; ++byte)
      for (int bit = 0; bit < 8; ++bit)
        if (byte >> bit & 1) position[byte][count[byte]++] = bit;
  }
};
inline constexpr SetBits kSetBits;

// Appends `first` + k to a list for each set bit k of `lanes`, without a branch. Returns the new
// end. The list needs room for kLanes more.
OSMOSE_INLINE int32_t* AppendLanes(int32_t* end, uint32_t lanes, int32_t first) {
  for (int half = 0; half < kLanes; half += 8) {
    const uint32_t byte = lanes >> half & 255;
    OSMOSE_VECTOR_LOOP
    for (int k = 0; k < 8; ++k) end[k] = first + half + kSetBits.position[byte][k];
    end += kSetBits.count[byte];
  }
  return end;
}

OSMOSE_INLINE Vec Load(const float* from) {
  OSMOSE_EACH_PART(Vec, reg::Load(from + i * reg::kWidth));
}

OSMOSE_INLINE Vec AsFloats(const int32_t* words) {
  return Load(reinterpret_cast<const float*>(words));
}

OSMOSE_INLINE Vec AsFloats(const IntVec& words) { return AsFloats(words.lane); }

OSMOSE_INLINE void Store(float* to, const Vec& a) {
  for (int i = 0; i < kParts; ++i) reg::Store(to + i * reg::kWidth, a.part[i]);
}

OSMOSE_INLINE Vec Gather(const float* table, const int32_t* at) {
  OSMOSE_EACH_PART(Vec, reg::Gather(table, at + i * reg::kWidth));
}

// A quad is four floats side by side. Lane k of vector j is float j of the quad at `at[k]`. A
// register is loaded with the quads of every fourth lane, and four such are transposed.
OSMOSE_INLINE void GatherQuads(const float* from, const int32_t* at, Vec* vectors, size_t stride) {
  for (int i = 0; i < kParts; ++i) {
    reg::Floats quads[4];
    for (int j = 0; j < 4; ++j) quads[j] = reg::LoadQuads(from, at + i * reg::kWidth, j);
    reg::Transpose(quads);
    for (int j = 0; j < 4; ++j) vectors[j * stride].part[i] = quads[j];
  }
}

OSMOSE_INLINE void ScatterQuads(float* to, const int32_t* at, const Vec* vectors, size_t stride) {
  for (int i = 0; i < kParts; ++i) {
    reg::Floats quads[4];
    for (int j = 0; j < 4; ++j) quads[j] = vectors[j * stride].part[i];
    reg::Transpose(quads);
    for (int j = 0; j < 4; ++j) reg::StoreQuads(to, at + i * reg::kWidth, j, quads[j]);
  }
}

// Empties an array into another, past the cache: that spares reading what is overwritten.
// reg::EndStream must follow.
inline void Drain(float* from, float* to, size_t size) {
  size_t i = 0;
  for (; i < size && reinterpret_cast<uintptr_t>(to + i) % sizeof(reg::Floats); ++i)
    to[i] = std::exchange(from[i], 0.0f);
  for (; i + reg::kWidth <= size; i += reg::kWidth)
    reg::Stream(to + i, reg::Load(from + i)), reg::Store(from + i, reg::Splat(0));
  for (; i < size; ++i) to[i] = std::exchange(from[i], 0.0f);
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
