// Sub-steps of the stochastic mortality algorithm: the twin of xla/turns.py.
//
// A turn is a chain of dependent operations (sum, divide, subtract), so one cell alone would
// leave the processor idle. Cells of like size are therefore run in batches whose turns are
// interleaved. Padding evens them out: it adds zeros, so a cell's result does not depend on its
// batch.
#pragma once

#include <algorithm>
#include <cstring>
#include <limits>

#include "arrays.h"
#include "menus.h"
#include "queue.h"

namespace osmose {

// Above this many vectors of prey, a hunter's row is built anew at each turn, so that memory
// stays in proportion to the schools rather than to their pairs.
constexpr int kMaxStoredVectors = 128;

struct BatchMemory {
  std::vector<Block> blocks;
  std::vector<int32_t> column_of;  // by slot
};

// Up to kCells cells with kVectors vectors of prey each; 0 if that is only known at run time.
// The columns are each cell's prey in turn, then the spared schools of them all.
template <int kCells, int kVectors>
class Batch {
 public:
  OSMOSE_INLINE Batch(const Arrays& arrays, const Menu* const* menus, int count)
      : a_(arrays), menus_(menus), count_(count), runtime_vectors_(menus[0]->vectors()) {}

  OSMOSE_INLINE void Run(BatchMemory& memory) {
    Allocate(memory);
    int spared = kCells * vectors() * kLanes;
    for (int c = 0; c < count_; ++c) Load(c, spared);
    for (int c = 0; c < count_; ++c) LoadHunters(c);
    for (int substep = a_.first; substep < a_.first + a_.count; ++substep) {
      for (int v = 0; v < all_vectors_; ++v) DieOfOtherCauses(v, biomass_[v] + release_[v]);
      Enqueue<kCells>(bits_, is_real_, rounds_, substep, priority_, queue_);
      for (int round = 0; round < rounds_; ++round) TakeTurns(queue_ + round * kCells);
      for (int v = 0; v < all_vectors_; ++v) DieOfOtherCauses(v, biomass_[v]);
    }
    for (int c = 0; c < count_; ++c) Store(c);
  }

 private:
  OSMOSE_INLINE int vectors() const { return kVectors ? kVectors : runtime_vectors_; }
  OSMOSE_INLINE bool stored() const { return kCells > 1 || vectors() <= kMaxStoredVectors; }

  // A hunter's share of each prey, followed by the tonnes that it took of each.
  OSMOSE_INLINE Vec* RowOf(size_t hunter) const { return rows_ + stored() * hunter * 2 * vectors(); }

  OSMOSE_INLINE void Allocate(BatchMemory& memory) {
    int spared = 0;
    for (int c = 0; c < count_; ++c) {
      spared += menus_[c]->spared_count;
      rounds_ = std::max(rounds_, menus_[c]->hunter_count);
    }
    size_t prey = kCells * vectors(), hunters = VectorsFor(rounds_ * kCells);
    all_vectors_ = prey + VectorsFor(spared);
    size_t blocks = 5 * all_vectors_ + 5 * prey + 7 * hunters;
    blocks += 2 * prey * (stored() ? rounds_ : 1);
    Grow(memory.blocks, blocks);
    Grow(memory.column_of, a_.schools);
    column_of_ = memory.column_of.data();
    Block* free = memory.blocks.data();
    std::memset(free, 0, blocks * sizeof(Block));
    auto carve = [&](size_t size, auto*&... fields) __attribute__((always_inline)) {
      ((fields = reinterpret_cast<std::decay_t<decltype(fields)>>(free), free += size), ...);
    };
    carve(all_vectors_, biomass_, release_, survival_, death_, died_);
    carve(prey, lost_, level_, shortest_, longest_, access_row_);
    carve(hunters, bits_, is_real_, priority_, queue_, own_column_, appetite_, success_);
    carve(0, rows_);
  }

  OSMOSE_INLINE void LoadSchool(int slot, int column) {
    column_of_[slot] = column;
    Lanes(biomass_)[column] = a_.start_biomass[slot];
    Lanes(release_)[column] = a_.release[slot];
    Lanes(survival_)[column] = a_.survival[slot];
    Lanes(death_)[column] = a_.death[slot];
  }

  OSMOSE_INLINE void Load(int c, int& spared) {
    const Menu& menu = *menus_[c];
    int column = c * vectors() * kLanes;
    for (int k = 0; k < menu.prey_schools; ++k, ++column) {
      int slot = menu.prey[k];
      LoadSchool(slot, column);
      Lanes(shortest_)[column] = Lanes(longest_)[column] = a_.length[slot];
      access_row_[column] = a_.group[slot] * a_.groups;
      if (a_.eaten) Lanes(level_)[column] = a_.trophic_level[slot];
    }
    for (int k = menu.prey_schools; k < menu.prey_count; ++k, ++column) {
      int r = menu.prey[k];
      Lanes(biomass_)[column] = a_.start_pool[menu.cell * a_.resources + r];
      Lanes(survival_)[column] = 1;
      Lanes(shortest_)[column] = a_.resource_min_length[r];
      Lanes(longest_)[column] = a_.resource_max_length[r];
      access_row_[column] = (a_.groups + r) * a_.groups;
      Lanes(level_)[column] = a_.resource_level[r];
    }
    for (int k = 0; k < menu.spared_count; ++k) LoadSchool(menu.spared[k], spared++);
  }

  OSMOSE_INLINE void LoadHunters(int c) {
    const Menu& menu = *menus_[c];
    for (int h = 0; h < menu.hunter_count; ++h) {
      int slot = menu.hunters[h], hunter = h * kCells + c;
      Lanes(bits_)[hunter] = a_.bits[slot];
      Lanes(is_real_)[hunter] = -1;
      own_column_[hunter] = column_of_[slot];
      appetite_[hunter] = a_.ingestion[slot] / a_.total;
      if (stored()) BuildRow(c, slot, RowOf(hunter));
    }
  }

  // The twin of pairs.prey_matrix, for one hunter.
  OSMOSE_INLINE void BuildRow(int c, int slot, Vec* row) const {
    Vec low = Splat(a_.min_prey_length[slot]), high = Splat(a_.max_prey_length[slot]);
    const float* access = a_.accessibility + a_.group[slot];
    for (int v = 0, prey = c * vectors(); v < vectors(); ++v, ++prey) {
      const int32_t* at = access_row_ + prey * kLanes;
      Vec share{access[at[0]], access[at[1]], access[at[2]], access[at[3]],
                access[at[4]], access[at[5]], access[at[6]], access[at[7]]};
      Vec shortest = shortest_[prey], longest = longest_[prey], span = longest - shortest;
      IntVec is_other = kIota + prey * kLanes != column_of_[slot];
      IntVec fits = (low <= shortest) & (shortest < high) & is_other;
      Vec covered = Max(Min(longest, high) - Max(shortest, low), Vec{});
      row[v] = span > 0 ? share * covered / span : (fits ? share : Vec{});
      row[vectors() + v] = Vec{};
    }
  }

  OSMOSE_INLINE void DieOfOtherCauses(int v, Vec biomass) const {
    died_[v] += biomass * death_[v];
    biomass_[v] = biomass * survival_[v];
  }

  // One turn in each cell. They share the additions and divisions.
  OSMOSE_INLINE void TakeTurns(const int32_t* hunters) {
    Vec *const biomass = biomass_, *rows[kCells], reach[kCells];
    float rations[kLanes] = {};
    if (!stored()) BuildRow(0, menus_[0]->hunters[hunters[0]], rows_);
    for (int c = 0; c < kCells; ++c) {
      const Vec *row = rows[c] = RowOf(hunters[c]), *prey = biomass + c * vectors();
      Vec sum = row[0] * prey[0];
      for (int v = 1; v < vectors(); ++v) sum += row[v] * prey[v];
      reach[c] = sum;
      rations[c] = appetite_[hunters[c]] * Lanes(biomass)[own_column_[hunters[c]]];
    }
    const float* r = rations;
    Vec ration{r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7]};
    Vec food = kCells == 1 ? Splat(Sum(reach[0])) : Sums(reach);
    Vec meal = Min(food, ration), tiny = Splat(std::numeric_limits<float>::min());
    Vec fractions = meal / Max(food, tiny), filled = meal / Max(ration, tiny);
    for (int c = 0; c < kCells; ++c) {
      Vec *row = rows[c], *prey = biomass + c * vectors(), fraction = Splat(fractions[c]);
      for (int v = 0; v < vectors(); ++v) {
        Vec before = prey[v], loss = row[v] * before * fraction;
        row[vectors() + v] += loss;
        prey[v] = Max(before - loss, Vec{});
      }
    }
    for (int c = 0; c < kCells; ++c) success_[hunters[c]] += filled[c];
    if (!stored()) BookMeals(0, menus_[0]->hunters[hunters[0]], rows_);
  }

  OSMOSE_INLINE void BookMeals(int c, size_t slot, Vec* row) {
    const Menu& menu = *menus_[c];
    Vec *taken = row + vectors(), eaten{}, level{};
    for (int v = 0; v < vectors(); ++v) {
      lost_[c * vectors() + v] += taken[v];
      eaten += taken[v];
      level += taken[v] * level_[c * vectors() + v];
    }
    if (a_.eaten) a_.eaten[slot] += Sum(eaten), a_.eaten_level[slot] += Sum(level);
    if (a_.diet) {
      float* diet = a_.diet + slot * a_.diet_columns;
      for (int k = 0; k < menu.prey_schools; ++k)
        diet[a_.diet_group[menu.prey[k]]] += Lanes(taken)[k];
      diet += a_.diet_columns - a_.resources;
      for (int k = menu.prey_schools; k < menu.prey_count; ++k)
        diet[menu.prey[k]] += Lanes(taken)[k];
    }
    if (a_.lost_to) {
      float* lost_to = a_.lost_to + a_.species[slot];
      for (int k = 0; k < menu.prey_schools; ++k)
        lost_to[size_t(menu.prey[k]) * a_.consumers] += Lanes(taken)[k];
    }
  }

  OSMOSE_INLINE void StoreSchool(int slot) const {
    a_.biomass[slot] = Lanes(biomass_)[column_of_[slot]];
    a_.died[slot] = Lanes(died_)[column_of_[slot]];
  }

  OSMOSE_INLINE void Store(int c) {
    const Menu& menu = *menus_[c];
    for (int h = 0; h < menu.hunter_count; ++h) {
      a_.success[menu.hunters[h]] = success_[h * kCells + c];
      if (stored()) BookMeals(c, menu.hunters[h], RowOf(h * kCells + c));
    }
    int column = c * vectors() * kLanes;
    for (int k = 0; k < menu.prey_schools; ++k, ++column) {
      StoreSchool(menu.prey[k]);
      a_.lost[menu.prey[k]] = Lanes(lost_)[column];
    }
    for (int k = menu.prey_schools; k < menu.prey_count; ++k, ++column) {
      int at = menu.cell * a_.resources + menu.prey[k];
      a_.pool[at] = Lanes(biomass_)[column];
      a_.resource_lost[at] = Lanes(lost_)[column];
    }
    for (int k = 0; k < menu.spared_count; ++k) StoreSchool(menu.spared[k]);
  }

  const Arrays& a_;
  const Menu* const* menus_;
  const int count_, runtime_vectors_;
  int rounds_ = 0, all_vectors_;
  int32_t* column_of_;
  // By column.
  Vec *biomass_, *release_, *survival_, *death_, *died_;
  // By column of prey. A school's shortest and longest are equal.
  Vec *lost_, *level_, *shortest_, *longest_;
  int32_t* access_row_;  // the offset of its row in the accessibility matrix
  // By hunter, as in queue.h.
  IntVec *bits_, *is_real_, *priority_;
  int32_t *queue_, *own_column_;
  float *appetite_, *success_;
  Vec* rows_;
};

}  // namespace osmose
