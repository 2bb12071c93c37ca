// What both feeding kernels are given, and how they go through the sea.
#pragma once

#include "diets.h"

namespace osmose {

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

struct Resource {
  float shortest, longest, per_cm;
  const float* accessibility;  // by predator, with room after it for Pick to read
  bool as_the_last;            // whether the resource before it has the same accessibility
};

// The schools of the whole sea, and what they have eaten.
class Sea {
 public:
  Sea(const Encounter& its_encounter, const Labels& its_labels, const Meals& its_meals)
      : encounter(its_encounter), labels(its_labels), meals(its_meals) {
    DescribeResources();
    if ((meals.diet && !diets.is_large) || meals.lost_to) {
      const size_t known = memory_.slots.size();
      int32_t* slots = Grow(memory_.slots, encounter.cell.size);
      std::iota(slots + known, slots + memory_.slots.size(), int32_t(known));
      slot = records.Carry(slots);
    }
  }

  // Calls `feed` with each party, and then writes the results by slot. Fields must be asked of
  // `records` before. `prepare` is called once the parties are known.
  template <typename Prepare, typename Feed>
  void Run(const uint32_t* bits, const Prepare& prepare, const Feed& feed) {
    for (const auto& sums : {meals.resource_lost, meals.lost_to})
      std::fill_n(sums.data, sums.size, 0.0f);
    records.Pack(encounter.cell, cells, bits);
    diets.Begin(records.seating);
    prepare(records.seating.parties);
    records.EachParty(feed);
    records.Unpack();
    diets.Finish();
  }

  const Encounter& encounter;
  const Labels& labels;
  const Meals& meals;
  const int resources = meals.resource_lost.extent(0), cells = meals.resource_lost.extent(1);
  const int groups = encounter.accessibility.extent(1);
  // Without an accessibility above 1, rounding cannot make a loss larger than its stock.
  const bool reaches_more_than_all = AnyOutsideZeroToOne(encounter.accessibility);
  const Resource* resource = nullptr;
  Records records;
  Diets diets{meals.diet, records};
  const Field length = records.Carry(encounter.length, kInfinity);
  const Field min_prey_length = records.Carry(encounter.min_prey_length);
  const Field max_prey_length = records.Carry(encounter.max_prey_length);
  const Field ingestion = records.Carry(encounter.ingestion);
  const Field group = records.Carry(encounter.group);
  const Field level = records.Carry(labels.trophic_level);
  const Field diet_group = records.Carry(labels.diet_group);
  const Field species = records.Carry(labels.species);
  const Field lost = records.Expect(meals.lost), eaten = records.Expect(meals.eaten);
  const Field eaten_level = records.Expect(meals.eaten_level);
  Field slot;

 private:
  struct Memory {
    std::vector<float> accessibility;
    std::vector<Resource> resources;
    std::vector<int32_t> slots;  // 0, 1, 2...
  };

  static bool AnyOutsideZeroToOne(const ffi::Array<float>& shares) {
    int outside = 0;
    for (size_t i = 0; i < shares.size; ++i) outside |= !((0 <= shares[i]) & (shares[i] <= 1));
    return outside;
  }

  void DescribeResources() {
    const size_t size = size_t(resources) * groups;
    float* rows = Grow(memory_.accessibility, size + kShortTable);
    std::copy_n(encounter.accessibility + size_t(groups) * groups, size, rows);
    resource = Grow(memory_.resources, resources);
    for (int r = 0; r < resources; ++r, rows += groups) {
      const float from = encounter.resource_min_length[r], to = encounter.resource_max_length[r];
      const bool repeats = r > 0 && std::equal(rows, rows + groups, rows - groups);
      memory_.resources[r] = {from, to, to > from ? 1 / (to - from) : 0, rows, repeats};
    }
  }

  Memory& memory_ = OfThisThread<Memory>();
};

}  // namespace osmose
