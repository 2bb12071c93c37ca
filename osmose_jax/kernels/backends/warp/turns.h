// Backend.feed_in_turns: all the sub-steps of a cell, whose prey are shared among the lanes.

namespace osmose {

struct alignas(16) Substep {
  float release, survival, death;
  Word bits;
};

// What orders the seats of every cell: modern.seat_bits defines it.
struct Calling {
  Word bits, first_substep;
};

// With a lag, the table of Calling goes on with one of these for each school.
struct alignas(16) Lag {
  float share, until;
};

struct alignas(16) Account {
  float offered;  // to the predator whose turn it is
  float lost, died;
  int by_group;  // the school that has this place when they are sorted by diet group
};

enum { kLeft, kDied, kSuccess };

struct Turns : Cell<Substep> {
  Account* accounts;
  // Once the hunters are found, each has a seat: its school is `queue`, its random bits are `rank`,
  // and its priority in the present sub-step is `key`.
  Seat* seats;

  OSMOSE_INLINE Turns(const Launch& launch, Job job)
      : Cell(launch, job),
        accounts(ForEachPrey<Account>(launch.out[5])),
        seats(launch.out[6].Of<Seat>(job.member) + job.first) {}

  // Where each column of a diet begins among the sorted schools.
  OSMOSE_INLINE int* group_starts() const {
    return launch.out[7].Of<int>(job.member) + job.cell * launch.out[7].columns;
  }

  template <typename Team>
  OSMOSE_INLINE void Run(Team team) {
    prey = team.Workspace(prey), accounts = team.Workspace(accounts), seats = team.Workspace(seats);
    OSMOSE_OWN(k, prey_count) {
      List(k), accounts[k] = {};
      if (k < schools) result(k) = {};
    }
    if (tracks(kDiets)) SortByDietGroup(team);
    team.Sync();
    const int hunters = SeatHunters(team);
    OSMOSE_LOOP(int substep = 0;; ++substep) {
      OSMOSE_OWN(k, schools) Decay(k, substep);
      if (substep == launch.count) break;
      OSMOSE_OWN(k, hunters) seats[k].key = Mix(seats[k].rank + (substep + 1) * kGolden);
      team.Sync();
      Word called = 0x80000000u;  // priorities are signed
      OSMOSE_LOOP(int turn = 0; team.AnyInWarp(turn < hunters); ++turn) {
        const int place = CallNext(team, turn < hunters ? hunters : 0, called);
        TakeTurn(team, place, substep == 0 && launch.in[8].rows > 1, float(int(called - 1)));
      }
    }
    OSMOSE_OWN(k, prey_count) {
      const Account it = accounts[k];
      if (k >= schools) {
        pool(k) = {prey[k].biomass, it.lost};
        continue;
      }
      Result& end = result(k);
      end.own[kLeft] = prey[k].biomass, end.own[kDied] = it.died, end.lost = it.lost;
    }
  }

  // The other causes of death act for half a sub-step on each side of a round of turns.
  OSMOSE_INLINE void Decay(int k, int substep) const {
    const Substep own = own_at(k);
    float biomass = prey[k].biomass, died = accounts[k].died;
    if (substep > 0) died += biomass * own.death, biomass *= own.survival;
    if (substep < launch.count)
      biomass += own.release, died += biomass * own.death, biomass *= own.survival;
    prey[k].biomass = biomass, accounts[k].died = died;
  }

  // Only schools with something to eat take turns. Returns their number.
  template <typename Team>
  OSMOSE_INLINE int SeatHunters(Team team) const {
    int found = 0;
    OSMOSE_OWN(place, schools) {
      const Hunter hunter = hunter_at(place);
      bool hunts = false;
      OSMOSE_LOOP(int k = hunter.appetite > 0 ? prey_count : 0; k > 0 && !hunts; --k) {
        const Prey it = prey[k - 1];
        hunts = Share(hunter, place, it, k - 1) > 0 && (k <= schools || it.biomass > 0);
      }
      seats[place].key = own_at(place).bits, seats[place].absent = !hunts;
      found += hunts;
    }
    const int hunters = team.Reduce(found, [](int a, int b) { return a + b; });
    Queue(team, seats, schools, hunters);
    const Calling calling = Input<Calling>(8, 0);
    OSMOSE_OWN(k, hunters) {
      const int place = seats[k].queue;
      const Word own = seats[place].key;
      Word seat = 0;
      OSMOSE_LOOP(int other = 0; other < schools; ++other)
        seat += other < place ? seats[other].key <= own : seats[other].key < own;
      seats[k].rank = Mix(calling.bits + seat * kGolden) + calling.first_substep * kGolden;
    }
    team.Sync();
    return hunters;
  }

  // Returns the school with the first priority from `called` on, which it moves past it; or -1 if
  // there are no hunters. Those already called are furthest away, as the difference wraps around.
  template <typename Team>
  OSMOSE_INLINE int CallNext(Team team, int hunters, Word& called) const {
    Word distance = ~0u, place = ~0u;
    OSMOSE_OWN_UNROLLED(k, hunters) {
      const Seat seat = seats[k];
      if (seat.key - called <= distance) distance = seat.key - called, place = seat.queue;
    }
    const Word least = Least(team, distance);
    called += least + 1;
    return Least(team, distance == least ? place : ~0u);
  }

  // The part of prey k's biomass that counts in the turn with the priority `now`.
  OSMOSE_INLINE float Seen(int k, float biomass, bool lags, float now) const {
    if (!lags || k >= schools || accounts[k].lost > 0) return biomass;
    const Lag lag = Input<Lag>(8, 1 + slots[k]);
    return now < lag.until ? biomass - biomass * lag.share : biomass;
  }

  // The turn of the school at `place`, or of nobody if that is -1.
  template <typename Team>
  OSMOSE_INLINE void TakeTurn(Team team, int place, bool lags, float now) const {
    const int count = place < 0 ? 0 : prey_count;
    Hunter hunter = {};
    float ration = 0, food = 0;
    if (count) hunter = hunter_at(place);
    if (count) ration = hunter.appetite * Seen(place, prey[place].biomass, lags, now);
    OSMOSE_OWN_UNROLLED(k, count) {
      const Prey it = prey[k];
      food += accounts[k].offered = Share(hunter, place, it, k) * Seen(k, it.biomass, lags, now);
    }
    food = Sum(team, food);
    const float meal = Min(food, ration), fraction = meal / Max(food, kTiny);
    OSMOSE_OWN_UNROLLED(k, count) {
      const float loss = accounts[k].offered * fraction, biomass = prey[k].biomass;
      if (loss > 0) prey[k].biomass = Max(biomass - loss, 0.0f), accounts[k].lost += loss;
    }
    const bool owned = count && Word(place) % team.lanes == team.lane;
    if (owned) result(place).own[kSuccess] += meal / Max(ration, kTiny);
    if (launch.flags) Book(team, place, meal > 0 ? count : 0, owned, food, fraction);
    team.Sync();
  }

  // Enters who ate whom.
  template <typename Team>
  OSMOSE_INLINE void Book(Team team, int place, int count, bool owned, float food,
                          float fraction) const {
    float eaten_level = 0;
    OSMOSE_OWN(k, count) {
      const float loss = accounts[k].offered * fraction;
      if (!(loss > 0)) continue;
      if (tracks(kLevels)) eaten_level += loss * level(k);
      if (tracks(kPredators) && k < schools) lost_to(k)[species(place)] += loss;
      if (tracks(kDiets) && k >= schools) diet(place)[diet_columns() - prey_count + k] += loss;
    }
    eaten_level = Sum(team, eaten_level);
    if (owned) result(place).eaten += food * fraction, result(place).eaten_level += eaten_level;
    if (!tracks(kDiets)) return;
    team.Sync();
    const int* starts = group_starts();
    OSMOSE_OWN(group, count ? diet_columns() - resources() : 0) {
      float eaten = 0;
      OSMOSE_LOOP(int k = starts[group], end = starts[group + 1]; k < end; ++k)
        eaten += accounts[accounts[k].by_group].offered * fraction;
      if (eaten > 0) diet(place)[group] += eaten;
    }
  }

  // A group's column of the diets belongs to one lane, which adds up a run of the sorted schools.
  // A resource's column belongs to the lane of that resource.
  template <typename Team>
  OSMOSE_INLINE void SortByDietGroup(Team team) const {
    const int groups = diet_columns() - resources();
    OSMOSE_OWN(k, schools) seats[k].key = diet_group(k), seats[k].absent = 0;
    Queue(team, seats, schools, schools);
    OSMOSE_OWN(k, prey_count) {
      if (k < schools) accounts[k].by_group = seats[k].queue;
      OSMOSE_LOOP(int place = k < schools ? 0 : schools; place--;)
        diet(place)[groups + k - schools] = 0;
    }
    OSMOSE_OWN(group, schools ? groups + 1 : 0) {
      int before = 0;
      OSMOSE_LOOP(int k = 0; k < schools; ++k) {
        before += seats[k].key < Word(group);
        if (group < groups) diet(k)[group] = 0;
      }
      group_starts()[group] = before;
    }
  }
};

OSMOSE_INLINE void Run(const Launch& launch) { RunCells<Turns>(launch); }

}  // namespace osmose
