// Where each school sits in the vectors that the feeding kernels work on.
//
// Cells of like occupancy form a party of 16, one to a lane: vector k holds seat k of each. A
// crowded cell is a party by itself, with its seats along the lanes.
#pragma once

#include <numeric>

#include "vectors.h"

namespace osmose {

constexpr int kCrowded = 128;  // schools; beyond it, the pairs of 16 cells would leave the cache

struct Party {
  int first, vectors;  // its part of an array by seat
  int seats;           // those of its fullest cell
  int cells;
  const int32_t* cell;  // in each lane

  bool alone() const { return seats > kCrowded; }
};

class Seating {
 public:
  std::vector<Party> parties;  // the fullest first

  // Seats the schools of each cell by ascending `bits`, or by slot if there are none.
  void Fill(const int32_t* cell, const uint32_t* bits, int schools, int cells) {
    slots_ = schools;
    while (schools > 0 && cell[schools - 1] < 0) --schools;  // most free slots are at the end
    schools_ = schools;
    int32_t* place = Grow(place_, schools);
    int32_t* count = Filled(count_, cells + 1, 0);
    auto bin = [=](int slot) { return std::min(uint32_t(cell[slot]), uint32_t(cells)); };
    for (int slot = 0; slot < schools; ++slot) place[slot] = count[bin(slot)]++;
    FormParties(cells);
    const int32_t *start = start_.data(), *stride = stride_.data();
    for (int slot = 0; slot < schools; ++slot)
      place[slot] = start[bin(slot)] + place[slot] * stride[bin(slot)];
    if (bits) Shuffle(bits);
    int32_t* slot_at = Lanes(Filled(slot_, vectors_, IntVec(0)));
    for (int slot = 0; slot < schools; ++slot) slot_at[place[slot]] = slot;
  }

  IntVec* slots() { return slot_.data(); }  // 0 for an empty seat

  // Arrays change order one at a time, so that each is in the cache while it is written at random.
  template <typename T, typename Vector>
  Vector* BySeat(const T* by_slot, std::vector<Vector>& memory, T if_empty = 0) const {
    T* by_seat = Lanes(Filled(memory, vectors_, Vector(if_empty)));
    const int32_t* place = place_.data();
    OSMOSE_UNROLLED
    for (int slot = 0, end = schools_; slot < end; ++slot) by_seat[place[slot]] = by_slot[slot];
    return memory.data();
  }

  Vec* Zeros(std::vector<Vec>& memory) const { return Filled(memory, vectors_, Vec(0)); }

  // A school that is in no cell gets 0, or keeps its value in `before`.
  void BySlot(Vec* by_seat, float* by_slot, const float* before = nullptr) const {
    const int32_t* place = place_.data();
    const float* values = Lanes(by_seat);
    const int schools = schools_;
    by_seat[0] = 0;
    int slot = 0;
    for (; slot + kLanes <= schools; slot += kLanes)
      Store(by_slot + slot, Gather(values, place + slot));
    for (; slot < schools; ++slot) by_slot[slot] = values[place[slot]];
    if (before) std::copy(before + schools, before + slots_, by_slot + schools);
    else std::fill(by_slot + schools, by_slot + slots_, 0.0f);
    for (slot = 0; before && slot < schools; ++slot) {
      const float seated = by_slot[slot], absent = before[slot];
      by_slot[slot] = place[slot] ? seated : absent;
    }
  }

 private:
  // Vector 0 is for the schools that are in no cell.
  void FormParties(int cells) {
    const int32_t* count = count_.data();
    int32_t* fullest = Grow(fullest_, cells);
    int next[kCrowded + 3] = {};
    auto rank = [&](int cell) { return std::max(kCrowded + 1 - count[cell], 0); };
    for (int cell = 0; cell < cells; ++cell) ++next[rank(cell) + 1];
    std::partial_sum(next, next + kCrowded + 3, next);
    for (int cell = 0; cell < cells; ++cell) fullest[next[rank(cell)]++] = cell;
    std::sort(fullest, fullest + next[0], [&](int a, int b) { return count[a] > count[b]; });

    int32_t *start = Filled(start_, cells + 1, 0), *stride = Filled(stride_, cells + 1, 0);
    parties.clear();
    vectors_ = 1;
    for (int done = 0, occupied = next[kCrowded]; done < occupied;) {
      const int seats = count[fullest[done]];
      Party party{vectors_, seats, seats, std::min(kLanes, occupied - done), fullest + done};
      if (party.alone()) party.vectors = VectorsFor(seats), party.cells = 1;
      for (int lane = 0; lane < party.cells; ++lane) {
        start[party.cell[lane]] = party.first * kLanes + lane;
        stride[party.cell[lane]] = party.alone() ? 1 : kLanes;
      }
      vectors_ += party.vectors, done += party.cells;
      parties.push_back(party);
    }
  }

  // A school's seat is the number of its cell's schools with lower bits, or equal and before it.
  void Shuffle(const uint32_t* bits) {
    int32_t* place = place_.data();
    IntVec* key = Filled(slot_, vectors_, IntVec(std::numeric_limits<int32_t>::max()));
    IntVec* moved = Filled(moved_, vectors_, IntVec(0));
    for (int slot = 0, end = schools_; slot < end; ++slot)
      Lanes(key)[place[slot]] = int32_t(bits[slot] ^ 0x80000000u);
    for (const Party& party : parties) {
      if (party.alone()) {
        int32_t* order = Grow(order_, party.seats);
        std::iota(order, order + party.seats, party.first * kLanes);
        std::stable_sort(order, order + party.seats,
                         [&](int a, int b) { return Lanes(key)[a] < Lanes(key)[b]; });
        for (int k = 0; k < party.seats; ++k) Lanes(moved)[order[k]] = party.first * kLanes + k;
        continue;
      }
      for (int own = party.first, end = own + party.seats; own < end; ++own) {
        const Vec mine = AsFloats(key[own]);
        Vec seat = float(own - party.first);
        for (int other = party.first; other < own; ++other)
          seat = Select(LessAsInts(mine, AsFloats(key[other])), seat - 1, seat);
        for (int other = own + 1; other < end; ++other)
          seat = Select(LessAsInts(AsFloats(key[other]), mine), seat + 1, seat);
        const int first = party.first;
        OSMOSE_VECTOR_LOOP
        for (int k = 0; k < kLanes; ++k)
          moved[own].lane[k] = (first + int(Lanes(&seat)[k])) * kLanes + k;
      }
    }
    for (int slot = 0, end = schools_; slot < end; ++slot) place[slot] = Lanes(moved)[place[slot]];
  }

  int slots_ = 0, schools_ = 0, vectors_ = 0;
  std::vector<int32_t> place_;  // by slot: its index among the lanes of all vectors
  std::vector<int32_t> count_, start_, stride_, fullest_, order_;
  std::vector<IntVec> slot_, moved_;
};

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
