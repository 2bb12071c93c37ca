// Placement and random walks: the twin of movement.py, which draws the same cells.

#include <algorithm>

#include "common.h"

namespace osmose {
namespace {

constexpr int32_t kNowhere = -1;

// The position of the set bit of a byte that has `rank` others below it.
struct BitTable {
  uint8_t position[256][8] = {};
  constexpr BitTable() {
    for (int byte = 0; byte < 256; ++byte)
      for (int bit = 0, rank = 0; bit < 8; ++bit)
        if (byte >> bit & 1) position[byte][rank++] = bit;
  }
};
constexpr BitTable kBits;

OSMOSE_INLINE int NthSetBit(uint32_t word, int rank) {
  int position = 0;
  for (int half : {16, 8}) {
    int below = __builtin_popcount(word & ((1u << half) - 1)), beyond = -(rank >= below);
    rank -= below & beyond, word >>= half & beyond, position += half & beyond;
  }
  return position + kBits.position[word & 0xFF][rank & 7];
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
  Dispatch([=]() __attribute__((always_inline)) {
    for (int school = 0; school < schools; ++school) {
      size_t row = size_t(Choose(maps[school] >= 0, maps[school], 0)) * cells;
      int from = Choose(origins[school] >= 0, origins[school], 0);
      int range = std::min(ranges[school], reaches - 1);
      auto open = [&](int word) __attribute__((always_inline)) {
        return ways[word * word_stride + row + from] & within[word * reaches + range];
      };
      int count = 0, word = 0;
      for (int w = 0; w < words; ++w) count += __builtin_popcount(open(w));
      int rank = int(float(count - (count > 0)) * picks[school] + 0.5f);
      while (word + 1 < words && count > 0 && rank >= __builtin_popcount(open(word)))
        rank -= __builtin_popcount(open(word++));
      int choice = Choose(count > 0, 32 * word + NthSetBit(open(word), rank), 0);
      int walked = neighbour[from * around + choice];

      int cell = std::min(int(picks[school] * cells), cells - 1);
      int placed = Choose(tosses[school] < keeps[row + cell], cell, aliases[row + cell]);
      int moved = Choose((origins[school] >= 0) & (count > 0), walked, placed);
      result[school] = Choose(maps[school] >= 0, moved, kNowhere);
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
