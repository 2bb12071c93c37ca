// What the kernels of the 2001 schedule share. classic.py packs these rows.

namespace osmose {

constexpr int kNeighbours = 9;

struct alignas(16) School {
  float length, biomass;
  float reach;  // the longest prey; negative in a school that does not hunt
  Word turn;
};

struct alignas(16) Fed {
  float left, success;
  int cell;
  float taken;  // by the predator whose turn it is
};

// Follows meals through the schools' traits. A school's rows belong to the lane that owns it.
struct Traits {
  int count;
  const float* of_school;
  float *eaten, *lost;

  OSMOSE_INLINE Traits(const Launch& launch, int member)
      : count(launch.count),
        of_school(launch.in[3].Of<float>(member)),
        eaten(launch.out[1].Of<float>(member)),
        lost(launch.out[2].Of<float>(member)) {}

  OSMOSE_INLINE void Clear(int slot) const {
    OSMOSE_LOOP(int t = 0; t < count; ++t) eaten[slot * count + t] = lost[slot * count + t] = 0;
  }

  // `prey(k, slot)` returns the tonnes taken from item k, and gives its slot.
  template <typename Team, typename Prey>
  OSMOSE_INLINE void Book(Team team, int predator, bool owned, int items, Prey prey) const {
    OSMOSE_LOOP(int t = 0; t < count; ++t) {
      float total = 0;
      OSMOSE_OWN(k, items) {
        int slot;
        const float tonnes = prey(k, slot);
        if (!(tonnes > 0)) continue;
        total += tonnes * of_school[slot * count + t];
        lost[slot * count + t] += tonnes * of_school[predator * count + t];
      }
      total = Sum(team, total);
      if (owned) eaten[predator * count + t] = total;
    }
  }
};

}  // namespace osmose
