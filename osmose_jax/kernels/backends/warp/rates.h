// Backend.balance_rates: all the passes of a cell. A lane adds up a predator's prey, then a prey's
// predators. xla/iterative.py defines the algorithm.

namespace osmose {

struct alignas(16) Hazard {
  float fixed_rate, max_starvation, critical_success;
};

struct alignas(16) Exposure {
  float total, new_total;  // rates
  float at_risk;           // the tonnes that a rate of 1 takes
  float level;
};

struct alignas(16) Effort {
  float fraction;  // of what it reaches, that a predator would take if it were alone
  float scale, new_scale, new_starving;
};

enum { kTotalRate, kStarvationRate, kSuccess };

// -log(1 - share) and (1 - exp(-rate)) / rate, without cancellation (Kahan's method).
OSMOSE_INLINE float RateOf(float share) {
  const float left = 1 - share;
  return left == 1 ? share : logf(left) * (share / (left - 1));
}

OSMOSE_INLINE float DyingPerRate(float rate) {
  const float left = expf(-rate);
  if (!(rate > 0) || left == 1) return rate > 0;
  return (1 - left) / (rate > 1 ? rate : -logf(left));
}

struct Rates : Cell<Hazard> {
  Exposure* exposures;
  Effort* efforts;

  OSMOSE_INLINE Rates(const Launch& launch, Job job)
      : Cell(launch, job),
        exposures(ForEachPrey<Exposure>(launch.out[5])),
        efforts(launch.out[6].Of<Effort>(job.member) + job.first) {}

  template <typename Team>
  OSMOSE_INLINE void Run(Team team) {
    prey = team.Workspace(prey), exposures = team.Workspace(exposures);
    efforts = team.Workspace(efforts);
    OSMOSE_OWN(k, prey_count) List(k), exposures[k] = {0, 0, 0, level(k)};
    team.Sync();
    OSMOSE_OWN(place, schools) FeedAlone(place);
    bool done = false;
    OSMOSE_LOOP(int pass = 0; pass < kMaxPasses && team.AnyInWarp(!done); ++pass) {
      OSMOSE_OWN(place, done || pass == 0 ? 0 : schools) Correct(place);
      team.Sync();
      float change = 0;
      OSMOSE_OWN(k, done ? 0 : prey_count) change = Max(change, AddUpRates(k));
      change = team.Reduce(change, [](float a, float b) { return Max(a, b); });
      done |= pass > 0 && change <= kTolerance;  // and the rates before this pass stand
      team.Sync();
      OSMOSE_OWN(k, done ? 0 : prey_count) Accept(k);
      team.Sync();
    }
    OSMOSE_OWN(place, schools) BookMeals(place);
    OSMOSE_OWN(k, prey_count) BookLosses(k);
  }

  // The rate at which a predator kills prey k, before it is scaled.
  OSMOSE_INLINE float Rate(const Hunter& hunter, int place, int k) const {
    const Prey it = prey[k];
    const float share = Share(hunter, place, it, k) * efforts[place].fraction;
    return share > 0 && it.biomass > 0 ? RateOf(Min(share, kMaxShare)) : 0.0f;
  }

  OSMOSE_INLINE float Ration(int place) const {
    return hunter_at(place).appetite * prey[place].biomass;
  }

  OSMOSE_INLINE float Success(int place, float eaten) const {
    const float ration = Ration(place);
    return Min(eaten / (ration > 0 ? ration : 1.0f), 1.0f);
  }

  OSMOSE_INLINE float Starving(int place, float eaten) const {
    const Hazard own = own_at(place);
    return Max(1 - Success(place, eaten) / own.critical_success, 0.0f) * own.max_starvation;
  }

  OSMOSE_INLINE void FeedAlone(int place) const {
    const Hunter hunter = hunter_at(place);
    float food = 0;
    OSMOSE_LOOP(int k = 0; k < prey_count; ++k) {
      const Prey it = prey[k];
      food += Share(hunter, place, it, k) * it.biomass;
    }
    const float meal = Min(food, Ration(place));
    efforts[place] = {food > 0 ? meal / food : 0.0f, 1, 1, Starving(place, meal)};
  }

  OSMOSE_INLINE void Correct(int place) const {
    const Hunter hunter = hunter_at(place);
    const float scale = efforts[place].scale, ration = Ration(place);
    float eaten = 0;
    OSMOSE_LOOP(int k = 0, end = efforts[place].fraction > 0 ? prey_count : 0; k < end; ++k)
      eaten += Rate(hunter, place, k) * scale * exposures[k].at_risk;
    efforts[place].new_scale = eaten > ration ? scale * (ration / eaten) : scale;
    efforts[place].new_starving = Starving(place, eaten);
  }

  // Returns the change in the total rate of prey k.
  OSMOSE_INLINE float AddUpRates(int k) const {
    float total = 0;
    OSMOSE_LOOP(int place = 0; place < schools; ++place)
      total += Rate(hunter_at(place), place, k) * efforts[place].new_scale;
    if (k < schools) total += own_at(k).fixed_rate + efforts[k].new_starving;
    exposures[k].new_total = total;
    return Max(total - exposures[k].total, exposures[k].total - total);
  }

  OSMOSE_INLINE void Accept(int k) const {
    const float total = exposures[k].total = exposures[k].new_total;
    exposures[k].at_risk = DyingPerRate(total) * prey[k].biomass;
    if (k >= schools) return;
    efforts[k].scale = efforts[k].new_scale;
    result(k).own[kTotalRate] = total, result(k).own[kStarvationRate] = efforts[k].new_starving;
  }

  OSMOSE_INLINE float Taken(int place, int k) const {
    return Rate(hunter_at(place), place, k) * efforts[place].scale * exposures[k].at_risk;
  }

  OSMOSE_INLINE void BookMeals(int place) const {
    const int columns = tracks(kDiets) ? diet_columns() : 0;
    OSMOSE_LOOP(int column = 0; column < columns; ++column) diet(place)[column] = 0;
    float eaten = 0, eaten_level = 0;
    OSMOSE_LOOP(int k = 0; k < prey_count; ++k) {
      const float tonnes = Taken(place, k);
      eaten += tonnes, eaten_level += tonnes * exposures[k].level;
      if (columns && tonnes > 0)
        diet(place)[k < schools ? diet_group(k) : columns - prey_count + k] += tonnes;
    }
    Result& it = result(place);
    it.own[kSuccess] = Success(place, eaten), it.eaten = eaten, it.eaten_level = eaten_level;
  }

  OSMOSE_INLINE void BookLosses(int k) const {
    float lost = 0;
    OSMOSE_LOOP(int place = 0; place < schools; ++place) {
      const float tonnes = Taken(place, k);
      lost += tonnes;
      if (tracks(kPredators) && k < schools) lost_to(k)[species(place)] += tonnes;
    }
    if (k < schools) result(k).lost = lost;
    else pool(k) = {prey[k].biomass - lost, lost};
  }
};

OSMOSE_INLINE void Run(const Launch& launch) { RunCells<Rates>(launch); }

}  // namespace osmose
