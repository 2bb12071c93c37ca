// Backend.predate: all the turns of a cell, with a lane for each place on its circle.

namespace osmose {

struct alignas(16) Place {
  float length, left, taken;
  int slot;
};

// The inverse of an odd number modulo 2**24: xla/predation.py explains it.
OSMOSE_INLINE Word Inverse(Word odd) {
  Word inverse = odd;
  for (int round = 0; round < 3; ++round) inverse *= 2 - odd * inverse;
  return inverse;
}

struct Predation {
  int count;
  const int* slots;
  const School* schools;
  const float* appetites;
  Fed* fed;
  Traits traits;
  Place* circle;
  Seat* seats;

  OSMOSE_INLINE Predation(const Launch& launch, Job job)
      : count(job.count),
        slots(launch.in[1].Of<int>(job.member) + job.first),
        schools(launch.in[2].Of<School>(job.member)),
        appetites(launch.in[4].Of<float>(job.member)),
        fed(launch.out[0].Of<Fed>(job.member)),
        traits(launch, job.member),
        circle(launch.out[3].Of<Place>(job.member) + job.first),
        seats(launch.out[4].Of<Seat>(job.member) + job.first) {}

  template <typename Team>
  OSMOSE_INLINE void Run(Team team) {
    circle = team.Workspace(circle), seats = team.Workspace(seats);
    OSMOSE_OWN(k, count) seats[k].key = schools[slots[k]].turn, seats[k].absent = 0;
    Queue(team, seats, count, count);
    OSMOSE_OWN(place, count) {
      const int slot = slots[seats[place].queue];
      circle[place] = {schools[slot].length, schools[slot].biomass, 0, slot};
      fed[slot].success = 0;
      traits.Clear(slot);
    }
    team.Sync();
    OSMOSE_LOOP(int place = NextHunter(0); team.AnyInWarp(place < count);
                place = NextHunter(place + 1))
      TakeTurn(team, place);
    OSMOSE_OWN(place, count) fed[circle[place].slot].left = circle[place].left;
  }

  OSMOSE_INLINE int NextHunter(int place) const {
    OSMOSE_LOOP(; place < count && !(schools[circle[place].slot].reach > 0);) ++place;
    return place;
  }

  OSMOSE_INLINE float Food(Word place, float reach) const {
    if (place >= Word(count)) return 0;
    const float left = circle[place].left;
    return circle[place].length <= reach ? left : 0.0f;
  }

  // The turn of the school at `place`, or of nobody if that is beyond the last.
  template <typename Team>
  OSMOSE_INLINE void TakeTurn(Team team, int place) const {
    const int places = place < count ? count : 0, slot = places ? circle[place].slot : 0;
    const School hunter = schools[slot];
    const float ration = places ? appetites[slot] * circle[place].left : 0.0f;
    float food = 0;
    OSMOSE_OWN(k, places) food += Food(k, hunter.reach);
    food = Sum(team, food);

    // Every lane follows the walk to the visit that meets the ration, and then books its own prey.
    const Word start = Mix(hunter.turn + kGolden), stride = Mix(start) | 1;
    Word last = places > 1 ? places - 1 : 0;
    for (int shift = 1; shift < 32; shift *= 2) last |= last >> shift;
    Word final_visit = food <= ration ? last + 1 : 0;
    float hunger = ration;
    OSMOSE_LOOP(; final_visit <= last; ++final_visit) {
      const float met = Food((start + stride * final_visit) & last, hunter.reach);
      if (met >= hunger) break;
      hunger -= met;
    }
    team.Sync();
    OSMOSE_OWN(k, places) {
      const Word visit = ((k - start) * Inverse(stride)) & last;
      const float taken = visit < final_visit ? Food(k, hunter.reach) : hunger;
      circle[k].taken = visit <= final_visit ? taken : 0.0f;
      circle[k].left -= circle[k].taken;
    }
    const bool owned = places && Word(place) % team.lanes == team.lane;
    if (owned) fed[slot].success = ration > 0 ? Min(food / ration, 1.0f) : 0.0f;
    traits.Book(team, slot, owned, places,
                [&](int k, int& prey) { return prey = circle[k].slot, circle[k].taken; });
    team.Sync();
  }
};

OSMOSE_INLINE void Run(const Launch& launch) { RunCells<Predation>(launch); }

}  // namespace osmose
