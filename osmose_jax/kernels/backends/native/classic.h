// Foraging and predation of the classic schedule. ../xla/ defines them.
#pragma once

#include <utility>

#include "common.h"

namespace osmose::classic {

constexpr int kNeighbours = 9, kCentre = 4;
constexpr int kLanes = 8;  // of the loops that compilers vectorise
constexpr float kNoLength = kInfinity;  // fits no predator

// The structures of backends/classic.py. Their fields are read in this order.
struct Encounters {
  ffi::Reader& in;
  const ffi::Array<int32_t> cell = in.Ints();  // negative in a free slot
  const float *length = in.Floats(), *biomass = in.Floats();
  const float* reach = in.Floats();  // the longest prey; negative in a school that does not hunt
  const uint32_t* turn = in.Words();
  const int count = int(cell.size);
};

struct Range {
  ffi::Reader& in;
  const ffi::Array<int32_t> neighbours = in.Ints();
  const bool* open = in.Next<bool>();
  const int32_t* area = in.Ints();
  const uint32_t* taste = in.Words();
  const float tie_level = in.Floats()[0];
  const int cells = neighbours.extent(0);

  // Returns the open neighbour where `prey(cell)` is highest. `prey(-1)` must be negative.
  template <typename Prey>
  OSMOSE_INLINE int Richest(int school, int cell, Prey prey) const {
    const int32_t* square = neighbours + kNeighbours * cell;
    const bool* is_open = open + size_t(area[school]) * cells;
    float found[kNeighbours], best = 0;
    for (int k = 0; k < kNeighbours; ++k) {
      const int closed = !is_open[std::max(square[k], 0)] & (k != kCentre);
      found[k] = prey(square[k] | -closed);
      best = std::max(best, found[k]);
    }
    uint32_t tied = 0, favourite = kCentre;
    for (int k = 0; k < kNeighbours; ++k) tied |= uint32_t(found[k] >= best * tie_level) << k;
    for (; tied; tied &= tied - 1) {
      const uint32_t k = LowestBit(tied);
      favourite = std::max(favourite, (Mix(taste[school] + square[k] * kGolden) & ~15u) | 16 | k);
    }
    return square[favourite & 15];
  }
};

// With what it takes to fill it.
struct Meals {
  ffi::Reader &in, &out;
  const float* appetite = in.Floats();
  const ffi::Array<float> trait = in.Floats();
  const int traits = trait.extent(1);
  float *left = out.Floats(), *success = out.Floats(), *eaten = out.Floats(), *lost = out.Floats();

  void Clear(const Encounters& schools) const {
    std::copy_n(schools.biomass, schools.count, left);
    std::fill_n(success, schools.count, 0.0f);
    std::fill_n(eaten, schools.count * traits, 0.0f);
    std::fill_n(lost, schools.count * traits, 0.0f);
  }

  OSMOSE_INLINE void Record(int predator, int prey, float tonnes) const {
    for (int t = 0; t < traits; ++t) {
      eaten[predator * traits + t] += tonnes * trait[prey * traits + t];
      lost[prey * traits + t] += tonnes * trait[predator * traits + t];
    }
  }
};

// The schools of cell c are members[first[c]] to members[first[c + 1] - 1], in their given order.
struct Bins {
  std::vector<int32_t> first, members;

  void Fill(const int32_t* cell, int schools, int cells) {
    first.assign(cells + 2, 0);
    members.resize(schools);
    for (int school = 0; school < schools; ++school) ++first[cell[school] + 2];
    for (int c = 2; c < cells + 2; ++c) first[c] += first[c - 1];
    for (int school = 0; school < schools; ++school) members[first[cell[school] + 1]++] = school;
  }
};

// Slots in ascending order of a 32-bit key, by a radix sort. Equal keys stay in slot order.
class Ranking {
 public:
  template <typename Key, typename Takes>
  OSMOSE_INLINE void Fill(const Key* keys, int slots, Takes takes) {
    items_.resize(slots);
    spare_.resize(slots);
    int size = 0;
    for (int slot = 0; slot < slots; ++slot) {
      uint32_t key;  // floats that are not negative sort as their bits do
      std::memcpy(&key, keys + slot, sizeof key);
      items_[size] = uint64_t(key) << 32 | uint32_t(slot);
      size += takes(slot);
    }
    size_ = size;
    int32_t next[4][256] = {};
    for (int i = 0; i < size; ++i)
      for (int pass = 0; pass < 4; ++pass) ++next[pass][Digit(items_[i], pass)];
    for (int pass = 0; pass < 4; ++pass) {
      for (int digit = 0, total = 0; digit < 256; ++digit)
        total += std::exchange(next[pass][digit], total);
      for (int i = 0; i < size; ++i) spare_[next[pass][Digit(items_[i], pass)]++] = items_[i];
      items_.swap(spare_);
    }
  }
  int size() const { return size_; }
  int operator[](int rank) const { return uint32_t(items_[rank]); }

 private:
  static OSMOSE_INLINE int Digit(uint64_t item, int pass) { return item >> (32 + 8 * pass) & 255; }
  std::vector<uint64_t> items_, spare_;
  int size_ = 0;
};

// The schools of one cell, padded to whole vectors with schools that nobody can eat.
struct Cell {
  std::vector<float> length, biomass;
  std::vector<int32_t> slot;
  int count = 0;

  OSMOSE_INLINE void Add(int school, float its_length, float its_biomass) {
    if (count == int(slot.size())) {
      length.resize(count + kLanes, kNoLength);
      biomass.resize(count + kLanes, 0.0f);
      slot.resize(count + kLanes);
    }
    slot[count] = school, length[count] = its_length, biomass[count] = its_biomass;
    ++count;
  }

  // The last school takes the place of the one that leaves.
  OSMOSE_INLINE void Remove(int place) {
    --count;
    slot[place] = slot[count], length[place] = length[count], biomass[place] = biomass[count];
    length[count] = kNoLength;
  }

  OSMOSE_INLINE void Clear() {
    std::fill_n(length.begin(), count, kNoLength);
    count = 0;
  }

  OSMOSE_INLINE float PreyBiomass(float reach) const {
    const float *lengths = length.data(), *tonnes = biomass.data();
    float sum[kLanes] = {};
    for (int i = 0; i < count; i += kLanes, lengths += kLanes, tonnes += kLanes) {
      OSMOSE_VECTOR_LOOP
      for (int k = 0; k < kLanes; ++k) {
        const float prey = tonnes[k];
        sum[k] += lengths[k] <= reach ? prey : 0;
      }
    }
    return ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
  }

  OSMOSE_INLINE void EatAll(float reach) {
    const float* lengths = length.data();
    float* tonnes = biomass.data();
    for (int i = 0, end = count; i < end; i += kLanes, lengths += kLanes, tonnes += kLanes) {
      OSMOSE_VECTOR_LOOP
      for (int k = 0; k < kLanes; ++k) {
        const float prey = tonnes[k];
        tonnes[k] = lengths[k] <= reach ? 0 : prey;
      }
    }
  }

  // Feeds the school at `place` on the prey at the places that `next_place()` gives, in at most
  // `tries` calls. The order only matters, and is only drawn, when there is food to spare.
  template <typename Next>
  OSMOSE_INLINE void Feed(int place, float reach, const Meals& meals, int tries, Next next_place) {
    const int predator = slot[place];
    const float ration = meals.appetite[predator] * biomass[place];
    if (!(ration > 0)) return;
    const float food = PreyBiomass(reach);
    meals.success[predator] = std::min(food / ration, 1.0f);
    if (food <= ration) {
      for (int prey = 0; meals.traits && prey < count; ++prey)
        if (length[prey] <= reach) meals.Record(predator, slot[prey], biomass[prey]);
      return EatAll(reach);
    }
    for (float hunger = ration; hunger > 0 && tries > 0; --tries) {
      const int prey = next_place();
      if (prey >= count || !(length[prey] <= reach)) continue;
      const float tonnes = std::min(biomass[prey], hunger);
      biomass[prey] -= tonnes;
      hunger -= tonnes;
      meals.Record(predator, slot[prey], tonnes);
    }
  }

  OSMOSE_INLINE void Store(float* left) const {
    for (int place = 0; place < count; ++place) left[slot[place]] = biomass[place];
  }
};

// Working memory, kept from one call to the next.
struct Scratch {
  Ranking prey, predators;
  Bins bins;
  std::vector<int32_t> shuffled_cell, place;
  std::vector<float> prey_biomass;
  std::vector<Cell> cells;
};

// Predators choose in ascending order of reach, while the prey that they reach pile up by cell.
OSMOSE_INLINE void Forage(const Encounters& schools, const Range& range, int32_t* moved) {
  Scratch& scratch = OfThisThread<Scratch>();
  Ranking &prey = scratch.prey, &predators = scratch.predators;
  predators.Fill(schools.reach, schools.count, [&](int s) { return schools.reach[s] > 0; });
  const float longest = predators.size() ? schools.reach[predators[predators.size() - 1]] : 0;
  prey.Fill(schools.length, schools.count,
            [&](int s) { return (schools.cell[s] >= 0) & (schools.length[s] <= longest); });
  scratch.prey_biomass.assign(range.cells + 1, 0.0f);
  float* pile = scratch.prey_biomass.data() + 1;
  pile[-1] = -1;
  std::copy_n(schools.cell.data, schools.count, moved);
  for (int rank = 0, next = 0; rank < predators.size(); ++rank) {
    const int school = predators[rank];
    for (; next < prey.size() && schools.length[prey[next]] <= schools.reach[school]; ++next)
      pile[schools.cell[prey[next]]] += schools.biomass[prey[next]];
    moved[school] = range.Richest(school, schools.cell[school], [&](int c) { return pile[c]; });
  }
}

OSMOSE_INLINE void Predate(const Encounters& schools, int cells, const Meals& meals) {
  Scratch& scratch = OfThisThread<Scratch>();
  Ranking& turns = scratch.predators;
  turns.Fill(schools.turn, schools.count, [&](int s) { return schools.cell[s] >= 0; });
  scratch.shuffled_cell.resize(turns.size());
  for (int i = 0; i < turns.size(); ++i) scratch.shuffled_cell[i] = schools.cell[turns[i]];
  Bins& bins = scratch.bins;
  bins.Fill(scratch.shuffled_cell.data(), turns.size(), cells);
  if (scratch.cells.empty()) scratch.cells.resize(1);
  Cell& cell = scratch.cells[0];
  for (int c = 0; c < cells; ++c) {
    cell.Clear();
    for (int i = bins.first[c]; i < bins.first[c + 1]; ++i) {
      const int school = turns[bins.members[i]];
      cell.Add(school, schools.length[school], schools.biomass[school]);
    }
    uint32_t circle = 1;
    while (int(circle) < cell.count) circle *= 2;
    for (int place = 0; place < cell.count; ++place) {
      const int school = cell.slot[place];
      if (!(schools.reach[school] > 0)) continue;
      const uint32_t start = Mix(schools.turn[school] + kGolden), stride = Mix(start) | 1;
      uint32_t at = start - stride;
      cell.Feed(place, schools.reach[school], meals, circle,
                [&] { return (at += stride) & (circle - 1); });
    }
    cell.Store(meals.left);
  }
}

// The place of the prey that still has fish and comes first in this predator's order.
OSMOSE_INLINE int FirstPrey(const Cell& cell, const Encounters& schools, int predator) {
  const uint32_t salt = Mix(schools.turn[predator] + kGolden);
  uint64_t first = ~uint64_t(0) << 32 | uint32_t(cell.count);
  for (int place = 0; place < cell.count; ++place) {
    if (!(cell.length[place] <= schools.reach[predator] && cell.biomass[place] > 0)) continue;
    first = std::min(first, uint64_t(Mix(salt ^ schools.turn[cell.slot[place]])) << 32 | place);
  }
  return uint32_t(first);
}

OSMOSE_INLINE void Roam(const Encounters& schools, const Range& range, bool feeds,
                        const Meals& meals, int32_t* moved) {
  Scratch& scratch = OfThisThread<Scratch>();
  std::vector<Cell>& cells = scratch.cells;
  std::vector<int32_t>& place = scratch.place;
  cells.resize(range.cells);
  place.resize(schools.count);
  for (Cell& cell : cells) cell.Clear();
  auto enter = [&](int school, float biomass) {
    place[school] = cells[moved[school]].count;
    cells[moved[school]].Add(school, schools.length[school], biomass);
  };
  std::copy_n(schools.cell.data, schools.count, moved);
  for (int school = 0; school < schools.count; ++school)
    if (moved[school] >= 0) enter(school, schools.biomass[school]);
  Ranking& turns = scratch.predators;
  turns.Fill(schools.turn, schools.count, [&](int s) { return schools.reach[s] > 0; });
  for (int turn = 0; turn < turns.size(); ++turn) {
    const int school = turns[turn];
    const float reach = schools.reach[school];
    Cell& from = cells[moved[school]];
    const float biomass = from.biomass[place[school]];
    moved[school] = range.Richest(school, moved[school], [&](int c) {
      return c < 0 ? -1.0f : cells[c].PreyBiomass(reach);
    });
    place[from.slot[from.count - 1]] = place[school];
    from.Remove(place[school]);
    enter(school, biomass);
    Cell& to = cells[moved[school]];
    auto first_prey = [&] { return FirstPrey(to, schools, school); };
    if (feeds) to.Feed(place[school], reach, meals, to.count, first_prey);
  }
  for (const Cell& cell : cells) cell.Store(meals.left);
}

inline void ForageHandler(ffi::Reader& in, ffi::Reader& out) {
  const Encounters schools{in};
  const Range range{in};
  int32_t* moved = out.Ints();
  in.Finish(), out.Finish();
  Forage(schools, range, moved);
}

inline void PredateHandler(ffi::Reader& in, ffi::Reader& out) {
  const Encounters schools{in};
  const Meals meals{in, out};
  const int cells = in.Ints()[0];
  in.Finish(), out.Finish();
  meals.Clear(schools);
  Predate(schools, cells, meals);
}

inline void RoamHandler(ffi::Reader& in, ffi::Reader& out) {
  const Encounters schools{in};
  const Range range{in};
  int32_t* moved = out.Ints();
  const Meals meals{in, out};
  const bool feeds = in.Next<bool>()[0];
  in.Finish(), out.Finish();
  meals.Clear(schools);
  Roam(schools, range, feeds, meals, moved);
}

}  // namespace osmose::classic
