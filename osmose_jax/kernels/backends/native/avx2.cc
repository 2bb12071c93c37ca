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
OSMOSE_INLINE Floats Where(Flags f, Floats a) { return _mm256_and_ps(f, a); }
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
OSMOSE_INLINE Floats LoadQuads(const float* from, const int32_t* at, int k) {
  const __m256 low = _mm256_castps128_ps256(_mm_loadu_ps(from + at[k]));
  return _mm256_insertf128_ps(low, _mm_loadu_ps(from + at[k + 4]), 1);
}
OSMOSE_INLINE void StoreQuads(float* to, const int32_t* at, int k, Floats a) {
  float *low = to + at[k], *high = to + at[k + 4];
  _mm_storeu_ps(low, _mm256_castps256_ps128(a)), _mm_storeu_ps(high, _mm256_extractf128_ps(a, 1));
}
OSMOSE_INLINE void Transpose(Floats* q) {
  const Floats a = _mm256_unpacklo_ps(q[0], q[1]), b = _mm256_unpackhi_ps(q[0], q[1]);
  const Floats c = _mm256_unpacklo_ps(q[2], q[3]), d = _mm256_unpackhi_ps(q[2], q[3]);
  q[0] = _mm256_shuffle_ps(a, c, 0x44), q[1] = _mm256_shuffle_ps(a, c, 0xEE);
  q[2] = _mm256_shuffle_ps(b, d, 0x44), q[3] = _mm256_shuffle_ps(b, d, 0xEE);
}
OSMOSE_INLINE void Stream(float* to, Floats a) { _mm256_stream_ps(to, a); }
OSMOSE_INLINE void EndStream() { _mm_sfence(); }

}  // namespace osmose::reg

namespace osmose {

// The twin of PickEach in shortcuts.h. Shuffles of bytes are several times cheaper here than those
// of floats, so 32 indices are packed into bytes, and each byte of the entries is looked up apart.
#define OSMOSE_PICKS_BY_BYTES
template <int kEntries>
int PickEach(const float* table, const int32_t* index, int count, float* found) {
  constexpr int kHalves = kEntries / 16;
  __m256i plane[kHalves][4];
  for (int byte = 0; byte < 4; ++byte) {
    uint8_t bytes[kEntries];
    for (int k = 0; k < kEntries; ++k) bytes[k] = reinterpret_cast<const uint8_t*>(table + k)[byte];
    for (int half = 0; half < kHalves; ++half)
      plane[half][byte] =
          _mm256_broadcastsi128_si256(_mm_loadu_si128(reinterpret_cast<__m128i*>(bytes) + half));
  }
  int i = 0;
  for (; i + 32 <= count; i += 32) {
    auto packed = [&](int k) {
      return _mm256_packs_epi32(reg::LoadInts(index + i + k), reg::LoadInts(index + i + k + 8));
    };
    const __m256i at = _mm256_min_epu8(_mm256_packus_epi16(packed(0), packed(16)),
                                       _mm256_set1_epi8(kEntries - 1));
    auto pick = [&](int byte) {  // a shuffle gives 0 where the highest bit of its index is set
      const __m256i lower = _mm256_shuffle_epi8(
          plane[0][byte], kHalves == 1 ? at : _mm256_add_epi8(at, _mm256_set1_epi8(0x70)));
      if constexpr (kHalves == 1) return lower;
      const __m256i beyond = _mm256_sub_epi8(at, _mm256_set1_epi8(16));
      return _mm256_or_si256(lower, _mm256_shuffle_epi8(plane[kHalves - 1][byte], beyond));
    };
    const __m256i a = pick(0), b = pick(1), c = pick(2), d = pick(3);
    auto store = [&](int k, __m256i low, __m256i high) {
      reg::Store(found + i + k, _mm256_castsi256_ps(_mm256_unpacklo_epi16(low, high)));
      reg::Store(found + i + k + 8, _mm256_castsi256_ps(_mm256_unpackhi_epi16(low, high)));
    };
    store(0, _mm256_unpacklo_epi8(a, b), _mm256_unpacklo_epi8(c, d));
    store(16, _mm256_unpackhi_epi8(a, b), _mm256_unpackhi_epi8(c, d));
  }
  return i;
}

}  // namespace osmose

#include "handlers.h"
