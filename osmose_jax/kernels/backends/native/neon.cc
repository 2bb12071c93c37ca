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
OSMOSE_INLINE Flags LessAsInts(Floats a, Floats b) {
  return vcltq_s32(vreinterpretq_s32_f32(a), vreinterpretq_s32_f32(b));
}
OSMOSE_INLINE Flags Both(Flags a, Flags b) { return vandq_u32(a, b); }
OSMOSE_INLINE uint32_t Bits(Flags a) {
  const uint32_t weights[] = {1, 2, 4, 8};
  return vaddvq_u32(vandq_u32(a, vld1q_u32(weights)));
}
OSMOSE_INLINE Floats Where(Flags f, Floats a) { return vbslq_f32(f, a, vdupq_n_f32(0)); }
OSMOSE_INLINE Floats Select(Flags f, Floats a, Floats b) { return vbslq_f32(f, a, b); }
OSMOSE_INLINE Floats Gather(const float* table, const int32_t* at) {
  const float values[] = {table[at[0]], table[at[1]], table[at[2]], table[at[3]]};
  return vld1q_f32(values);
}
// The table is looked up by bytes, in two halves. An index beyond a half leaves its lane alone.
template <int>
OSMOSE_INLINE Floats Pick(const float* table, const int32_t* at) {
  const int32x4_t index = vminq_s32(vmaxq_s32(vld1q_s32(at), vdupq_n_s32(0)), vdupq_n_s32(31));
  const uint8x16_t bytes = vreinterpretq_u8_u32(
      vmlaq_n_u32(vdupq_n_u32(0x03020100), vreinterpretq_u32_s32(index), 0x04040404));
  const uint8_t* entries = reinterpret_cast<const uint8_t*>(table);
  const uint8x16_t lower = vqtbl4q_u8(vld1q_u8_x4(entries), bytes);
  return vreinterpretq_f32_u8(
      vqtbx4q_u8(lower, vld1q_u8_x4(entries + 64), vsubq_u8(bytes, vdupq_n_u8(64))));
}
OSMOSE_INLINE Floats LoadQuads(const float* from, const int32_t* at, int k) {
  return Load(from + at[k]);
}
OSMOSE_INLINE void StoreQuads(float* to, const int32_t* at, int k, Floats a) {
  Store(to + at[k], a);
}
OSMOSE_INLINE void Transpose(Floats* q) {
  const Floats a = vzip1q_f32(q[0], q[2]), b = vzip2q_f32(q[0], q[2]);
  const Floats c = vzip1q_f32(q[1], q[3]), d = vzip2q_f32(q[1], q[3]);
  q[0] = vzip1q_f32(a, c), q[1] = vzip2q_f32(a, c);
  q[2] = vzip1q_f32(b, d), q[3] = vzip2q_f32(b, d);
}
OSMOSE_INLINE void Stream(float* to, Floats a) { Store(to, a); }
OSMOSE_INLINE void EndStream() {}

}  // namespace osmose::reg

#include "handlers.h"
