// Who can eat and who can be eaten in each cell, judged by size alone.
//
// In published models about half of a cell's schools and resources fit nobody's window, and a
// third of the schools have nothing to eat. Leaving them out of the turns changes no result.
#pragma once

#include <algorithm>
#include <limits>

#include "arrays.h"
#include "common.h"
#include "vectors.h"

namespace osmose {

struct Menu {
  int cell;
  int32_t* prey;  // slots of schools, then indices of resources
  int32_t *spared, *hunters;  // slots
  int prey_schools, prey_count, spared_count, hunter_count;

  OSMOSE_INLINE int vectors() const { return std::max(VectorsFor(prey_count), 1); }
};

class Menus {
 public:
  std::vector<Menu> occupied;

  OSMOSE_INLINE void Fill(const Arrays& a) {
    by_cell_.Fill(a.cell, a.schools, a.cells);
    Grow(lists_, 3 * size_t(a.schools) + size_t(a.cells) * a.resources);
    occupied.clear();
    int32_t* free = lists_.data();
    for (int cell = 0; cell < a.cells; ++cell) {
      int schools = by_cell_.first[cell + 1] - by_cell_.first[cell];
      if (schools == 0) continue;
      Menu menu{cell, free + 2 * schools, free + schools, free};
      free += 3 * schools + a.resources;
      Compose(a, &by_cell_.members[by_cell_.first[cell]], schools, menu);
      occupied.push_back(menu);
    }
  }

 private:
  // Each entry of a list is written in any case, and kept by counting it: a branch would be
  // unpredictable.
  OSMOSE_INLINE void Compose(const Arrays& a, const int32_t* members, int schools, Menu& menu) {
    int most = VectorsFor(schools + a.resources) + 1;
    Grow(blocks_, 3 * most);
    Vec *shortest = reinterpret_cast<Vec*>(blocks_.data()), *longest = shortest + most;
    IntVec* wanted = reinterpret_cast<IntVec*>(longest + most);

    int columns = 0;
    for (; columns < schools; ++columns)
      Lanes(shortest)[columns] = Lanes(longest)[columns] = a.length[members[columns]];
    int32_t* present = menu.prey + schools;
    for (int r = 0; r < a.resources; ++r) {
      Lanes(shortest)[columns] = a.resource_min_length[r];
      Lanes(longest)[columns] = a.resource_max_length[r];
      present[columns - schools] = r;
      columns += a.start_pool[menu.cell * a.resources + r] > 0;
    }
    std::fill_n(Lanes(shortest) + columns, kLanes, std::numeric_limits<float>::infinity());

    int vectors = VectorsFor(columns);
    for (int v = 0; v < vectors; ++v) wanted[v] = IntVec{};
    for (int k = 0; k < schools; ++k) {
      int slot = members[k];
      Vec low = Splat(a.min_prey_length[slot]), high = Splat(a.max_prey_length[slot]);
      IntVec feeds = Splat(a.ingestion[slot]) > 0, finds{};
      for (int v = 0; v < vectors; ++v) {
        IntVec fits = (low <= longest[v]) & (shortest[v] < high) & feeds;
        wanted[v] |= fits, finds |= fits;
      }
      menu.hunters[menu.hunter_count] = slot;
      menu.hunter_count += Any(finds);
    }

    int prey = 0;
    for (int k = 0; k < schools; ++k) {
      menu.prey[prey] = menu.spared[k - prey] = members[k];
      prey -= Lanes(wanted)[k];
    }
    menu.prey_schools = prey, menu.spared_count = schools - prey;
    for (int k = schools; k < columns; ++k) {
      menu.prey[prey] = present[k - schools];
      prey -= Lanes(wanted)[k];
    }
    menu.prey_count = prey;
  }

  Bins by_cell_;
  std::vector<int32_t> lists_;
  std::vector<Block> blocks_;
};

}  // namespace osmose
