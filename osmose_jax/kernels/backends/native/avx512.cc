// The kernels for x86-64 processors with AVX-512. vectors.h says what a register must do.

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"  // GCC 12 finds it in its own header
#pragma GCC diagnostic ignored "-Wuninitialized"
#endif

#include <immintrin.h>

#include "common.h"

namespace osmose::reg {

constexpr int kWidth = 16;
using Floats = __m512;
using Flags = __mmask16;

OSMOSE_INLINE Floats Splat(float x) { return _mm512_set1_ps(x); }
OSMOSE_INLINE Floats Load(const float* from) { return _mm512_loadu_ps(from); }
OSMOSE_INLINE void Store(float* to, Floats a) { _mm512_storeu_ps(to, a); }
OSMOSE_INLINE Floats Add(Floats a, Floats b) { return _mm512_add_ps(a, b); }
OSMOSE_INLINE Floats Subtract(Floats a, Floats b) { return _mm512_sub_ps(a, b); }
OSMOSE_INLINE Floats Multiply(Floats a, Floats b) { return _mm512_mul_ps(a, b); }
OSMOSE_INLINE Floats Divide(Floats a, Floats b) { return _mm512_div_ps(a, b); }
OSMOSE_INLINE Floats Min(Floats a, Floats b) { return _mm512_min_ps(a, b); }
OSMOSE_INLINE Floats Max(Floats a, Floats b) { return _mm512_max_ps(a, b); }
OSMOSE_INLINE Flags Less(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
OSMOSE_INLINE Flags AtMost(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
OSMOSE_INLINE Flags LessAsInts(Floats a, Floats b) {
  return _mm512_cmplt_epi32_mask(_mm512_castps_si512(a), _mm512_castps_si512(b));
}
OSMOSE_INLINE Flags Both(Flags a, Flags b) { return _mm512_kand(a, b); }
OSMOSE_INLINE uint32_t Bits(Flags a) { return a; }
OSMOSE_INLINE Floats Where(Flags f, Floats a) { return _mm512_maskz_mov_ps(f, a); }
OSMOSE_INLINE Floats Select(Flags f, Floats a, Floats b) { return _mm512_mask_blend_ps(f, b, a); }
// On many processors, the gather instruction takes longer than as many loads.
OSMOSE_INLINE Floats Gather(const float* table, const int32_t* at) {
  return _mm512_setr_ps(table[at[0]], table[at[1]], table[at[2]], table[at[3]], table[at[4]],
                        table[at[5]], table[at[6]], table[at[7]], table[at[8]], table[at[9]],
                        table[at[10]], table[at[11]], table[at[12]], table[at[13]], table[at[14]],
                        table[at[15]]);
}
template <int>
OSMOSE_INLINE Floats Pick(const float* table, const int32_t* at) {
  const __m512i from_first = _mm512_max_epi32(_mm512_loadu_si512(at), _mm512_setzero_si512());
  const __m512i index = _mm512_min_epi32(from_first, _mm512_set1_epi32(31));
  return _mm512_permutex2var_ps(Load(table), index, Load(table + 16));
}
OSMOSE_INLINE Floats LoadQuads(const float* from, const int32_t* at, int k) {
  Floats quads = _mm512_castps128_ps512(_mm_loadu_ps(from + at[k]));
  quads = _mm512_insertf32x4(quads, _mm_loadu_ps(from + at[k + 4]), 1);
  quads = _mm512_insertf32x4(quads, _mm_loadu_ps(from + at[k + 8]), 2);
  return _mm512_insertf32x4(quads, _mm_loadu_ps(from + at[k + 12]), 3);
}
OSMOSE_INLINE void StoreQuads(float* to, const int32_t* at, int k, Floats a) {
  _mm_storeu_ps(to + at[k], _mm512_castps512_ps128(a));
  _mm_storeu_ps(to + at[k + 4], _mm512_extractf32x4_ps(a, 1));
  _mm_storeu_ps(to + at[k + 8], _mm512_extractf32x4_ps(a, 2));
  _mm_storeu_ps(to + at[k + 12], _mm512_extractf32x4_ps(a, 3));
}
OSMOSE_INLINE void Transpose(Floats* q) {
  const Floats a = _mm512_unpacklo_ps(q[0], q[1]), b = _mm512_unpackhi_ps(q[0], q[1]);
  const Floats c = _mm512_unpacklo_ps(q[2], q[3]), d = _mm512_unpackhi_ps(q[2], q[3]);
  q[0] = _mm512_shuffle_ps(a, c, 0x44), q[1] = _mm512_shuffle_ps(a, c, 0xEE);
  q[2] = _mm512_shuffle_ps(b, d, 0x44), q[3] = _mm512_shuffle_ps(b, d, 0xEE);
}
OSMOSE_INLINE void Stream(float* to, Floats a) { _mm512_stream_ps(to, a); }
OSMOSE_INLINE void EndStream() { _mm_sfence(); }

}  // namespace osmose::reg

#include "handlers.h"
