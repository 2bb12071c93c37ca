// The kernels for x86-64 processors with AVX-512. vectors.h says what a register must do.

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
OSMOSE_INLINE Flags Both(Flags a, Flags b) { return _mm512_kand(a, b); }
OSMOSE_INLINE uint32_t Bits(Flags a) { return a; }
OSMOSE_INLINE Floats Select(Flags f, Floats a, Floats b) { return _mm512_mask_blend_ps(f, b, a); }
OSMOSE_INLINE Floats Gather(const float* table, const int32_t* at) {
  return _mm512_i32gather_ps(_mm512_loadu_si512(at), table, 4);
}

}  // namespace osmose::reg

#include "handlers.h"
