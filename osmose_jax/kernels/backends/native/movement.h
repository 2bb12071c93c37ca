// Placement and random walks: the twin of xla/movement.py, which draws the same cells.
#pragma once

#include "threads.h"
#include "vectors.h"

namespace osmose {

constexpr int32_t kNowhere = -1;

// The counts of set bits in each 2, 4, 8 and 16 bits of a word. Unlike a processor's own
// instructions for bits, this arithmetic is the same everywhere and can be vectorised.
struct BitCounts {
  uint32_t in_1, in_2 = in_1 - (in_1 >> 1 & 0x55555555u);
  uint32_t in_4 = (in_2 & 0x33333333u) + (in_2 >> 2 & 0x33333333u);
  uint32_t in_8 = (in_4 + (in_4 >> 4)) & 0x0F0F0F0Fu, in_16 = in_8 + (in_8 >> 8);

  OSMOSE_INLINE int total() const { return (in_16 + (in_16 >> 16)) & 63; }

  // The position of the set bit that has `rank` others below it, by bisection.
  OSMOSE_INLINE int Nth(int rank) const {
    int position = 0;
    auto halve = [&](uint32_t counts, int half) {
      const int below = counts >> position & (2 * half - 1), beyond = -(rank >= below);
      rank -= below & beyond, position += half & beyond;
    };
    halve(in_16, 16), halve(in_8, 8), halve(in_4, 4), halve(in_2, 2), halve(in_1, 1);
    return position;
  }
};

inline void Move(ffi::Reader& in, ffi::Reader& out) {
  const auto map_index = in.Ints();
  const int32_t *origin = in.Ints(), *reach = in.Ints();
  const float *pick = in.Floats(), *toss = in.Floats();
  const auto keep = in.Floats();
  const int32_t* alias = in.Ints();
  const auto exits = in.Words(), within_reach = in.Words();
  const auto neighbours = in.Ints();
  int32_t* destination = out.Ints();
  in.Finish(), out.Finish();
  const int cells = keep.extent(1), around = neighbours.extent(1);
  const int words = exits.extent(0), reaches = within_reach.extent(1);

  // Short loops let the processor wait for many look-ups at once; one long loop would not. Every
  // slot walks, since a wrong guess at which ones do would cost more than the work.
  constexpr int kBlock = 256;
  auto move_block = [=](int first, int size) {
    const int32_t* map = map_index + first;
    int32_t all_negative = -1;
    for (int k = 0; k < size; ++k) all_negative &= map[k];
    if (all_negative < 0) return void(std::fill_n(destination + first, size, kNowhere));
    alignas(64) int32_t at[kBlock], range[kBlock], rank[kBlock], way[kBlock];
    alignas(64) int32_t lost[kBlock], found[kBlock], list[kBlock + kLanes];
    alignas(64) uint32_t open[kBlock], within[kBlock];
    for (int k = size; k % kLanes; ++k) at[k] = range[k] = way[k] = lost[k] = 0;
    auto look_up = [&](const void* table, const int32_t* index, void* entries) {
      const float* words = static_cast<const float*>(table);
      for (int k = 0; k < size; k += kLanes)
        Store(static_cast<float*>(entries) + k, Gather(words, index + k));
    };
    int32_t ranges_differ = 0;
    const int32_t last_cell = cells - 1, longest = reaches - 1, first_reach = reach[first];
    for (int k = 0; k < size; ++k) {  // on copies, as std::min of a reference would branch
      const int32_t its_map = map[k], its_origin = origin[first + k], its_reach = reach[first + k];
      const int32_t cell = its_origin & ~((its_origin | its_map) >> 31);  // 0 if either is negative
      const int32_t from = cell < last_cell ? cell : last_cell;
      at[k] = (its_map & ~(its_map >> 31)) * cells + from;
      range[k] = its_reach < longest ? its_reach : longest;
      ranges_differ |= its_reach ^ first_reach;
      rank[k] = 0, way[k] = from * around;
    }
    auto open_ways = [&](int word) {
      look_up(exits + word * keep.size, at, open);
      if (ranges_differ) look_up(within_reach + word * reaches, range, within);
      else std::fill_n(within, size, within_reach[word * reaches + range[0]]);
      for (int k = 0; k < size; ++k) open[k] &= within[k];
    };
    for (int word = 0; word < words; ++word) {
      open_ways(word);
      for (int k = 0; k < size; ++k) rank[k] += BitCounts{open[k]}.total();
    }
    for (int k = 0; k < size; ++k) {
      lost[k] = (map[k] >= 0) & ((origin[first + k] < 0) | (rank[k] == 0));
      rank[k] = int(float(std::max(rank[k] - 1, 0)) * pick[first + k] + 0.5f);
    }
    for (int word = 0; word < words; ++word) {
      if (words > 1) open_ways(word);
      for (int k = 0; k < size; ++k) {
        const BitCounts counts{open[k]};
        const int here = -int(uint32_t(rank[k]) < uint32_t(counts.total()));
        way[k] += (32 * word + counts.Nth(rank[k])) & here;
        rank[k] -= counts.total();
      }
    }
    look_up(neighbours, way, found);
    for (int k = 0; k < size; ++k) destination[first + k] = found[k] | -(map[k] < 0);

    // Those that cannot walk are listed, and placed afresh.
    int32_t* end = list;
    for (int k = 0; k < size; k += kLanes)
      end = AppendLanes(end, Bits(LessAsInts(0, AsFloats(lost + k))), first + k);
    for (const int32_t* each = list; each < end; ++each) {
      const int slot = *each, cell = std::min(int(pick[slot] * float(cells)), cells - 1);
      const int entry = map_index[slot] * cells + cell, either[] = {alias[entry], cell};
      destination[slot] = either[toss[slot] < keep[entry]];  // a branch would often be wrong
    }
  };
  InPieces(map_index.size, kSlotsInAPiece, [&](int first, int end) {
    for (; first < end; first += kBlock) move_block(first, std::min(kBlock, end - first));
  });
}

}  // namespace osmose
