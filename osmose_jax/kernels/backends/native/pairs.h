// Who eats whom in a party, and the booking of meals: the twin of xla/pairs.py.
//
// The columns of a party are its vectors of seats, then one vector for each resource. A hunter's
// row has every column: lists of the few that are empty in all lanes cost more than they save.
// What it cannot eat has a share of 0, so a cell's result does not depend on its party.
#pragma once

#include "sea.h"

namespace osmose {

// Beyond this many vectors of pairs, a hunter's row is built anew at each use, so that memory
// stays in proportion to the schools rather than to their pairs.
constexpr size_t kMaxStoredPairs = 1 << 16;

struct Row {
  Vec *share, *taken;  // by column: of the prey that the hunter can reach; tonnes
  // Few lanes hold a school that fits. What needs no vector goes through this list of them.
  const int32_t *fitting, *fitting_end;
};

template <bool kAlone>
class Pairs {
  using At = Seat<kAlone>;

 public:
  Pairs(const Sea& sea, const Seated& party, const Vec* biomass, const float* pool)
      : Pairs(sea, party, OfThisThread<Memory>()) {
    const int vectors = party.vectors, groups = sea.groups;
    for (int v = 0; v < vectors; ++v) {
      stock[v] = biomass[v];
      OSMOSE_VECTOR_LOOP
      for (int k = 0; k < kLanes; ++k) prey_row_[v].lane[k] = group_[v].lane[k] * groups;
    }
    IntVec cell = party.cell[0];
    std::copy_n(party.cell, party.cells, cell.lane);
    Vec used = 0;
    std::fill_n(Lanes(&used), party.cells, 1.0f);
    for (int r = 0; r < sea.resources; ++r)
      stock[vectors + r] = Where(used > 0, Gather(pool + size_t(r) * sea.cells, cell.lane));
    if (sea.eaten)
      for (Field sums : {sea.eaten, sea.eaten_level}) std::fill_n(party[sums], vectors, Vec(0));
  }

  // Returns the share of each prey that a hunter can reach. Unless rows are `stored`, it takes the
  // place of the last row but one.
  Row BuildRow(int seat) {
    const int vectors = party_.vectors, resources = sea_.resources;
    const size_t start = size_t(stored ? seat : built_++ % 2) * columns;
    const Vec low = At::Get(low_, seat);
    const Vec high = Select(At::Get(ingestion_, seat) > 0, At::Get(high_, seat), -kInfinity);
    const IntVec group = At::Get(group_, seat);
    Vec *length = length_, *share = share_ + start;
    int32_t *const fitting = stored ? fitting_ : fitting_ + start * kLanes, *end = fitting;

    const Vec own_length = At::Get(length, seat);
    At::Set(length, seat, kInfinity);  // a school does not eat itself
    for (int v = 0; v < vectors; ++v) {
      end = AppendLanes(end, Bits((low <= length[v]) & (length[v] < high)), v * kLanes);
      share[v] = 0;
    }
    At::Set(length, seat, own_length);
    if (stored) fitting_ = end;

    const Resource* resource = sea_.resource;
    Vec access = 0;
    for (int r = 0, groups = sea_.groups; r < resources; ++r, ++resource) {
      if (!resource->as_the_last) access = OfHunters(resource->accessibility, groups, group);
      const Vec covered = Min(resource->longest, high) - Max(resource->shortest, low);
      share[vectors + r] = access * Max(covered, 0) * resource->per_cm;
    }
    const float* accessibility = sea_.encounter.accessibility;
    const int32_t* prey_row = Lanes(prey_row_);
    for (const int32_t* at = fitting; at < end; ++at) {
      const size_t prey = uint32_t(*at);
      Lanes(share)[prey] = accessibility[prey_row[prey] + group.lane[prey % kLanes]];
    }
    return {share, taken_ + start, fitting, end};
  }

  // Enters the tonnes that a hunter has taken, by pair: once, if rows are `stored`.
  void Book(int seat, const Row row) {
    const int vectors = party_.vectors, end = columns;
    Vec* const by_prey = lost;
    if (sea_.eaten) {
      Vec eaten = 0, level = 0;
      auto add = [&](int v, const Vec& of_prey) {
        const Vec taken = row.taken[v];
        by_prey[v] += taken, eaten += taken, level += taken * of_prey;
      };
      const Vec* of_schools = party_[sea_.level];
      const float* of_resources = sea_.labels.resource_level;
      for (int v = 0; v < vectors; ++v) add(v, of_schools[v]);
      for (int v = vectors; v < end; ++v) add(v, of_resources[v - vectors]);
      At::Add(party_[sea_.eaten], seat, At::Total(eaten));
      At::Add(party_[sea_.eaten_level], seat, At::Total(level));
    } else {
      for (int v = 0; v < end; ++v) by_prey[v] += row.taken[v];
    }
    if (sea_.diet_group) BookDiet(seat, row);
    if (sea_.species) {
      const size_t width = sea_.meals.lost_to.extent(1);
      const IntVec species = At::Get(party_.Ints(sea_.species), seat);
      const int32_t* slot = Lanes(party_.Ints(sea_.slot));
      float* table = sea_.meals.lost_to;
      for (const int32_t* at = row.fitting; at < row.fitting_end; ++at) {
        const size_t prey = uint32_t(*at);
        table[slot[prey] * width + species.lane[prey % kLanes]] += Lanes(row.taken)[prey];
      }
    }
  }

  // Writes an array by column to a result and, if there is one, to an array by cell.
  void Store(Vec* by_column, Field result, float* by_cell) const {
    const int vectors = party_.vectors, lanes = party_.cells;
    std::copy_n(by_column, vectors, party_[result]);
    IntVec cell;
    std::copy_n(party_.cell, lanes, cell.lane);
    for (int r = 0, end = by_cell ? sea_.resources : 0; r < end; ++r, by_cell += sea_.cells) {
      const float* tonnes = Lanes(by_column + vectors + r);
      if (lanes == kLanes)  // a loop of a known length is written out
        for (int k = 0; k < kLanes; ++k) by_cell[cell.lane[k]] = tonnes[k];
      else
        for (int k = 0; k < lanes; ++k) by_cell[cell.lane[k]] = tonnes[k];
    }
  }

  // After the last booking.
  void StoreLosses() {
    Store(lost, sea_.lost, sea_.meals.resource_lost);
    for (int seat = 0; sea_.diets.is_large && !stored && seat < party_.seats; ++seat)
      clerk_.Enter(seat, DraftRow(seat));
  }

  const int columns;
  const bool stored;
  Vec *const stock, *const lost;  // by column (t)
  Row* const rows;                // room for one for each seat

 private:
  struct Memory {
    std::vector<Vec> stock, lost, share, taken, drafts;
    std::vector<IntVec> prey_row;
    std::vector<int32_t> fitting;
    std::vector<Row> rows;
  };

  Pairs(const Sea& sea, const Seated& party, Memory& memory)
      : columns(party.vectors + sea.resources),
        stored(!kAlone || size_t(party.seats) * columns <= kMaxStoredPairs),
        stock(Grow(memory.stock, columns)),
        lost(Filled(memory.lost, columns, Vec(0))),
        rows(Grow(memory.rows, party.seats)),
        sea_(sea),
        party_(party) {
    const size_t most = size_t(stored ? party.seats : 2) * columns;
    share_ = Grow(memory.share, most);
    taken_ = Grow(memory.taken, most);
    fitting_ = Grow(memory.fitting, (most + 1) * kLanes);
    prey_row_ = Grow(memory.prey_row, party.vectors);
    const size_t drafts = !sea.diets.is_large ? 0 : stored ? party.cells : party.seats;
    drafts_ = Filled(memory.drafts, drafts * VectorsFor(int(sea.diets.width)), Vec(0));
  }

  static OSMOSE_INLINE Vec OfHunters(const float* by_group, int groups, const IntVec& group) {
    if constexpr (kAlone) return by_group[group.lane[0]];
    if (groups <= 16) return Pick<16>(by_group, group.lane);
    return groups <= 24 ? Pick<24>(by_group, group.lane) : Gather(by_group, group.lane);
  }

  // Where a row of a large table of diets is added up.
  Vec* DraftRow(size_t k) const { return drafts_ + k * VectorsFor(int(sea_.diets.width)); }

  void BookDiet(int seat, const Row& row) {
    const Diets& diets = sea_.diets;
    const int resources = sea_.resources, lanes = party_.LanesWith(seat);
    const size_t first = kAlone ? seat : seat * kLanes, width = diets.width;
    const float* taken = Lanes(row.taken);
    float* diet[kLanes] = {};  // of the hunter in each lane
    if (diets.is_large) {
      for (int k = 0; k < lanes; ++k) diet[k] = Lanes(DraftRow(stored ? k : seat));
    } else {
      const int32_t* slot = Lanes(party_.Ints(sea_.slot)) + first;
      for (int k = 0; k < lanes; ++k) diet[k] = diets.Row(slot[k]);
      for (int k = 0; !kAlone && seat + 1 < party_.seats && k < lanes; ++k)
        Prefetch(diets.Row(slot[kLanes + k]) + width - 1);
    }
    for (int r = 0; r < resources; ++r) {
      const float* of_resource = taken + (party_.vectors + r) * kLanes;
      for (int k = 0; k < lanes; ++k) {
        float& sum = diet[k][width - resources + r];
        sum = kAlone ? sum + of_resource[k] : of_resource[k];
      }
    }
    const int32_t* group = Lanes(party_.Ints(sea_.diet_group));
    for (const int32_t* at = row.fitting; at < row.fitting_end; ++at) {
      const size_t prey = uint32_t(*at);
      diet[kAlone ? 0 : prey % kLanes][group[prey]] += taken[prey];
    }
    for (int k = 0; diets.is_large && stored && k < lanes; ++k)
      clerk_.Enter(first + k, DraftRow(k));
  }

  const Sea& sea_;
  const Seated& party_;
  Vec *const length_ = party_[sea_.length], *const ingestion_ = party_[sea_.ingestion];
  Vec *const low_ = party_[sea_.min_prey_length], *const high_ = party_[sea_.max_prey_length];
  IntVec* const group_ = party_.Ints(sea_.group);
  Diets::Clerk clerk_{sea_.diets, party_};
  Vec *share_, *taken_, *drafts_;
  int32_t* fitting_;  // where the next stored row's list goes
  size_t built_ = 0;
  IntVec* prey_row_;  // the offset of each seat's row in the accessibility matrix
};

}  // namespace osmose
