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

}  // namespace osmose::reg

#include "handlers.h"
