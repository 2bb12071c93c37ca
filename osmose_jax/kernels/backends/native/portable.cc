// The kernels for any processor. This library also tells which others it can run.

#if defined(__x86_64__) || defined(_M_X64)
#include "sse2.h"
#else
#include "plain.h"
#endif

#if defined(__x86_64__) && !defined(_MSC_VER)
#include <cpuid.h>
#endif

#include "handlers.h"

#if defined(__x86_64__) || defined(_M_X64)
namespace {

// Whether CPUID sets all the `wanted` bits of EAX, EBX, ECX or EDX (0 to 3) for a leaf.
bool Has(unsigned leaf, int word, uint32_t wanted) {
#ifdef _MSC_VER
  int words[4];
  __cpuid(words, 0);
  if (unsigned(words[0]) < leaf) return false;
  __cpuidex(words, leaf, 0);
#else
  unsigned words[4];
  if (!__get_cpuid_count(leaf, 0, words, words + 1, words + 2, words + 3)) return false;
#endif
  return (uint32_t(words[word]) & wanted) == wanted;
}

// Whether the operating system saves those kinds of register.
bool Saves(uint32_t wanted) {
#if defined(_MSC_VER) && !defined(__clang__)
  const uint32_t saved = uint32_t(_xgetbv(0));
#else
  uint32_t saved;
  __asm__ volatile("xgetbv" : "=a"(saved) : "c"(0) : "edx");
#endif
  return (saved & wanted) == wanted;
}

}  // namespace

// Returns the lanes of the fastest library that this computer can run; 1 stands for this one.
OSMOSE_EXPORT int osmose_register_width() {
  constexpr uint32_t kPopcntOsxsaveAvx = 1u << 23 | 1u << 27 | 1u << 28;
  constexpr uint32_t kBmiAvx2Bmi2 = 1u << 3 | 1u << 5 | 1u << 8;
  constexpr uint32_t kAvx512FDqCdBwVl = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
  if (!Has(1, 2, kPopcntOsxsaveAvx) || !Saves(0x06) || !Has(7, 1, kBmiAvx2Bmi2)) return 1;
  return Has(7, 1, kAvx512FDqCdBwVl) && Saves(0xE6) ? 16 : 8;
}
#elif defined(__aarch64__) || defined(_M_ARM64)
OSMOSE_EXPORT int osmose_register_width() { return 4; }
#else
OSMOSE_EXPORT int osmose_register_width() { return 1; }
#endif
