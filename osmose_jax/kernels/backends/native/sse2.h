// The registers that every x86-64 processor has. vectors.h says what a register must do.
#pragma once

#include <emmintrin.h>

#include "common.h"

namespace osmose::reg {

constexpr int kWidth = 4;
using Floats = __m128;
using Flags = __m128;

OSMOSE_INLINE Floats Splat(float x) { return _mm_set1_ps(x); }
OSMOSE_INLINE Floats Load(const float* from) { return _mm_loadu_ps(from); }
OSMOSE_INLINE void Store(float* to, Floats a) { _mm_storeu_ps(to, a); }
OSMOSE_INLINE Floats Add(Floats a, Floats b) { return _mm_add_ps(a, b); }
OSMOSE_INLINE Floats Subtract(Floats a, Floats b) { return _mm_sub_ps(a, b); }
OSMOSE_INLINE Floats Multiply(Floats a, Floats b) { return _mm_mul_ps(a, b); }
OSMOSE_INLINE Floats Divide(Floats a, Floats b) { return _mm_div_ps(a, b); }
OSMOSE_INLINE Floats Min(Floats a, Floats b) { return _mm_min_ps(a, b); }
OSMOSE_INLINE Floats Max(Floats a, Floats b) { return _mm_max_ps(a, b); }
OSMOSE_INLINE Flags Less(Floats a, Floats b) { return _mm_cmplt_ps(a, b); }
OSMOSE_INLINE Flags AtMost(Floats a, Floats b) { return _mm_cmple_ps(a, b); }
OSMOSE_INLINE Flags LessAsInts(Floats a, Floats b) {
  return _mm_castsi128_ps(_mm_cmplt_epi32(_mm_castps_si128(a), _mm_castps_si128(b)));
}
OSMOSE_INLINE Flags Both(Flags a, Flags b) { return _mm_and_ps(a, b); }
OSMOSE_INLINE uint32_t Bits(Flags a) { return _mm_movemask_ps(a); }
OSMOSE_INLINE Floats Where(Flags f, Floats a) { return _mm_and_ps(f, a); }
OSMOSE_INLINE Floats Select(Flags f, Floats a, Floats b) {
  return _mm_or_ps(_mm_and_ps(f, a), _mm_andnot_ps(f, b));
}
OSMOSE_INLINE Floats Gather(const float* table, const int32_t* at) {
  return _mm_setr_ps(table[at[0]], table[at[1]], table[at[2]], table[at[3]]);
}
template <int>
OSMOSE_INLINE Floats Pick(const float* table, const int32_t* at) {
  auto entry = [=](int k) { return table[std::clamp(at[k], 0, 31)]; };
  return _mm_setr_ps(entry(0), entry(1), entry(2), entry(3));
}
OSMOSE_INLINE Floats LoadQuads(const float* from, const int32_t* at, int k) {
  return Load(from + at[k]);
}
OSMOSE_INLINE void StoreQuads(float* to, const int32_t* at, int k, Floats a) {
  Store(to + at[k], a);
}
OSMOSE_INLINE void Transpose(Floats* q) {
  const Floats a = _mm_unpacklo_ps(q[0], q[1]), b = _mm_unpackhi_ps(q[0], q[1]);
  const Floats c = _mm_unpacklo_ps(q[2], q[3]), d = _mm_unpackhi_ps(q[2], q[3]);
  q[0] = _mm_shuffle_ps(a, c, 0x44), q[1] = _mm_shuffle_ps(a, c, 0xEE);
  q[2] = _mm_shuffle_ps(b, d, 0x44), q[3] = _mm_shuffle_ps(b, d, 0xEE);
}
OSMOSE_INLINE void Stream(float* to, Floats a) { _mm_stream_ps(to, a); }
OSMOSE_INLINE void EndStream() { _mm_sfence(); }

}  // namespace osmose::reg
