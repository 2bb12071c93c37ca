// Who eats whom in a party, and the booking of meals: the twin of xla/pairs.py.
//
// The columns of a party are its vectors of seats, then one vector for each resource. A hunter's
// row lists only the columns in which some lane can eat. The other lanes have a share of 0 there,
// so a cell's result does not depend on its party.
#pragma once

#include "seating.h"

namespace osmose {

// Beyond this many vectors of pairs, a hunter's row is built anew at each use, so that memory
// stays in proportion to the schools rather than to their pairs.
constexpr size_t kMaxStoredPairs = 1 << 16;

// The structures of backends/modern.py. Their fields are read in this order.
struct Encounter {
  ffi::Reader& in;
  const ffi::Array<int32_t> cell = in.Ints();
  const float *length = in.Floats(), *min_prey_length = in.Floats();
  const float *max_prey_length = in.Floats(), *ingestion = in.Floats();
  const int32_t* group = in.Ints();
  const ffi::Array<float> accessibility = in.Floats();
  const float *resource_min_length = in.Floats(), *resource_max_length = in.Floats();
};

struct Labels {
  ffi::Reader& in;
  const float *trophic_level = in.Floats(), *resource_level = in.Floats();
  const int32_t *diet_group = in.Ints(), *species = in.Ints();
};

struct Meals {
  ffi::Reader& out;
  const ffi::Array<float> lost = out.Floats(), resource_lost = out.Floats();
  const ffi::Array<float> eaten = out.Floats(), eaten_level = out.Floats();
  const ffi::Array<float> diet = out.Floats(), lost_to = out.Floats();

  bool by_pair() const { return eaten || diet || lost_to; }
};

struct Row {
  int size;
  const int32_t* column;
  Vec *share, *taken;  // of the prey that the hunter can reach; tonnes
};

struct SeaMemory {
  Seating seating;
  std::vector<Vec> by_seat[18], stock, lost, share, taken;
  std::vector<IntVec> labels[4], prey_row;
  std::vector<float> accessibility;
  std::vector<int32_t> column;
  std::vector<Row> rows;
};

// The schools of the whole sea, by seat, and what they have eaten.
class Sea {
 public:
  Sea(const Encounter& its_encounter, const Labels& its_labels, const Meals& its_meals,
      const uint32_t* bits)
      : encounter(its_encounter), labels(its_labels), meals(its_meals) {
    seating.Fill(encounter.cell, bits, int(encounter.cell.size), cells);
    length = BySeat(encounter.length, kInfinity);
    min_prey_length = BySeat(encounter.min_prey_length);
    max_prey_length = BySeat(encounter.max_prey_length);
    ingestion = BySeat(encounter.ingestion);
    group = seating.BySeat(encounter.group, memory.labels[0]);
    lost = Zeros();
    accessibility = Grow(memory.accessibility, encounter.accessibility.size + kShortTable);
    std::copy_n(encounter.accessibility.data, encounter.accessibility.size, accessibility);
    if (meals.eaten) level = BySeat(labels.trophic_level), eaten = Zeros(), eaten_level = Zeros();
    if (meals.diet) diet_group = seating.BySeat(labels.diet_group, memory.labels[1]);
    if (meals.lost_to) species = seating.BySeat(labels.species, memory.labels[2]);
    for (const auto& sums : {meals.resource_lost, meals.diet, meals.lost_to})
      std::fill_n(sums.data, sums.size, 0.0f);
  }

  Vec* BySeat(const float* by_slot, float if_empty = 0) {
    return seating.BySeat(by_slot, memory.by_seat[arrays_++], if_empty);
  }

  Vec* Zeros() { return seating.Zeros(memory.by_seat[arrays_++]); }

  void StoreMeals() const {
    seating.BySlot(lost, meals.lost);
    if (!meals.eaten) return;
    seating.BySlot(eaten, meals.eaten);
    seating.BySlot(eaten_level, meals.eaten_level);
  }

  const Encounter& encounter;
  const Labels& labels;
  const Meals& meals;
  const int resources = meals.resource_lost.extent(0), cells = meals.resource_lost.extent(1);
  SeaMemory& memory = OfThisThread<SeaMemory>();
  Seating& seating = memory.seating;
  float* accessibility;  // with room after it, for Pick to read
  Vec *length, *min_prey_length, *max_prey_length, *ingestion, *lost;
  Vec *level = nullptr, *eaten = nullptr, *eaten_level = nullptr;
  IntVec *group, *diet_group = nullptr, *species = nullptr;

 private:
  int arrays_ = 0;
};

template <bool kAlone>
class Pairs {
  using At = Seat<kAlone>;

 public:
  Pairs(Sea& sea, const Party& party, const Vec* biomass, const float* pool)
      : columns(party.vectors + sea.resources),
        stored(!kAlone || size_t(party.seats) * columns <= kMaxStoredPairs),
        stock(Grow(sea.memory.stock, columns)),
        lost(Filled(sea.memory.lost, columns, Vec(0))),
        sea_(sea),
        party_(party) {
    const size_t most = size_t(stored ? party.seats : 1) * columns;
    column_ = Grow(sea.memory.column, most);
    share_ = Grow(sea.memory.share, most);
    taken_ = Grow(sea.memory.taken, most);
    prey_row_ = Grow(sea.memory.prey_row, party.vectors);
    const int groups = sea.encounter.accessibility.extent(1);
    for (int v = 0; v < party.vectors; ++v) {
      stock[v] = biomass[party.first + v];
      IntVec row = sea.group[party.first + v];
      for (int k = 0; k < kLanes; ++k) row.lane[k] *= groups;
      prey_row_[v] = row;
    }
    std::fill_n(stock + party.vectors, sea.resources, Vec(0));
    EachResource([&](int lane, size_t at) { Lanes(stock)[lane] = pool[at]; });
  }

  // Returns the share of each prey that a hunter can reach. Unless rows are `stored`, it takes the
  // place of the last row.
  Row BuildRow(int seat) {
    const Encounter& encounter = sea_.encounter;
    const int first = party_.first, vectors = party_.vectors, resources = sea_.resources;
    const Vec low = At::Get(sea_.min_prey_length + first, seat);
    const Vec high = Select(At::Get(sea_.ingestion + first, seat) > 0,
                            At::Get(sea_.max_prey_length + first, seat), -kInfinity);
    const IntVec group = At::Get(sea_.group + first, seat);
    const float* accessibility = sea_.accessibility;
    const float *shortest = encounter.resource_min_length, *longest = encounter.resource_max_length;
    Vec *length = sea_.length + first, *share = share_;
    int32_t* column = column_;
    auto fits = [&](int v) { return (low <= length[v]) & (length[v] < high); };
    auto covered = [&](int r) { return Min(longest[r], high) - Max(shortest[r], low); };

    // Each column is written in any case, and kept by counting it: a branch would be unpredictable.
    const Vec own_length = At::Get(length, seat);
    At::Set(length, seat, kInfinity);  // a school does not eat itself
    int schools = 0;
    for (int v = 0; v < vectors; ++v) column[schools] = v, schools += Bits(fits(v)) != 0;
    int size = schools;
    for (int r = 0; r < resources; ++r)
      column[size] = vectors + r, size += Bits((covered(r) > 0) & (stock[vectors + r] > 0)) != 0;
    for (int k = 0; k < schools; ++k)
      share[k] = Select(fits(column[k]), Gather(accessibility, prey_row_[column[k]], group), 0);
    At::Set(length, seat, own_length);
    const size_t groups = encounter.accessibility.extent(1);
    for (int k = schools; k < size; ++k) {
      const int r = column[k] - vectors;
      const float* row = accessibility + (groups + r) * groups;
      const Vec access = groups <= kShortTable ? Pick(row, group.lane) : Gather(row, group.lane);
      share[k] = access * Max(covered(r), 0) * (1 / (longest[r] - shortest[r]));
    }
    if (const auto& diet = sea_.meals.diet; diet && !kAlone)
      for (size_t slot : sea_.seating.slots()[first + seat].lane)
        Prefetch(diet + (slot + 1) * diet.extent(1) - 1);
    const Row row{size, column, share, taken_};
    if (stored) column_ += size, share_ += size, taken_ += size;
    return row;
  }

  // Enters the tonnes that a hunter has taken, by pair.
  void Book(int seat, const Row& row) {
    const Meals& meals = sea_.meals;
    const int first = party_.first, vectors = party_.vectors;
    for (int k = 0; k < row.size; ++k) lost[row.column[k]] += row.taken[k];
    if (meals.eaten) {
      Vec eaten = 0, level = 0;
      for (int k = 0; k < row.size; ++k) {
        const int v = row.column[k];
        eaten += row.taken[k];
        level += row.taken[k] *
                 (v < vectors ? sea_.level[first + v] : sea_.labels.resource_level[v - vectors]);
      }
      At::Add(sea_.eaten + first, seat, At::Total(eaten));
      At::Add(sea_.eaten_level + first, seat, At::Total(level));
    }
    IntVec* slots = sea_.seating.slots() + first;
    if (meals.diet) {
      const size_t width = meals.diet.extent(1);
      const IntVec hunter = At::Get(slots, seat);
      for (int k = 0; k < row.size; ++k) {
        const int v = row.column[k];
        if (v < vectors) {
          AddMeals(meals.diet, width, hunter, sea_.diet_group[first + v], row.taken + k);
          continue;
        }
        // Most lanes have eaten of a resource, and the others add nothing.
        float* of_resource = meals.diet + (width + v - columns);
        for (int lane = 0; lane < (kAlone ? 1 : kLanes); ++lane)
          of_resource[hunter.lane[lane] * width] += Lanes(row.taken + k)[lane];
      }
    }
    if (meals.lost_to) {
      const IntVec species = At::Get(sea_.species + first, seat);
      for (int k = 0; k < row.size && row.column[k] < vectors; ++k)
        AddMeals(meals.lost_to, meals.lost_to.extent(1), slots[row.column[k]], species,
                 row.taken + k);
    }
  }

  // Writes an array by column to an array by seat and, if there is one, an array by cell.
  void Store(Vec* by_column, Vec* by_seat, float* by_cell) const {
    std::copy_n(by_column, party_.vectors, by_seat + party_.first);
    if (by_cell) EachResource([&](int lane, size_t at) { by_cell[at] = Lanes(by_column)[lane]; });
  }

  const int columns;
  const bool stored;
  Vec *const stock, *const lost;  // by column (t)

 private:
  // Calls `visit` with each resource's index among the columns' lanes, and in an array by cell.
  template <typename Visit>
  OSMOSE_INLINE void EachResource(Visit visit) const {
    const int resources = sea_.resources, vectors = party_.vectors;
    const size_t cells = sea_.cells;
    const int32_t* cell = party_.cell;
    for (int r = 0; r < resources; ++r)
      for (int lane = 0, end = party_.cells; lane < end; ++lane)
        visit((vectors + r) * kLanes + lane, r * cells + cell[lane]);
  }

  static OSMOSE_INLINE void AddMeals(float* table, size_t width, const IntVec& row,
                                     const IntVec& column, Vec* tonnes) {
    for (uint32_t lanes = Bits(*tonnes > 0); lanes; lanes &= lanes - 1) {
      const int k = LowestBit(lanes);
      table[row.lane[k] * width + column.lane[k]] += Lanes(tonnes)[k];
    }
  }

  Sea& sea_;
  const Party& party_;
  int32_t* column_;  // these three point to where the next row goes
  Vec *share_, *taken_;
  IntVec* prey_row_;  // the offset of each seat's row in the accessibility matrix
};

}  // namespace osmose
