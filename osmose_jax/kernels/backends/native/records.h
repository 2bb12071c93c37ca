// Carries values from arrays by slot to the seats of a party, and results back.
//
// Slots are in no order of cells. So all the values of a school travel together, as one record at
// its place, and it misses the cache once instead of once for each array.
#pragma once

#include <array>

#include "seating.h"

namespace osmose {

// Which of a school's values, or of its results.
struct Field {
  int index = -1;
  bool is_result = false;

  explicit operator bool() const { return index >= 0; }
};

// The values and results of a party, by seat.
class Seated : public Party {
 public:
  Vec* operator[](Field field) const {
    return field ? (field.is_result ? results : values) + field.index * vectors : nullptr;
  }

  IntVec* Ints(Field field) const { return reinterpret_cast<IntVec*>((*this)[field]); }

  // The lanes that have this seat are the first ones.
  int LanesWith(int seat) const {
    if (alone()) return 1;
    return LowestBit(~Bits(LessAsInts(AsFloats(IntVec(vacant)), AsFloats(places[seat]))));
  }

  IntVec* places;
  Vec *values, *results;
};

class Records {
 public:
  // Whole numbers travel as the floats that have their bits. A null array gives no field.
  Field Carry(const void* by_slot, float if_empty = 0) {
    if (!by_slot) return {};
    value_.at(values_) = static_cast<const float*>(by_slot), if_empty_[values_] = if_empty;
    return {values_++, false};
  }

  // A school that is in no cell gets 0, or keeps its value in `before`.
  Field Expect(float* by_slot, const float* before = nullptr) {
    if (!by_slot) return {};
    result_.at(results_) = by_slot, before_[results_] = before;
    return {results_++, true};
  }

  // Seats the schools of each cell by ascending `bits`, or by slot if there are none.
  void Pack(const ffi::Array<int32_t>& cell, int cells, const uint32_t* bits) {
    const int32_t all_set = -1;
    bits_ = Carry(bits);
    if (bits_) std::memcpy(&if_empty_[bits_.index], &all_set, sizeof all_set);
    while (values_ % 4) Carry(value_[0]);
    seating.Fill(cell, cells, std::max({values_, InQuads(results_), 4}));
    float* records = records_ = Lanes(Grow(memory_.records, VectorsFor(seating.end)));
    EachBlock(values_, [=, value = value_](int slot, const int32_t* place, int field) {
      Vec quad[4];
      for (int j = 0; j < 4; ++j) quad[j] = Load(value[field + j] + slot);
      ScatterQuads(records + field, place, quad, 1);
    });
    for (int slot = seating.schools / kLanes * kLanes; slot < seating.schools; ++slot)
      for (int field = 0; field < values_; ++field)
        records[seating.places()[slot] + field] = value_[field][slot];
  }

  // `visit` must fill every result. They take the place of the values in the records.
  template <typename Visit>
  void EachParty(const Visit& visit) const {
    seating.EachParty([&](const Party& party) {
      PartyMemory& memory = OfThisThread<PartyMemory>();
      const size_t vectors = party.vectors;
      const int fields = values_, width = InQuads(results_);
      IntVec* places = Grow(memory.places, vectors);
      Vec* values = Grow(memory.by_seat, (fields + width) * vectors);
      Vec* results = values + fields * vectors;
      float* records = records_;
      std::copy_n(if_empty_.begin(), fields, records + party.vacant);
      seating.Seat(party, places);
      if (bits_) Shuffle(party, records + bits_.index, places);
      for (size_t v = 0; v < vectors; ++v)
        for (int field = 0; field < fields; field += 4)
          GatherQuads(records + field, places[v].lane, values + field * vectors + v, vectors);
      visit(Seated{party, places, values, results});
      for (size_t v = 0; v < vectors; ++v)
        for (int field = 0; field < width; field += 4)
          ScatterQuads(records + field, places[v].lane, results + field * vectors + v, vectors);
    });
  }

  void Unpack() const {
    const float* records = records_;
    const int count = results_, unseated = seating.unseated;
    const auto results = result_;
    const auto befores = before_;
    EachBlock(count, [=](int slot, const int32_t* place, int first) {
      Vec quad[4];
      GatherQuads(records + first, place, quad, 1);
      const Mask seated = LessAsInts(AsFloats(place), AsFloats(IntVec(unseated)));
      for (int j = 0; j < 4 && first + j < count; ++j) {
        const float* before = befores[first + j];
        Store(results[first + j] + slot,
              before ? Select(seated, quad[j], Load(before + slot)) : Where(seated, quad[j]));
      }
    });
    const int rest = seating.schools / kLanes * kLanes, slots = seating.slots;
    for (int field = 0; field < count; ++field) {
      float* result = results[field];
      if (const float* before = befores[field])
        std::copy(before + rest, before + slots, result + rest);
      else
        std::fill(result + rest, result + slots, 0.0f);
      for (int slot = rest; slot < seating.schools; ++slot)
        if (const int32_t place = seating.places()[slot]; place < unseated)
          result[slot] = records[place + field];
    }
  }

 private:
  struct Memory {
    Seating seating;
    std::vector<Vec> records;
  };

  struct PartyMemory {
    std::vector<IntVec> places;
    std::vector<Vec> by_seat;
  };

  static constexpr int kMost = 20;  // fields
  static constexpr int kAhead = 32;  // slots between fetching a record and using it

  static int InQuads(int fields) { return (fields + 3) / 4 * 4; }

  // Visits the quads of the first `fields`, for each whole vector of slots.
  template <typename Visit>
  void EachBlock(int fields, const Visit& visit) const {
    const int32_t* place = seating.places();
    const float* records = records_;
    const bool leaves_the_cache = seating.schools >= kFewSchools;
    InPieces(seating.schools / kLanes * kLanes, kSlotsInAPiece, [=](int slot, int end) {
      for (; slot < end; slot += kLanes) {
        if (leaves_the_cache && slot + kAhead < end)
          for (int k = slot + kAhead; k < slot + kAhead + kLanes; ++k)
            Prefetch(records + place[k]), Prefetch(records + place[k] + fields - 1);
        for (int field = 0; field < fields; field += 4) visit(slot, place + slot, field);
      }
    });
  }

  Memory& memory_ = OfThisThread<Memory>();
  std::array<const float*, kMost> value_{}, before_{};
  std::array<float*, kMost> result_{};
  std::array<float, kMost> if_empty_{};
  int values_ = 0, results_ = 0;
  Field bits_;
  float* records_ = nullptr;

 public:
  Seating& seating = memory_.seating;
};

}  // namespace osmose
