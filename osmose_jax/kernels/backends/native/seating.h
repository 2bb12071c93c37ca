// Where each school sits in the vectors that the feeding kernels work on.
//
// Cells of like occupancy form a party of 16, one to a lane: vector k holds seat k of each. A
// crowded cell is a party by itself, with its seats along the lanes.
#pragma once

#include <numeric>

#include "threads.h"
#include "vectors.h"

namespace osmose {

constexpr int kCrowded = 128;  // schools; beyond it, the pairs of 16 cells would leave the cache
constexpr int kFewSchools = 8192;  // in the sea; they feed too quickly to share out among threads

struct Party {
  int number;
  int vectors;
  int seats;  // those of its fullest cell
  int cells;
  const int32_t* cell;  // in each lane
  int32_t vacant;       // the place that stands for its empty seats

  bool alone() const { return seats > kCrowded; }
};

// Each school gets a place in a row, where the schools of a cell are together, in slot order.
// Places are `spacing` apart, and those of the schools that are in no cell come last.
class Seating {
 public:
  std::vector<Party> parties;  // the fullest first
  int slots = 0, schools = 0;  // the slots after the schools are in no cell, and have no place
  int32_t spacing = 1, unseated = 0, end = 0;  // the first place that is in no cell; none

  void Fill(const ffi::Array<int32_t>& cells_by_slot, int cells, int its_spacing) {
    const int32_t* cell = cells_by_slot;
    int used = slots = int(cells_by_slot.size);  // most free slots are at the end
    while (used >= kLanes && Bits(LessAsInts(AsFloats(cell + used - kLanes), 0)) == kAllLanes)
      used -= kLanes;
    schools = used, spacing = its_spacing;
    if ((2 * int64_t(used) + 1) * spacing > std::numeric_limits<int32_t>::max())
      throw std::bad_alloc();
    auto bin = [=](int slot) { return std::min(uint32_t(cell[slot]), uint32_t(cells)); };
    int32_t *count = Filled(count_, cells + 1, 0), *place = Grow(place_, used);
    OSMOSE_UNROLLED
    for (int slot = 0; slot < used; ++slot) place[slot] = count[bin(slot)]++;
    FormParties(cells);
    InPieces(used, kSlotsInAPiece, [=, first = first_.data()](int slot, int stop) {
      OSMOSE_UNROLLED
      for (; slot < stop; ++slot) place[slot] = first[bin(slot)] + place[slot] * its_spacing;
    });
  }

  const int32_t* places() const { return place_.data(); }  // by slot

  template <typename Visit>
  void EachParty(const Visit& visit) const {
    InPieces(parties.size(), schools < kFewSchools ? parties.size() : 1, [&](int begin, int stop) {
      for (int k = begin; k < stop; ++k) visit(parties[k]);
    });
  }

  // Finds the place of each seat of a party, with the schools in slot order.
  void Seat(const Party& party, IntVec* places) const {
    IntVec first = 0, seats = 0;  // of each lane
    for (int k = 0; k < (party.alone() ? kLanes : party.cells); ++k) {
      if (party.alone()) {
        first.lane[k] = first_[party.cell[0]] + k * spacing;
        seats.lane[k] = (party.seats - k + kLanes - 1) / kLanes;
      } else {
        first.lane[k] = first_[party.cell[k]], seats.lane[k] = count_[party.cell[k]];
      }
    }
    const int32_t stride = party.alone() ? kLanes * spacing : spacing, vacant = party.vacant;
    for (int v = 0, vectors = party.vectors; v < vectors; ++v) {
      OSMOSE_VECTOR_LOOP
      for (int k = 0; k < kLanes; ++k)
        places[v].lane[k] = v < seats.lane[k] ? first.lane[k] + v * stride : vacant;
    }
  }

 private:
  void FormParties(int cells) {
    const int32_t* count = count_.data();
    int32_t* fullest = Grow(fullest_, cells);
    int next[kCrowded + 3] = {};
    auto rank = [&](int cell) { return std::max(kCrowded + 1 - count[cell], 0); };
    for (int cell = 0; cell < cells; ++cell) ++next[rank(cell) + 1];
    std::partial_sum(next, next + kCrowded + 3, next);
    for (int cell = 0; cell < cells; ++cell) fullest[next[rank(cell)]++] = cell;
    std::sort(fullest, fullest + next[0], [&](int a, int b) { return count[a] > count[b]; });

    int32_t *first = Grow(first_, cells + 1), place = 0;
    parties.clear();
    for (int done = 0, occupied = next[kCrowded]; done < occupied;) {
      const int seats = count[fullest[done]], lanes = std::min(kLanes, occupied - done);
      Party party{int(parties.size()), seats, seats, lanes, fullest + done, place};
      if (party.alone()) party.vectors = VectorsFor(seats), party.cells = 1;
      place += spacing;
      for (int lane = 0; lane < party.cells; ++lane)
        first[party.cell[lane]] = place, place += count[party.cell[lane]] * spacing;
      done += party.cells;
      parties.push_back(party);
    }
    unseated = first[cells] = place, end = place + count[cells] * spacing;
  }

  std::vector<int32_t> place_, count_, first_, fullest_;
};

// Reseats the schools of a party by ascending `bits`, which are by place. Equal ones keep their
// order, and an empty seat must have all its bits set.
inline void Shuffle(const Party& party, const float* bits, IntVec* places) {
  const int seats = party.seats;
  if (party.alone()) {
    uint64_t* order = Grow(OfThisThread<std::vector<uint64_t>>(), seats);
    for (int k = 0; k < seats; ++k) {
      uint32_t drawn;
      std::memcpy(&drawn, bits + Lanes(places)[k], sizeof drawn);
      order[k] = uint64_t(drawn) << 32 | Lanes(places)[k];
    }
    std::sort(order, order + seats);
    for (int k = 0; k < seats; ++k) Lanes(places)[k] = int32_t(order[k] & 0xFFFFFFFF);
    return;
  }
  IntVec key[kCrowded], moved[kCrowded];
  Vec before[kCrowded];  // copied as vectors, or the compiler takes a slow string instruction
  for (int seat = 0; seat < seats; ++seat) {
    before[seat] = AsFloats(places[seat]);
    Store(reinterpret_cast<float*>(key[seat].lane), Gather(bits, places[seat].lane));
    OSMOSE_VECTOR_LOOP
    for (int k = 0; k < kLanes; ++k) key[seat].lane[k] ^= std::numeric_limits<int32_t>::min();
  }
  for (int own = 0; own < seats; ++own) {
    const Vec mine = AsFloats(key[own]);
    Vec seat = float(own);
    for (int other = 0; other < own; ++other)
      seat = seat - Where(LessAsInts(mine, AsFloats(key[other])), 1);
    for (int other = own + 1; other < seats; ++other)
      seat += Where(LessAsInts(AsFloats(key[other]), mine), 1);
    OSMOSE_VECTOR_LOOP
    for (int k = 0; k < kLanes; ++k) moved[own].lane[k] = int(Lanes(&seat)[k]) * kLanes + k;
  }
  OSMOSE_UNROLLED
  for (int k = 0; k < seats * kLanes; ++k)
    std::memcpy(Lanes(places) + Lanes(moved)[k], Lanes(before) + k, sizeof(int32_t));
}

// How a party reads and writes one seat of its arrays. Each cell of the party has the seat's value
// in all the lanes that it occupies.
template <bool kAlone>
struct Seat {
  template <typename Vector>
  static OSMOSE_INLINE Vector Get(Vector* values, int seat) {
    if constexpr (kAlone) return Lanes(values)[seat];
    else return values[seat];
  }

  static OSMOSE_INLINE void Set(Vec* values, int seat, Vec value) {
    if constexpr (kAlone) Lanes(values)[seat] = Lanes(&value)[0];
    else values[seat] = value;
  }

  static OSMOSE_INLINE void Add(Vec* values, int seat, const Vec& value) {
    Set(values, seat, Get(values, seat) + value);
  }

  // The sum over the lanes of each cell.
  static OSMOSE_INLINE Vec Total(const Vec& parts) {
    if constexpr (kAlone) return Sum(parts);
    else return parts;
  }
};

}  // namespace osmose
