// Placement and random walks: the twin of xla/movement.py, which draws the same cells.

#include <algorithm>

#include "common.h"

namespace osmose {
namespace {

constexpr int32_t kNowhere = -1;
constexpr int kBlock = 256;

// The position of the set bit that has `rank` others below it; 0 if no bit is set.
// It bisects on the counts of bits in each 2, 4, 8 and 16, so that it can be vectorised.
OSMOSE_INLINE int NthSetBit(uint32_t word, int rank) {
  uint32_t in_2 = word - (word >> 1 & 0x55555555u);
  uint32_t in_4 = (in_2 & 0x33333333u) + (in_2 >> 2 & 0x33333333u);
  uint32_t in_8 = (in_4 + (in_4 >> 4)) & 0x0F0F0F0Fu, in_16 = in_8 + (in_8 >> 8);
  int position = 0;
  auto halve = [&](uint32_t counts, int half) __attribute__((always_inline)) {
    int below = counts >> position & (2 * half - 1), beyond = -(rank >= below);
    rank -= below & beyond, position += half & beyond;
  };
  halve(in_16, 16), halve(in_8, 8), halve(in_4, 4), halve(in_2, 2), halve(word, 1);
  return position & -(word != 0);
}

// Every school is both walked and placed, and one result is chosen with masks: whether a slot is
// free, walks or is placed cannot be predicted, and a wrong guess costs more than the work.
OSMOSE_INLINE int32_t Choose(bool first, int32_t a, int32_t b) { return b ^ ((a ^ b) & -first); }

ffi::Error Move(Ints map_index, Ints origin, Ints reach, Floats pick, Floats toss, Floats keep,
                Ints alias, Words exits, Words within_reach, Ints neighbours, IntsOut destination) {
  const int schools = map_index.element_count(), cells = keep.dimensions()[1];
  const int words = exits.dimensions()[0], reaches = within_reach.dimensions()[1];
  const size_t around = neighbours.dimensions()[1], word_stride = keep.element_count();
  const int32_t *maps = map_index.typed_data(), *origins = origin.typed_data();
  const int32_t *ranges = reach.typed_data(), *aliases = alias.typed_data();
  const int32_t* neighbour = neighbours.typed_data();
  const float *picks = pick.typed_data(), *tosses = toss.typed_data(), *keeps = keep.typed_data();
  const uint32_t *ways = exits.typed_data(), *within = within_reach.typed_data();
  int32_t* result = destination->typed_data();
  // Short loops let the processor wait for many look-ups at once; one long loop would not.
  auto move_block = [=](int first, int size, const int words) __attribute__((always_inline)) {
    int32_t row[kBlock], from[kBlock], way[kBlock], rank[kBlock];
    uint32_t open[kBlock];
    for (int k = 0; k < size; ++k) {
      row[k] = std::max(maps[first + k], 0) * cells;
      from[k] = std::max(origins[first + k], 0);
    }
    for (int k = 0; k < size; ++k) {
      int range = std::min(ranges[first + k], reaches - 1), count = 0, word = 0;
      auto open_in = [&](int word) __attribute__((always_inline)) {
        return ways[word * word_stride + row[k] + from[k]] & within[word * reaches + range];
      };
      for (int w = 0; w < words; ++w) count += __builtin_popcount(open_in(w));
      rank[k] = int(float(count - (count > 0)) * picks[first + k] + 0.5f);
      while (word + 1 < words && count > 0 && rank[k] >= __builtin_popcount(open_in(word)))
        rank[k] -= __builtin_popcount(open_in(word++));
      open[k] = open_in(word), way[k] = 32 * word;
    }
    for (int k = 0; k < size; ++k) way[k] += NthSetBit(open[k], rank[k]);
    for (int k = 0; k < size; ++k) {
      int cell = std::min(int(picks[first + k] * cells), cells - 1), at = row[k] + cell;
      result[first + k] = Choose(tosses[first + k] < keeps[at], cell, aliases[at]);
    }
    for (int k = 0; k < size; ++k) way[k] = neighbour[from[k] * around + way[k]];
    for (int k = 0; k < size; ++k) {
      int moved = Choose((origins[first + k] >= 0) & (open[k] != 0), way[k], result[first + k]);
      result[first + k] = Choose(maps[first + k] >= 0, moved, kNowhere);
    }
  };
  Dispatch([=]() __attribute__((always_inline)) {
    for (int first = 0; first < schools; first += kBlock) {
      int size = std::min(kBlock, schools - first);
      // One word holds the neighbours up to a range of 2, and its loops are then compiled away.
      words == 1 ? move_block(first, size, 1) : move_block(first, size, words);
    }
  });
  return ffi::Error::Success();
}

}  // namespace
}  // namespace osmose

OSMOSE_EXPORT XLA_FFI_Error* osmose_move(XLA_FFI_CallFrame* frame) {
  static auto* handler = xla::ffi::Ffi::BindTo(osmose::Move).release();
  return handler->Call(frame);
}
