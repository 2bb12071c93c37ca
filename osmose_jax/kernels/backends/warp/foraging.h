// The prey biomass within each piscivore's reach in the nine cells around it. A lane a piscivore:
// the lanes of a team read the same neighbour at the same time.

namespace osmose {

struct Bin {
  int first, count;
};

struct Foraging {
  const Launch& launch;
  Job job;

  OSMOSE_INLINE Foraging(const Launch& launch, Job job) : launch(launch), job(job) {}

  template <typename Team>
  OSMOSE_INLINE void Run(Team team) const {
    const int* slots = launch.in[1].Of<int>(job.member);
    const School* schools = launch.in[2].Of<School>(job.member);
    const int* square = launch.in[4].Of<int>(job.member) + job.cell * kNeighbours;
    OSMOSE_OWN(place, job.count) {
      const int slot = slots[job.first + place];
      const float reach = schools[slot].reach;
      OSMOSE_LOOP(int option = 0; option < kNeighbours; ++option) {
        Bin bin = {};
        if (reach > 0 && square[option] >= 0)
          bin = launch.in[3].Of<Bin>(job.member)[square[option]];
        float food = 0;
        OSMOSE_LOOP(int k = bin.first; k < bin.first + bin.count; ++k) {
          const School& it = schools[slots[k]];
          const float biomass = it.biomass;
          food += it.length <= reach ? biomass : 0.0f;
        }
        launch.out[0].Of<float>(job.member)[slot * kNeighbours + option] = food;
      }
    }
  }
};

OSMOSE_INLINE void Run(const Launch& launch) { RunCells<Foraging>(launch); }

}  // namespace osmose
