// A cell of the modern schedule: its prey, schools first and then resources, and who reaches them.
// A predator's shares are worked out again whenever they are needed, so memory is linear.

namespace osmose {

// modern.py packs these rows, and sets these flags.
enum Tracks { kLevels = 1, kDiets = 2, kPredators = 4 };

struct alignas(16) Hunter {
  float shortest, longest, appetite;
  int group;
};

template <typename Own>
struct alignas(16) School {
  Hunter hunter;
  Own own;  // four words that only one algorithm reads
  float biomass, length, level;
  int diet_group, species;
};

struct alignas(16) Resource {
  float smallest, largest, level;
};

struct alignas(16) Result {
  float own[3], lost, eaten, eaten_level;
};

struct Pool {
  float left, lost;
};

struct alignas(16) Prey {
  float biomass, smallest, largest;
  int row;  // where its accessibilities begin
};

template <typename Own>
struct Cell {
  const Launch& launch;
  Job job;
  int schools, prey_count;
  const int* slots;
  const School<Own>* by_slot;
  const float* accessibility;  // for a resource, per cm of its size range
  Result* results;
  Prey* prey;

  OSMOSE_INLINE Cell(const Launch& launch, Job job)
      : launch(launch),
        job(job),
        schools(job.count),
        prey_count(job.cell < 0 ? 0 : job.count + resources()),
        slots(launch.in[1].Of<int>(job.member) + job.first),
        by_slot(launch.in[2].Of<School<Own>>(job.member)),
        accessibility(launch.in[4].Of<float>(job.member)),
        results(launch.out[0].Of<Result>(job.member)),
        prey(ForEachPrey<Prey>(launch.out[4])) {}

  OSMOSE_INLINE int resources() const { return launch.flags >> 3; }
  OSMOSE_INLINE bool tracks(Tracks what) const { return launch.flags & what; }
  OSMOSE_INLINE const School<Own>& school(int k) const { return by_slot[slots[k]]; }
  OSMOSE_INLINE Result& result(int k) const { return results[slots[k]]; }
  OSMOSE_INLINE int in_pool(int k) const { return job.cell * resources() + k - schools; }
  OSMOSE_INLINE Pool& pool(int k) const { return launch.out[1].Of<Pool>(job.member)[in_pool(k)]; }
  OSMOSE_INLINE float* diet(int k) const { return Row(launch.out[2], k); }
  OSMOSE_INLINE float* lost_to(int k) const { return Row(launch.out[3], k); }
  OSMOSE_INLINE int diet_columns() const { return launch.out[2].columns; }

  OSMOSE_INLINE float* Row(const Table& table, int k) const {
    return table.Of<float>(job.member) + slots[k] * table.columns;
  }

  template <typename Item>
  OSMOSE_INLINE Item* ForEachPrey(const Table& table) const {
    return table.Of<Item>(job.member) + (job.first + job.cell * resources());
  }

  // Lists prey k, clears what it lost to each species, and returns its trophic level.
  OSMOSE_INLINE float List(int k) const {
    const Table& matrix = launch.in[4];
    if (k >= schools) {
      const Resource resource = launch.in[5].Of<Resource>(job.member)[k - schools];
      const int row = (matrix.rows - prey_count + k) * matrix.columns;
      const float biomass = launch.in[3].Of<float>(job.member)[in_pool(k)];
      prey[k] = {biomass, resource.smallest, resource.largest, row};
      return resource.level;
    }
    const School<Own>& it = school(k);
    prey[k] = {it.biomass, it.length, it.length, it.hunter.group * matrix.columns};
    if (tracks(kPredators))
      OSMOSE_LOOP(int species = 0; species < launch.out[3].columns; ++species)
        lost_to(k)[species] = 0;
    return it.level;
  }

  // The share of prey k that the school at `place` can reach: xla/pairs.py defines it.
  OSMOSE_INLINE float Share(const Hunter& hunter, int place, const Prey& it, int k) const {
    const bool fits = hunter.shortest <= it.smallest && it.smallest < hunter.longest && k != place;
    const float covered = Min(it.largest, hunter.longest) - Max(it.smallest, hunter.shortest);
    const float part = k < schools ? fits : covered;
    return part > 0 ? part * accessibility[it.row + hunter.group] : 0.0f;
  }
};

}  // namespace osmose
