// Backend.feed_in_turns: all the sub-steps of a cell, with a lane for each prey.

namespace osmose {

struct alignas(16) Substep {
  float release, survival, death;
  Word bits;
};

struct alignas(16) Account {
  float lost, level;
  int by_group;     // the prey's place when they are sorted by diet group
  float last_loss;  // in the present turn, of the prey that has this place
};

enum { kLeft, kDied, kSuccess };

struct Turns : Cell<Substep> {
  Account* accounts;
  Seat* seats;

  OSMOSE_INLINE Turns(const Launch& launch, Job job)
      : Cell(launch, job),
        accounts(ForEachPrey<Account>(launch.out[5])),
        seats(launch.out[6].Of<Seat>(job.member) + job.first) {}

  // Where each column of a diet begins among the sorted prey.
  OSMOSE_INLINE int* group_starts() const {
    return launch.out[7].Of<int>(job.member) + job.cell * launch.out[7].columns;
  }

  template <typename Team>
  OSMOSE_INLINE void Run(Team team) {
    OSMOSE_OWN(k, prey_count) {
      accounts[k].level = List(k), accounts[k].lost = 0;
      if (k < schools) result(k) = {};
    }
    if (tracks(kDiets)) SortByDietGroup(team);
    team.Sync();
    const int hunters = FindHunters(team);
    OSMOSE_LOOP(int substep = 0; substep < launch.count; ++substep) {
      OSMOSE_OWN(k, schools) {
        const Substep own = school(k).own;
        Decay(k, prey[k].biomass + own.release, own);
        seats[k].key = Mix(own.bits + (substep + 1) * kGolden) ^ 0x80000000u;  // as signed
      }
      Queue(team, seats, schools, hunters);
      OSMOSE_LOOP(int turn = 0; team.AnyInWarp(turn < hunters); ++turn)
        TakeTurn(team, turn < hunters ? seats[turn].queue : -1);
      OSMOSE_OWN(k, schools) Decay(k, prey[k].biomass, school(k).own);
    }
    OSMOSE_OWN(k, prey_count) {
      if (k >= schools) pool(k) = {prey[k].biomass, accounts[k].lost};
      else result(k).own[kLeft] = prey[k].biomass, result(k).lost = accounts[k].lost;
    }
  }

  // Half a sub-step of the causes of death other than predation.
  OSMOSE_INLINE void Decay(int k, float biomass, const Substep& own) const {
    result(k).own[kDied] += biomass * own.death;
    prey[k].biomass = biomass * own.survival;
  }

  // Only schools with something to eat take turns. Returns their number.
  template <typename Team>
  OSMOSE_INLINE int FindHunters(Team team) const {
    int found = 0;
    OSMOSE_OWN(place, schools) {
      const Hunter hunter = school(place).hunter;
      bool hunts = false;
      OSMOSE_LOOP(int k = hunter.appetite > 0 ? prey_count : 0; k > 0 && !hunts; --k) {
        const Prey it = prey[k - 1];
        hunts = Share(hunter, place, it, k - 1) > 0 && (k <= schools || it.biomass > 0);
      }
      seats[place].absent = !hunts;
      found += hunts;
    }
    team.Sync();
    return team.Reduce(found, [](int a, int b) { return a + b; });
  }

  // The turn of the school at `place`, or of nobody if that is -1.
  template <typename Team>
  OSMOSE_INLINE void TakeTurn(Team team, int place) const {
    const int count = place < 0 ? 0 : prey_count;
    Hunter hunter = {};
    float ration = 0, food = 0, eaten_level = 0;
    if (count) hunter = school(place).hunter, ration = hunter.appetite * prey[place].biomass;
    OSMOSE_OWN(k, count) {
      const Prey it = prey[k];
      food += Share(hunter, place, it, k) * it.biomass;
    }
    food = Sum(team, food);
    const float meal = Min(food, ration), fraction = meal / Max(food, kTiny);
    OSMOSE_OWN(k, count) {
      const Prey it = prey[k];
      const float loss = Share(hunter, place, it, k) * it.biomass * fraction;
      if (tracks(kDiets)) accounts[accounts[k].by_group].last_loss = loss;
      if (!(loss > 0)) continue;
      prey[k].biomass = it.biomass > loss ? it.biomass - loss : 0.0f;
      accounts[k].lost += loss;
      if (tracks(kLevels)) eaten_level += loss * accounts[k].level;
      if (tracks(kPredators) && k < schools) lost_to(k)[school(place).species] += loss;
    }
    if (tracks(kLevels)) eaten_level = Sum(team, eaten_level);
    if (count && Word(place) % team.lanes == team.lane) {
      Result& it = result(place);
      it.own[kSuccess] += meal / Max(ration, kTiny);
      if (tracks(kLevels)) it.eaten += food * fraction, it.eaten_level += eaten_level;
    }
    team.Sync();
    if (tracks(kDiets)) BookDiet(team, place, meal > 0);
  }

  // Each column of the diets belongs to one lane, which adds up a run of the sorted prey.
  template <typename Team>
  OSMOSE_INLINE void SortByDietGroup(Team team) const {
    const int columns = schools ? diet_columns() : -1, groups = columns - resources();
    OSMOSE_OWN(k, schools) seats[k].key = school(k).diet_group, seats[k].absent = 0;
    Rank(team, seats, schools);
    OSMOSE_OWN(k, prey_count) accounts[k].by_group = k < schools ? seats[k].rank : k;
    OSMOSE_OWN(column, columns + 1) {
      int before = column > groups ? column - groups : 0;
      OSMOSE_LOOP(int k = 0; k < schools; ++k) {
        before += seats[k].key < Word(column);
        if (column < columns) diet(k)[column] = 0;
      }
      group_starts()[column] = before;
    }
  }

  template <typename Team>
  OSMOSE_INLINE void BookDiet(Team team, int place, bool fed) const {
    const int* starts = group_starts();
    OSMOSE_OWN(column, fed ? diet_columns() : 0) {
      float eaten = 0;
      OSMOSE_LOOP(int k = starts[column], end = starts[column + 1]; k < end; ++k)
        eaten += accounts[k].last_loss;
      if (eaten > 0) diet(place)[column] += eaten;
    }
    team.Sync();
  }
};

OSMOSE_INLINE void Run(const Launch& launch) { RunCells<Turns>(launch); }

}  // namespace osmose
