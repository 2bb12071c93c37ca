// The kernels for arm64 processors, which all have NEON. vectors.h says what a register must do.

#include <arm_neon.h>

#include "common.h"

namespace osmose::reg {

constexpr int kWidth = 4;
using Floats = float32x4_t;
using Flags = uint32x4_t;

OSMOSE_INLINE Floats Splat(float x) { return vdupq_n_f32(x); }
OSMOSE_INLINE Floats Load(const float* from) { return vld1q_f32(from); }
OSMOSE_INLINE void Store(float* to, Floats a) { vst1q_f32(to, a); }
OSMOSE_INLINE Floats Add(Floats a, Floats b) { return vaddq_f32(a, b); }
OSMOSE_INLINE Floats Subtract(Floats a, Floats b) { return vsubq_f32(a, b); }
OSMOSE_INLINE Floats Multiply(Floats a, Floats b) { return vmulq_f32(a, b); }
OSMOSE_INLINE Floats Divide(Floats a, Floats b) { return vdivq_f32(a, b); }
OSMOSE_INLINE Floats Min(Floats a, Floats b) { return vminq_f32(a, b); }
OSMOSE_INLINE Floats Max(Floats a, Floats b) { return vmaxq_f32(a, b); }
OSMOSE_INLINE Flags Less(Floats a, Floats b) { return vcltq_f32(a, b); }
OSMOSE_INLINE Flags AtMost(Floats a, Floats b) { return vcleq_f32(a, b); }
OSMOSE_INLINE Flags Both(Flags a, Flags b) { return vandq_u32(a, b); }
OSMOSE_INLINE uint32_t Bits(Flags a) {
  const uint32_t weights[] = {1, 2, 4, 8};
  return vaddvq_u32(vandq_u32(a, vld1q_u32(weights)));
}
OSMOSE_INLINE Floats Select(Flags f, Floats a, Floats b) { return vbslq_f32(f, a, b); }
OSMOSE_INLINE Floats Gather(const float* table, const int32_t* at) {
  const float values[] = {table[at[0]], table[at[1]], table[at[2]], table[at[3]]};
  return vld1q_f32(values);
}

}  // namespace osmose::reg

#include "handlers.h"
