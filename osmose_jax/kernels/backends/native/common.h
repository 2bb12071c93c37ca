// What the native kernels share: the hash, bit counts and working memory.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "ffi.h"

#ifdef _MSC_VER
#include <intrin.h>
#define OSMOSE_INLINE __forceinline
#define OSMOSE_INLINED
#else
#define OSMOSE_INLINE inline __attribute__((always_inline))
#define OSMOSE_INLINED __attribute__((always_inline))  // for a lambda
#endif

// No product may be fused with a sum. GCC is told so by a flag.
#if defined(__clang__)
#pragma clang fp contract(off)
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#endif

// Before a short loop whose rounds are independent. GCC would write it out and not vectorise it.
#if defined(__GNUC__) && !defined(__clang__)
#define OSMOSE_VECTOR_LOOP _Pragma("GCC ivdep") _Pragma("GCC unroll 1")
#define OSMOSE_UNROLLED _Pragma("GCC unroll 8")
#define OSMOSE_TWO_AT_A_TIME _Pragma("GCC unroll 2")
#else
#define OSMOSE_VECTOR_LOOP
#define OSMOSE_UNROLLED
#define OSMOSE_TWO_AT_A_TIME
#endif

namespace osmose {

constexpr uint32_t kGolden = 0x9E3779B9u;
constexpr float kInfinity = std::numeric_limits<float>::infinity();

// The twin of draws.mix.
OSMOSE_INLINE uint32_t Mix(uint32_t value) {
  value = (value ^ (value >> 16)) * 0x85EBCA6Bu;
  value = (value ^ (value >> 13)) * 0xC2B2AE35u;
  return value ^ (value >> 16);
}

// The position of the lowest set bit of a word that has one.
OSMOSE_INLINE int LowestBit(uint32_t word) {
#ifdef _MSC_VER
  unsigned long position;
  _BitScanForward(&position, word);
  return int(position);
#else
  return __builtin_ctz(word);
#endif
}

// Starts to bring memory into the cache.
OSMOSE_INLINE void Prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address, 1);
#elif defined(_M_X64)
  _mm_prefetch(static_cast<const char*>(address), _MM_HINT_T0);
#endif
}

// Work buffers are kept from call to call, and never shrink.
template <typename T>
T* Grow(std::vector<T>& buffer, size_t size) {
  if (buffer.size() < size) buffer.resize(size);
  return buffer.data();
}

template <typename T>
T* Filled(std::vector<T>& buffer, size_t size, const T& value) {
  std::fill_n(Grow(buffer, size), size, value);
  return buffer.data();
}

// Behind a pointer, or the compiler looks the thread's address up again inside every loop.
template <typename Memory>
Memory& OfThisThread() {
  static thread_local auto memory = std::make_unique<Memory>();
  return *memory;
}

}  // namespace osmose
