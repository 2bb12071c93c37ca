// A cell of the modern schedule: its prey, schools first and then resources, and who reaches them.
// A predator's shares are worked out again whenever they are needed, so memory is linear.

namespace osmose {

// modern.py packs these rows, and sets these flags.
enum Tracks { kLevels = 1, kDiets = 2, kPredators = 4 };

struct alignas(16) Hunter {
  float shortest, longest, appetite;
  int group;
};

struct alignas(16) Body {
  float biomass, length, level;
  Word tags;  // the diet group in the low half, and the species in the high one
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

// `Own` is a school's four words that only one algorithm reads.
template <typename Own>
struct Cell {
  const Launch& launch;
  Job job;
  int schools, prey_count;
  const int* slots;
  const float* accessibility;  // for a resource, per cm of its size range
  Result* results;
  Prey* prey;

  OSMOSE_INLINE Cell(const Launch& launch, Job job)
      : launch(launch),
        job(job),
        schools(job.count),
        prey_count(job.cell < 0 ? 0 : job.count + resources()),
        slots(launch.in[1].Of<int>(job.member) + job.first),
        accessibility(launch.in[6].Of<float>(job.member)),
        results(launch.out[0].Of<Result>(job.member)),
        prey(ForEachPrey<Prey>(launch.out[4])) {}

  OSMOSE_INLINE int resources() const { return launch.extra; }
  OSMOSE_INLINE bool tracks(Tracks what) const { return launch.flags & what; }
  OSMOSE_INLINE Hunter hunter_at(int k) const { return Input<Hunter>(2, slots[k]); }
  OSMOSE_INLINE Own own_at(int k) const { return Input<Own>(3, slots[k]); }
  OSMOSE_INLINE Body body(int k) const { return Input<Body>(4, slots[k]); }
  OSMOSE_INLINE Resource resource(int k) const { return Input<Resource>(7, k - schools); }
  OSMOSE_INLINE float level(int k) const { return k < schools ? body(k).level : resource(k).level; }
  OSMOSE_INLINE int diet_group(int k) const { return body(k).tags & 0xFFFF; }
  OSMOSE_INLINE int species(int k) const { return body(k).tags >> 16; }
  OSMOSE_INLINE Result& result(int k) const { return results[slots[k]]; }
  OSMOSE_INLINE int in_pool(int k) const { return job.cell * resources() + k - schools; }
  OSMOSE_INLINE Pool& pool(int k) const { return launch.out[1].Of<Pool>(job.member)[in_pool(k)]; }
  OSMOSE_INLINE float* diet(int k) const { return Row(launch.out[2], k); }
  OSMOSE_INLINE float* lost_to(int k) const { return Row(launch.out[3], k); }
  OSMOSE_INLINE int diet_columns() const { return launch.out[2].columns; }

  template <typename Item>
  OSMOSE_INLINE const Item& Input(int table, int row) const {
    return launch.in[table].Of<Item>(job.member)[row];
  }

  OSMOSE_INLINE float* Row(const Table& table, int k) const {
    return table.Of<float>(job.member) + slots[k] * table.columns;
  }

  template <typename Item>
  OSMOSE_INLINE Item* ForEachPrey(const Table& table) const {
    return table.Of<Item>(job.member) + (job.first + job.cell * resources());
  }

  // Lists prey k, and clears what it lost to each species.
  OSMOSE_INLINE void List(int k) const {
    const Table& matrix = launch.in[6];
    if (k >= schools) {
      const Resource it = resource(k);
      const int row = (matrix.rows - prey_count + k) * matrix.columns;
      prey[k] = {Input<float>(5, in_pool(k)), it.smallest, it.largest, row};
      return;
    }
    const Body it = body(k);
    prey[k] = {it.biomass, it.length, it.length, hunter_at(k).group * matrix.columns};
    OSMOSE_LOOP(int column = tracks(kPredators) ? launch.out[3].columns : 0; column--;)
      lost_to(k)[column] = 0;
  }

  // The share of prey k that the school at `place` can reach: xla/pairs.py defines it.
  OSMOSE_INLINE float Share(const Hunter& hunter, int place, const Prey& it, int k) const {
    const bool fits = hunter.shortest <= it.smallest && it.smallest < hunter.longest && k != place;
    const float covered = Min(it.largest, hunter.longest) - Max(it.smallest, hunter.shortest);
    const float part = k < schools ? (fits ? 1.0f : 0.0f) : Max(covered, 0.0f);
    return part > 0 ? part * (accessibility + hunter.group)[it.row] : part;
  }
};

}  // namespace osmose
