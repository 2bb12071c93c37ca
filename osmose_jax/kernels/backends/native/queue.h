// The order of feeding in a sub-step: by ascending modern.priority.
#pragma once

#include <limits>

#include "common.h"
#include "vectors.h"

namespace osmose {

// Hunter h of cell c has the index h * kCells + c. Sets queue[round * kCells + c] to the index of
// the one that feeds in that round, which is the number of its cell's hunters before it.
// `is_real` is 0 for the padding that evens out the cells. That comes last, in its own order.
template <int kCells>
OSMOSE_INLINE void Enqueue(const IntVec* bits, const IntVec* is_real, int rounds, int substep,
                           IntVec* priority, int32_t* queue) {
  static_assert(kCells == 1 || kCells == kLanes);
  int blocks = VectorsFor(rounds * kCells);
  for (int b = 0; b < blocks; ++b) {
    IntVec mixed = (IntVec)Mix((WordVec)bits[b] + (substep + 1) * kGolden);
    priority[b] = is_real[b] ? mixed : IntVec{} + std::numeric_limits<int32_t>::max();
  }
  for (int b = 0; b < blocks; ++b) {
    IntVec round{}, own = priority[b], index = kIota + b * kLanes;
    for (int other = 0; other < rounds; ++other)
      round -= (kCells == 1 ? IntVec{} + Lanes(priority)[other] : priority[other]) < own;
    IntVec place = is_real[b] ? round * kCells + index % kCells : index;
    for (int lane = 0; lane < kLanes; ++lane) queue[place[lane]] = b * kLanes + lane;
  }
}

}  // namespace osmose
