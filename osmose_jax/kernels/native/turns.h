// Sub-steps of the stochastic mortality algorithm: the twin of predation/turns.py.
//
// A turn is a chain of dependent operations (sum, divide, subtract), so one cell alone would
// leave the processor idle. Cells of one width are therefore run in batches whose turns are
// interleaved. A cell's result does not depend on its batch.
#pragma once

#include <algorithm>
#include <limits>

#include "common.h"
#include "vectors.h"

namespace osmose {

constexpr int kBatchCells = 8;
// Above this many vectors of prey, a predator's row is built anew at each turn, so that
// memory stays in proportion to the schools rather than to their pairs.
constexpr int kMaxStoredVectors = 128;

// The arguments and results, named as in turns.py and encounter.py.
struct Arrays {
  int schools, cells, resources, groups, diet_columns, consumers, first, count, total;
  const float *start_biomass, *start_pool, *length, *min_prey_length, *max_prey_length, *ingestion;
  const float *accessibility, *resource_min_length, *resource_max_length;
  const float *release, *survival, *death, *trophic_level, *resource_level;
  const int32_t *cell, *group, *diet_group, *species;
  const uint32_t* bits;
  float *biomass, *pool, *died, *success, *lost, *resource_lost;
  float *eaten, *eaten_level, *diet, *lost_to;  // null when not tracked
};

// One cell's prey side by side: its schools, then the resources present, then zeros.
struct Cell {
  int index, schools, columns, first_hunter, hunters;
  const int32_t* members;
  Vec *biomass, *release, *survival, *death, *died, *lost, *level;
  Vec *shortest, *longest;  // equal for a school
  IntVec *source;           // the slot of a school, or the index of a resource
  IntVec *access_row;       // offset of its row in the accessibility matrix
  IntVec *bits;             // of the hunters
};
constexpr int kCellFields = 12;

// A school with something to eat.
struct Hunter {
  Vec* row;  // its share of each prey, followed by the tonnes that it took of each
  Vec* prey;
  float appetite, success;
  int32_t column, cell;
};

struct Workspace {
  Bins by_cell, by_width;
  std::vector<int32_t> width, turn_start;
  std::vector<Block> blocks, priorities;
  std::vector<Hunter> hunters;
  std::vector<Hunter*> queue;
};

// kVectors is the width of the batch's cells, or 0 if it is only known at run time.
template <int kVectors>
class Batch {
 public:
  OSMOSE_INLINE Batch(const Arrays& arrays, Workspace& work, int vectors)
      : a_(arrays), work_(work), runtime_vectors_(vectors) {}

  OSMOSE_INLINE void Run(const int32_t* indices, int count) {
    Reserve(indices, count);
    for (int c = 0; c < count; ++c) {
      Load(cells_[c], indices[c]);
      FindHunters(cells_[c], c);
    }
    PlanQueue(count);
    for (int substep = a_.first; substep < a_.first + a_.count; ++substep) {
      for (int c = 0; c < count; ++c) {
        Cell& cell = cells_[c];
        for (int v = 0; v < vectors(); ++v) cell.biomass[v] += cell.release[v];
        DieOfOtherCauses(cell);
        Enqueue(cell, place_[c], substep);
      }
      for (const int32_t* start = work_.turn_start.data(); *start < hunters_; ++start)
        TakeTurns(&work_.queue[*start], start[1] - *start);
      for (int c = 0; c < count; ++c) DieOfOtherCauses(cells_[c]);
    }
    for (int h = 0; h < hunters_; ++h) {
      const Hunter& hunter = work_.hunters[h];
      if (stored()) BookMeals(hunter);
      a_.success[cells_[hunter.cell].members[hunter.column]] = hunter.success;
    }
    for (int c = 0; c < count; ++c) Store(cells_[c]);
  }

 private:
  OSMOSE_INLINE int vectors() const { return kVectors ? kVectors : runtime_vectors_; }
  OSMOSE_INLINE bool stored() const { return vectors() <= kMaxStoredVectors; }

  OSMOSE_INLINE void Reserve(const int32_t* indices, int count) {
    size_t schools = 0;
    for (int c = 0; c < count; ++c)
      schools += work_.by_cell.first[indices[c] + 1] - work_.by_cell.first[indices[c]];
    size_t blocks = (count * kCellFields + 2 * (stored() ? schools : count)) * vectors();
    auto grow = [](auto& buffer, size_t size) { if (buffer.size() < size) buffer.resize(size); };
    grow(work_.blocks, blocks);
    grow(work_.priorities, vectors());
    grow(work_.hunters, schools + kLanes);
    grow(work_.queue, schools + kBatchCells);
    grow(work_.turn_start, schools + 1);
    free_ = reinterpret_cast<Vec*>(work_.blocks.data());
    hunters_ = 0;
  }

  template <typename V = Vec>
  OSMOSE_INLINE V* Zeros() {
    for (int v = 0; v < vectors(); ++v) free_[v] = Vec{};
    free_ += vectors();
    return reinterpret_cast<V*>(free_ - vectors());
  }

  OSMOSE_INLINE void Load(Cell& cell, int index) {
    cell.index = index;
    cell.members = &work_.by_cell.members[work_.by_cell.first[index]];
    cell.schools = work_.by_cell.first[index + 1] - work_.by_cell.first[index];
    cell.biomass = Zeros(), cell.release = Zeros(), cell.survival = Zeros(), cell.death = Zeros();
    cell.died = Zeros(), cell.lost = Zeros(), cell.level = Zeros();
    cell.shortest = Zeros(), cell.longest = Zeros();
    cell.source = Zeros<IntVec>(), cell.access_row = Zeros<IntVec>(), cell.bits = Zeros<IntVec>();
    int k = 0;
    for (; k < cell.schools; ++k) {
      int slot = Lanes(cell.source)[k] = cell.members[k];
      Lanes(cell.biomass)[k] = a_.start_biomass[slot];
      Lanes(cell.release)[k] = a_.release[slot];
      Lanes(cell.survival)[k] = a_.survival[slot];
      Lanes(cell.death)[k] = a_.death[slot];
      Lanes(cell.shortest)[k] = Lanes(cell.longest)[k] = a_.length[slot];
      Lanes(cell.access_row)[k] = a_.group[slot] * a_.groups;
      if (a_.eaten) Lanes(cell.level)[k] = a_.trophic_level[slot];
    }
    for (int r = 0; r < a_.resources; ++r) {
      float pool = a_.start_pool[index * a_.resources + r];
      if (!(pool > 0)) continue;
      Lanes(cell.source)[k] = r;
      Lanes(cell.biomass)[k] = pool;
      Lanes(cell.survival)[k] = 1;
      Lanes(cell.shortest)[k] = a_.resource_min_length[r];
      Lanes(cell.longest)[k] = a_.resource_max_length[r];
      Lanes(cell.access_row)[k] = (a_.groups + r) * a_.groups;
      Lanes(cell.level)[k++] = a_.resource_level[r];
    }
    cell.columns = k;
  }

  // The twin of encounter.prey_matrix, for one predator. Returns the biomass within its reach.
  OSMOSE_INLINE float BuildRow(const Cell& cell, int column, Vec* row) const {
    int slot = cell.members[column];
    Vec low = Splat(a_.min_prey_length[slot]), high = Splat(a_.max_prey_length[slot]), food{};
    const float* access = a_.accessibility + a_.group[slot];
    for (int v = 0; v < vectors(); ++v) {
      const int32_t* at = Lanes(cell.access_row + v);
      Vec share{access[at[0]], access[at[1]], access[at[2]], access[at[3]],
                access[at[4]], access[at[5]], access[at[6]], access[at[7]]};
      IntVec place = IntVec{0, 1, 2, 3, 4, 5, 6, 7} + v * kLanes;
      Vec shortest = cell.shortest[v], longest = cell.longest[v], span = longest - shortest;
      IntVec fits = (low <= shortest) & (shortest < high) & (place != column);
      Vec covered = Max(Min(longest, high) - Max(shortest, low), Vec{});
      row[v] = span > 0 ? share * covered / span : (fits ? share : Vec{});
      row[vectors() + v] = Vec{};
      food += row[v] * (cell.biomass[v] + cell.release[v]);
    }
    return Sum(food);
  }

  OSMOSE_INLINE void FindHunters(Cell& cell, int position) {
    cell.first_hunter = hunters_;
    for (int k = 0; k < cell.schools; ++k) {
      int slot = cell.members[k];
      bool hunts = (BuildRow(cell, k, free_) > 0) & (a_.ingestion[slot] > 0);
      // Written in any case, and kept only for a hunter: a branch here would be unpredictable.
      work_.hunters[hunters_] = {free_, cell.biomass, a_.ingestion[slot] / a_.total, 0, k, position};
      Lanes(cell.bits)[hunters_ - cell.first_hunter] = a_.bits[slot];
      hunters_ += hunts;
      free_ += (hunts & stored()) * 2 * vectors();
    }
    if (!stored()) free_ += 2 * vectors();
    cell.hunters = hunters_ - cell.first_hunter;
  }

  // The queue holds every cell's first hunter, then every cell's second, and so on. Within a
  // round, cells stand by descending number of hunters, so each keeps its place in all rounds.
  OSMOSE_INLINE void PlanQueue(int count) {
    rounds_ = 0;
    for (int c = 0; c < count; ++c) {
      rounds_ = std::max(rounds_, cells_[c].hunters);
      place_[c] = 0;
      for (int other = 0; other < count; ++other)
        place_[c] += cells_[other].hunters + (other < c) > cells_[c].hunters;
    }
    for (int round = 0; round <= rounds_; ++round) {
      work_.turn_start[round] = 0;
      for (int c = 0; c < count; ++c) work_.turn_start[round] += std::min(round, cells_[c].hunters);
    }
  }

  // A hunter's round is the number of hunters of lower priority (turns.priority).
  OSMOSE_INLINE void Enqueue(const Cell& cell, int place, int substep) {
    IntVec* priority = reinterpret_cast<IntVec*>(work_.priorities.data());
    int blocks = VectorsFor(cell.hunters);
    auto real = [&](int b) __attribute__((always_inline)) {
      return IntVec{0, 1, 2, 3, 4, 5, 6, 7} + b * kLanes < cell.hunters;
    };
    for (int b = 0; b < blocks; ++b) {
      IntVec mixed = (IntVec)Mix((WordVec)cell.bits[b] + (substep + 1) * kGolden);
      priority[b] = real(b) ? mixed : IntVec{} + std::numeric_limits<int32_t>::max();
    }
    for (int b = 0; b < blocks; ++b) {
      IntVec round{};
      for (int other = 0; other < blocks; ++other)
        for (int lane = 0; lane < kLanes; ++lane)
          round -= Lanes(priority + other)[lane] < priority[b];
      // Empty lanes are written past the end of the queue: a loop of fixed length is faster.
      round = real(b) ? round : IntVec{} + rounds_;
      Hunter* hunter = &work_.hunters[cell.first_hunter + b * kLanes];
      Hunter** queue = work_.queue.data() + place;
      const int32_t* start = work_.turn_start.data();
      for (int lane = 0; lane < kLanes; ++lane) queue[start[round[lane]]] = hunter + lane;
    }
  }

  OSMOSE_INLINE void DieOfOtherCauses(Cell& cell) const {
    for (int v = 0; v < vectors(); ++v) {
      cell.died[v] += cell.biomass[v] * cell.death[v];
      cell.biomass[v] *= cell.survival[v];
    }
  }

  // One turn in each of `count` cells, which share the additions and divisions.
  OSMOSE_INLINE void TakeTurns(Hunter* const* hunters, int count) {
    for (int c = 0; c < count; ++c) {
      const Hunter& hunter = *hunters[c];
      if (!stored()) BuildRow(cells_[hunter.cell], hunter.column, hunter.row);
      Vec reach = hunter.row[0] * hunter.prey[0];
      for (int v = 1; v < vectors(); ++v) reach += hunter.row[v] * hunter.prey[v];
      reach_[c] = reach;
      ration_[c] = hunter.appetite * Lanes(hunter.prey)[hunter.column];
    }
    const float* r = ration_;
    Vec food = Sums(reach_), ration{r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7]};
    Vec meal = Min(food, ration), tiny = Splat(std::numeric_limits<float>::min());
    Vec fractions = meal / Max(food, tiny), filled = meal / Max(ration, tiny);
    for (int c = 0; c < count; ++c) {
      Hunter& hunter = *hunters[c];
      Vec *row = hunter.row, *prey = hunter.prey, fraction = Splat(fractions[c]);
      hunter.success += filled[c];
      for (int v = 0; v < vectors(); ++v) {
        Vec before = prey[v], loss = row[v] * before * fraction;
        row[vectors() + v] += loss;
        prey[v] = Max(before - loss, Vec{});
      }
      if (!stored()) BookMeals(hunter);
    }
  }

  OSMOSE_INLINE void BookMeals(const Hunter& hunter) {
    const Cell& cell = cells_[hunter.cell];
    size_t slot = cell.members[hunter.column];
    Vec *taken = hunter.row + vectors(), eaten{}, level{};
    for (int v = 0; v < vectors(); ++v) {
      cell.lost[v] += taken[v];
      eaten += taken[v];
      level += taken[v] * cell.level[v];
    }
    if (a_.eaten) a_.eaten[slot] += Sum(eaten), a_.eaten_level[slot] += Sum(level);
    const int32_t* source = Lanes(cell.source);
    if (a_.diet) {
      float* diet = a_.diet + slot * a_.diet_columns;
      for (int k = 0; k < cell.schools; ++k) diet[a_.diet_group[source[k]]] += Lanes(taken)[k];
      diet += a_.diet_columns - a_.resources;
      for (int k = cell.schools; k < cell.columns; ++k) diet[source[k]] += Lanes(taken)[k];
    }
    if (a_.lost_to) {
      float* lost_to = a_.lost_to + a_.species[slot];
      for (int k = 0; k < cell.schools; ++k)
        lost_to[size_t(source[k]) * a_.consumers] += Lanes(taken)[k];
    }
  }

  OSMOSE_INLINE void Store(const Cell& cell) const {
    for (int k = 0; k < cell.schools; ++k) {
      int slot = cell.members[k];
      a_.biomass[slot] = Lanes(cell.biomass)[k];
      a_.died[slot] = Lanes(cell.died)[k];
      a_.lost[slot] = Lanes(cell.lost)[k];
    }
    for (int k = cell.schools; k < cell.columns; ++k) {
      int at = cell.index * a_.resources + Lanes(cell.source)[k];
      a_.pool[at] = Lanes(cell.biomass)[k];
      a_.resource_lost[at] = Lanes(cell.lost)[k];
    }
  }

  const Arrays& a_;
  Workspace& work_;
  const int runtime_vectors_;
  Cell cells_[kBatchCells];
  int place_[kBatchCells];
  Vec* free_;
  int hunters_, rounds_;
  Vec reach_[kBatchCells] = {};
  float ration_[kBatchCells] = {};
};

}  // namespace osmose
