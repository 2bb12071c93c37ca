// What the native kernels share: the hash, binning by cell and run-time dispatch.
#pragma once

#include <cstdint>
#include <vector>

#include "xla/ffi/api/ffi.h"

#define OSMOSE_INLINE inline __attribute__((always_inline))
#define OSMOSE_EXPORT extern "C" __attribute__((visibility("default")))

namespace osmose {

namespace ffi = xla::ffi;
using Floats = ffi::Buffer<ffi::F32>;
using Ints = ffi::Buffer<ffi::S32>;
using Words = ffi::Buffer<ffi::U32>;
using FloatsOut = ffi::ResultBuffer<ffi::F32>;
using IntsOut = ffi::ResultBuffer<ffi::S32>;

constexpr uint32_t kGolden = 0x9E3779B9u;

// The twin of draws.mix, for one word or a vector of words.
template <typename T>
OSMOSE_INLINE T Mix(T value) {
  value = (value ^ (value >> 16)) * 0x85EBCA6Bu;
  value = (value ^ (value >> 13)) * 0xC2B2AE35u;
  return value ^ (value >> 16);
}

// Work buffers are kept from call to call, and never shrink.
template <typename T>
OSMOSE_INLINE void Grow(std::vector<T>& buffer, size_t size) {
  if (buffer.size() < size) buffer.resize(size);
}

// The schools of cell c are members[first[c]] to members[first[c + 1] - 1], in slot order.
struct Bins {
  std::vector<int32_t> first, members;

  // A counting sort. Schools with a negative cell are left out.
  void Fill(const int32_t* cell, int schools, int cells) {
    first.assign(cells + 3, 0);
    members.resize(schools);
    auto bin = [&](int school) { return cell[school] < 0 ? cells : cell[school]; };
    for (int school = 0; school < schools; ++school) ++first[bin(school) + 2];
    for (int c = 2; c < cells + 3; ++c) first[c] += first[c - 1];
    for (int school = 0; school < schools; ++school) members[first[bin(school) + 1]++] = school;
  }
};

// Runs `kernel`, an always-inlined lambda, compiled for the best instruction set at hand.
// Operations are never fused or reordered, so every instruction set gives the same bits.
#if defined(__x86_64__)
template <typename Kernel>
__attribute__((target("avx2,bmi2,popcnt"))) void RunWithAvx2(Kernel kernel) { kernel(); }

template <typename Kernel>
void Dispatch(Kernel kernel) {
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) return RunWithAvx2(kernel);
  kernel();
}
#else
template <typename Kernel>
void Dispatch(Kernel kernel) { kernel(); }
#endif

}  // namespace osmose
