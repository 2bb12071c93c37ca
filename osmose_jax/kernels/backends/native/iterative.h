// The iterative mortality algorithm: the twin of xla/iterative.py.
#pragma once

#include "pairs.h"

namespace osmose {

// As in backends/modern.py.
constexpr int kMaxPasses = 50;
constexpr float kTolerance = 1e-5f, kMaxShare = 1 - 1.0f / (1 << 23);

// The two functions below use arithmetic alone, as each system's library rounds in its own way.

// Returns (1 - exp(-Z)) / Z. With m(Z) = 1 - exp(-Z): a series for m(Z / 64), then six times
// m(2 Z) = m(Z) (2 - m(Z)).
OSMOSE_INLINE Vec ShareDyingPerRate(const Vec& rate) {
  const Vec z = Max(rate, 1e-20f), x = Min(z, 18) * (1.0f / 64);
  Vec m = x * (1 - x * (0.5f - x * (1.0f / 6 - x * (1.0f / 24 - x * (1.0f / 120 - x / 720)))));
  for (int doubling = 0; doubling < 6; ++doubling) m = m * (2 - m);
  return m / z;
}

// Returns -ln(1 - share). The share left is doubled until it is some u near 1, where
// -ln u = 2 atanh((1 - u) / (1 + u)) has a short series.
OSMOSE_INLINE Vec RateThatKills(const Vec& share) {
  Vec left = 1 - share, doublings = 0;
  for (int power = 16; power > 0; power /= 2) {
    const Vec doubled = left * float(1 << power);
    const Mask fits = doubled < 1.41421356f;
    left = Select(fits, doubled, left), doublings += Select(fits, float(power), 0);
  }
  const Vec t = Select(doublings > 0, 1 - left, share) / (1 + left), s = t * t;
  return doublings * 0.693147181f +
         t * (2 + s * (2.0f / 3 + s * (2.0f / 5 + s * (2.0f / 7 + s * (2.0f / 9)))));
}

// The twin of modern.Hazards.
struct Hazards {
  ffi::Reader& in;
  const float *fixed_rate = in.Floats(), *max_starvation = in.Floats();
  const float* critical_success = in.Floats();
};

class Iteration {
 public:
  Iteration(Sea& sea, const Hazards& hazards, const float* biomass)
      : total_rate(sea.Zeros()), starvation_rate(sea.Zeros()), success(sea.Zeros()),
        sea_(sea), biomass_(sea.BySeat(biomass)), fixed_(sea.BySeat(hazards.fixed_rate)),
        max_starvation_(sea.BySeat(hazards.max_starvation)),
        critical_(sea.BySeat(hazards.critical_success, 1)) {}

  template <bool kAlone>
  void Balance(const Party& party, const float* resource, const float* accessible_share) {
    using At = Seat<kAlone>;
    Pairs<kAlone> pairs(sea_, party, biomass_, resource);
    const int first = party.first, seats = party.seats, vectors = party.vectors;
    const int columns = pairs.columns;
    const Vec* stock = pairs.stock;
    // Each of these is by column; `scale` multiplies a hunter's first rates.
    Vec* work = Filled(OfThisThread<std::vector<Vec>>(), 8 * size_t(columns), Vec(0));
    Vec *ration = work, *eaten = ration + columns, *exposure = eaten + columns;
    Vec *scale = exposure + columns, *new_scale = scale + columns;
    Vec *total = new_scale + columns, *new_total = total + columns, *alone = new_total + columns;
    Vec* starving = starvation_rate + first;
    for (int v = 0; v < vectors; ++v)
      ration[v] = sea_.ingestion[first + v] * stock[v], scale[v] = new_scale[v] = 1;
    auto fed = [&](int v, const Vec& meal) {
      return Min(meal / Select(ration[v] > 0, ration[v], 1), 1);
    };
    auto starvation = [&](int v, const Vec& meal) {
      return Max(1 - fed(v, meal) / critical_[first + v], 0) * max_starvation_[first + v];
    };

    // Each predator first feeds as if it were alone. Its row then holds rates instead of shares.
    auto first_rates = [&](int seat) {
      const Row row = pairs.BuildRow(seat);
      Vec food = 0;
      for (int k = 0; k < row.size; ++k) {
        const int v = row.column[k];
        if (v >= vectors) row.share[k] = row.share[k] * accessible_share[v - vectors];
        food += row.share[k] * stock[v];
      }
      food = At::Total(food);
      const Vec meal = Min(food, At::Get(ration, seat));
      const Vec fraction = meal / Select(food > 0, food, 1);
      At::Set(alone, seat, meal);
      for (int k = 0; k < row.size; ++k) {
        const Vec rate = RateThatKills(Min(row.share[k] * fraction, kMaxShare));
        row.share[k] = Select(stock[row.column[k]] > 0, rate, 0);
      }
      return row;
    };
    Row* rows = Grow(sea_.memory.rows, seats);
    const bool stored = !kAlone || pairs.stored;
    for (int seat = 0; seat < seats; ++seat) {
      const Row row = rows[seat] = first_rates(seat);
      for (int k = 0; k < row.size; ++k) total[row.column[k]] += row.share[k];
    }
    for (int v = 0; v < vectors; ++v)
      starving[v] = starvation(v, alone[v]), total[v] += fixed_[first + v] + starving[v];

    // A cell that has converged keeps the rates from before its last pass.
    Mask open = Vec(0) < 1;
    for (int pass = 1;; ++pass) {
      for (int v = 0; v < columns; ++v)
        exposure[v] = ShareDyingPerRate(total[v]) * stock[v], new_total[v] = 0;
      if (pass == kMaxPasses) break;
      for (int seat = 0; seat < seats; ++seat) {
        const Row row = stored ? rows[seat] : first_rates(seat);
        Vec food = 0;
        for (int k = 0; k < row.size; ++k) food += row.share[k] * exposure[row.column[k]];
        const Vec before = At::Get(scale, seat), most = At::Get(ration, seat);
        const Vec meal = before * At::Total(food);
        const Vec after = before * Select(meal > most, most / Select(meal > 0, meal, 1), 1);
        At::Set(eaten, seat, meal), At::Set(new_scale, seat, after);
        for (int k = 0; k < row.size; ++k) new_total[row.column[k]] += row.share[k] * after;
      }
      Vec change = 0;
      for (int v = 0; v < vectors; ++v) {
        eaten[v] = starvation(v, eaten[v]);  // from here to the next pass, the new starvation rate
        new_total[v] += fixed_[first + v] + eaten[v];
      }
      for (int v = 0; v < columns; ++v)
        change = Max(change, Max(new_total[v] - total[v], total[v] - new_total[v]));
      open = open & (At::Total(Select(change > kTolerance, 1, 0)) > 0);
      if (!Bits(open)) break;
      for (int v = 0; v < vectors; ++v) {
        scale[v] = Select(open, new_scale[v], scale[v]);
        starving[v] = Select(open, eaten[v], starving[v]);
      }
      for (int v = 0; v < columns; ++v) total[v] = Select(open, new_total[v], total[v]);
    }

    for (int seat = 0; seat < seats; ++seat) {
      const Row row = stored ? rows[seat] : first_rates(seat);
      const Vec factor = At::Get(scale, seat);
      Vec meal = 0;
      for (int k = 0; k < row.size; ++k)
        meal += row.taken[k] = row.share[k] * factor * exposure[row.column[k]];
      At::Set(eaten, seat, At::Total(meal));
      pairs.Book(seat, row);
    }
    for (int v = 0; v < vectors; ++v) success[first + v] = fed(v, eaten[v]);
    pairs.Store(total, total_rate, nullptr);
    pairs.Store(pairs.lost, sea_.lost, sea_.meals.resource_lost);
  }

  Vec *const total_rate, *const starvation_rate, *const success;

 private:
  Sea& sea_;
  const Vec *const biomass_, *const fixed_, *const max_starvation_, *const critical_;
};

inline void BalanceRates(ffi::Reader& in, ffi::Reader& out) {
  const float *biomass = in.Floats(), *resource = in.Floats(), *accessible_share = in.Floats();
  const Encounter encounter{in};
  const Hazards hazards{in};
  const Labels labels{in};
  float *total_rate = out.Floats(), *starvation_rate = out.Floats(), *success = out.Floats();
  const Meals meals{out};
  in.Finish(), out.Finish();

  Sea sea(encounter, labels, meals, nullptr);
  Iteration iteration(sea, hazards, biomass);
  for (const Party& party : sea.seating.parties) {
    if (party.alone()) iteration.Balance<true>(party, resource, accessible_share);
    else iteration.Balance<false>(party, resource, accessible_share);
  }
  sea.seating.BySlot(iteration.total_rate, total_rate);
  sea.seating.BySlot(iteration.starvation_rate, starvation_rate);
  sea.seating.BySlot(iteration.success, success);
  sea.StoreMeals();
}

}  // namespace osmose
