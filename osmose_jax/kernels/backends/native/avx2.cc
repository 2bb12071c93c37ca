// The kernels for x86-64 processors with AVX2. vectors.h says what a register must do.

#include <immintrin.h>

#include "common.h"

namespace osmose::reg {

constexpr int kWidth = 8;
using Floats = __m256;
using Flags = __m256;

OSMOSE_INLINE Floats Splat(float x) { return _mm256_set1_ps(x); }
OSMOSE_INLINE Floats Load(const float* from) { return _mm256_loadu_ps(from); }
OSMOSE_INLINE void Store(float* to, Floats a) { _mm256_storeu_ps(to, a); }
OSMOSE_INLINE Floats Add(Floats a, Floats b) { return _mm256_add_ps(a, b); }
OSMOSE_INLINE Floats Subtract(Floats a, Floats b) { return _mm256_sub_ps(a, b); }
OSMOSE_INLINE Floats Multiply(Floats a, Floats b) { return _mm256_mul_ps(a, b); }
OSMOSE_INLINE Floats Divide(Floats a, Floats b) { return _mm256_div_ps(a, b); }
OSMOSE_INLINE Floats Min(Floats a, Floats b) { return _mm256_min_ps(a, b); }
OSMOSE_INLINE Floats Max(Floats a, Floats b) { return _mm256_max_ps(a, b); }
OSMOSE_INLINE Flags Less(Floats a, Floats b) { return _mm256_cmp_ps(a, b, _CMP_LT_OQ); }
OSMOSE_INLINE Flags AtMost(Floats a, Floats b) { return _mm256_cmp_ps(a, b, _CMP_LE_OQ); }
OSMOSE_INLINE Flags LessAsInts(Floats a, Floats b) {
  return _mm256_castsi256_ps(_mm256_cmpgt_epi32(_mm256_castps_si256(b), _mm256_castps_si256(a)));
}
OSMOSE_INLINE Flags Both(Flags a, Flags b) { return _mm256_and_ps(a, b); }
OSMOSE_INLINE uint32_t Bits(Flags a) { return _mm256_movemask_ps(a); }
OSMOSE_INLINE Floats Select(Flags f, Floats a, Floats b) { return _mm256_blendv_ps(b, a, f); }
// Many processors with AVX2 run its gather instruction more slowly than eight loads.
OSMOSE_INLINE Floats Gather(const float* table, const int32_t* at) {
  return _mm256_setr_ps(table[at[0]], table[at[1]], table[at[2]], table[at[3]], table[at[4]],
                        table[at[5]], table[at[6]], table[at[7]]);
}
OSMOSE_INLINE __m256i LoadInts(const int32_t* from) {
  return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from));
}
template <int kEntries>
OSMOSE_INLINE Floats Pick(const float* table, const int32_t* at) {
  const __m256i from_first = _mm256_max_epi32(LoadInts(at), _mm256_setzero_si256());
  const __m256i index = _mm256_min_epi32(from_first, _mm256_set1_epi32(kEntries - 1));
  auto part = [&](int k) { return _mm256_permutevar8x32_ps(Load(table + 8 * k), index); };
  const Flags odd = _mm256_castsi256_ps(_mm256_slli_epi32(index, 28));
  const Flags upper = _mm256_castsi256_ps(_mm256_slli_epi32(index, 27));
  const Floats lower = Select(odd, part(1), part(0));
  if constexpr (kEntries == 16) return lower;
  else return Select(upper, kEntries == 24 ? part(2) : Select(odd, part(3), part(2)), lower);
}

}  // namespace osmose::reg

#include "handlers.h"
