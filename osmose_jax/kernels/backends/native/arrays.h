// The arguments and results of the stochastic mortality algorithm.
#pragma once

#include <cstdint>

namespace osmose {

// Named as in backends/modern.py.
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

}  // namespace osmose
