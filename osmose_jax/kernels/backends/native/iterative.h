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
  auto series = [](const Vec& t) OSMOSE_INLINED {
    const Vec s = t * t;
    return t * (2 + s * (2.0f / 3 + s * (2.0f / 5 + s * (2.0f / 7 + s * (2.0f / 9)))));
  };
  if (Bits(share < 0.25f) == kAllLanes) return series(share / (1 + left));  // none is doubled
  for (int power = 16; power > 0; power /= 2) {
    const Vec doubled = left * float(1 << power);
    const Mask fits = doubled < 1.41421356f;
    left = Select(fits, doubled, left), doublings += Where(fits, float(power));
  }
  return doublings * 0.693147181f + series(Select(doublings > 0, 1 - left, share) / (1 + left));
}

// The twin of modern.Hazards.
struct Hazards {
  ffi::Reader& in;
  const float *fixed_rate = in.Floats(), *max_starvation = in.Floats();
  const float* critical_success = in.Floats();
};

// The twin of modern.Balance, without its meals.
struct Balance {
  ffi::Reader& out;
  float *total_rate = out.Floats(), *starvation_rate = out.Floats(), *success = out.Floats();
};

class Iteration {
 public:
  Iteration(Sea& sea, const Hazards& hazards, const float* biomass, const Balance& balance)
      : sea_(sea), biomass_(sea.records.Carry(biomass)),
        fixed_(sea.records.Carry(hazards.fixed_rate)),
        max_starvation_(sea.records.Carry(hazards.max_starvation)),
        critical_(sea.records.Carry(hazards.critical_success, 1)),
        total_rate_(sea.records.Expect(balance.total_rate)),
        starvation_rate_(sea.records.Expect(balance.starvation_rate)),
        success_(sea.records.Expect(balance.success)) {}

  template <bool kAlone>
  void Settle(const Seated& party, const float* resource, const float* accessible_share) const {
    using At = Seat<kAlone>;
    Pairs<kAlone> pairs(sea_, party, party[biomass_], resource);
    const int seats = party.seats, vectors = party.vectors;
    const Vec *ingestion = party[sea_.ingestion], *fixed = party[fixed_];
    const Vec *max_starvation = party[max_starvation_], *critical = party[critical_];
    const ptrdiff_t columns = pairs.columns;
    const Vec* stock = pairs.stock;
    // Each of these is by column; `scale` multiplies a hunter's first rates.
    Vec* work = Filled(OfThisThread<std::vector<Vec>>(), 9 * size_t(columns), Vec(0));
    Vec *ration = work, *eaten = ration + columns, *exposure = eaten + columns;
    Vec *scale = exposure + columns, *new_scale = scale + columns;
    Vec *total = new_scale + columns, *new_total = total + columns, *alone = new_total + columns;
    Vec *rates = alone + columns, *starving = party[starvation_rate_];
    for (int v = 0; v < vectors; ++v)
      ration[v] = ingestion[v] * stock[v], scale[v] = new_scale[v] = 1;
    auto fed = [&](int v, const Vec& meal) {
      return Min(meal / Select(ration[v] > 0, ration[v], 1), 1);
    };
    auto starvation = [&](int v, const Vec& meal) {
      return Max(1 - fed(v, meal) / critical[v], 0) * max_starvation[v];
    };

    // Each predator first feeds as if it were alone. Its row then holds rates instead of shares.
    auto first_rates = [&](int seat) {
      const Row row = pairs.BuildRow(seat);
      for (int v = vectors; v < columns; ++v)
        row.share[v] = row.share[v] * accessible_share[v - vectors];
      Vec food = 0;
      for (int v = 0; v < columns; ++v) food += row.share[v] * stock[v];
      food = At::Total(food);
      const Vec meal = Min(food, At::Get(ration, seat));
      const Vec fraction = meal / Select(food > 0, food, 1);
      At::Set(alone, seat, meal);
      // Rates are dear, so the schools that fit are packed into full vectors for them.
      const int fitting = int(row.fitting_end - row.fitting), packed = VectorsFor(fitting);
      float *share = Lanes(row.share), by_lane[kLanes];
      Store(by_lane, fraction);
      if (packed) rates[packed - 1] = 0;
      for (int i = 0; i < fitting; ++i) {
        const uint32_t prey = row.fitting[i];
        Lanes(rates)[i] = Lanes(pairs.stock)[prey] > 0 ? share[prey] * by_lane[prey % kLanes] : 0;
      }
      for (int v = vectors; v < columns; ++v)
        row.share[v] = Where(stock[v] > 0, RateThatKills(Min(row.share[v] * fraction, kMaxShare)));
      for (int k = 0; k < packed; ++k) rates[k] = RateThatKills(Min(rates[k], kMaxShare));
      for (int i = 0; i < fitting; ++i) share[row.fitting[i]] = Lanes(rates)[i];
      return row;
    };
    Row* rows = pairs.rows;
    const bool stored = !kAlone || pairs.stored;
    for (int seat = 0; seat < seats; ++seat) {
      const Row row = rows[seat] = first_rates(seat);
      for (const int32_t* prey = row.fitting; prey < row.fitting_end; ++prey)
        Lanes(total)[*prey] += Lanes(row.share)[*prey];
      for (int v = vectors; v < columns; ++v) total[v] += row.share[v];
    }
    for (int v = 0; v < vectors; ++v)
      starving[v] = starvation(v, alone[v]), total[v] += fixed[v] + starving[v];

    // A cell that has converged keeps the rates from before its last pass.
    Mask open = Vec(0) < 1;
    for (int pass = 1;; ++pass) {
      for (int v = 0; v < columns; ++v)
        exposure[v] = ShareDyingPerRate(total[v]) * stock[v], new_total[v] = 0;
      if (pass == kMaxPasses) break;
      // Hunters do not wait for each other here, so that several can share a sweep.
      auto correct = [&](int first, auto several) OSMOSE_INLINED {
        constexpr int kHunters = decltype(several)::value;
        const Vec* rate[kHunters];
        Vec food[kHunters], after[kHunters];
        for (int h = 0; h < kHunters; ++h)
          rate[h] = (stored ? rows[first + h] : first_rates(first + h)).share, food[h] = 0;
        for (ptrdiff_t v = 0; v < columns; ++v)
          for (int h = 0; h < kHunters; ++h) food[h] += rate[h][v] * exposure[v];
        for (int h = 0; h < kHunters; ++h) {
          const int seat = first + h;
          const Vec before = At::Get(scale, seat), most = At::Get(ration, seat);
          const Vec meal = before * At::Total(food[h]);
          after[h] = before * Select(meal > most, most / Select(meal > 0, meal, 1), 1);
          At::Set(eaten, seat, meal), At::Set(new_scale, seat, after[h]);
        }
        for (ptrdiff_t v = 0; v < columns; ++v) {
          Vec sum = new_total[v];
          for (int h = 0; h < kHunters; ++h) sum += rate[h][v] * after[h];
          new_total[v] = sum;
        }
      };
      int seat = 0;
      for (; stored && seat + 4 <= seats; seat += 4)
        correct(seat, std::integral_constant<int, 4>());
      for (; seat < seats; ++seat) correct(seat, std::integral_constant<int, 1>());
      Vec change = 0;
      for (int v = 0; v < vectors; ++v) {
        eaten[v] = starvation(v, eaten[v]);  // from here to the next pass, the new starvation rate
        new_total[v] += fixed[v] + eaten[v];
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

    const bool by_pair = sea_.meals.by_pair();
    Vec* lost = pairs.lost;
    for (int seat = 0; seat < seats; ++seat) {
      const Row row = stored ? rows[seat] : first_rates(seat);
      const Vec factor = At::Get(scale, seat);
      Vec meal = 0;
      for (int v = 0; v < columns; ++v) {
        const Vec taken = row.share[v] * factor * exposure[v];
        if (by_pair) row.taken[v] = taken;
        else lost[v] += taken;
        meal += taken;
      }
      At::Set(eaten, seat, At::Total(meal));
      if (by_pair) pairs.Book(seat, row);
    }
    for (int v = 0; v < vectors; ++v) party[success_][v] = fed(v, eaten[v]);
    pairs.Store(total, total_rate_, nullptr);
    pairs.StoreLosses();
  }

 private:
  const Sea& sea_;
  const Field biomass_, fixed_, max_starvation_, critical_, total_rate_, starvation_rate_, success_;
};

inline void BalanceRates(ffi::Reader& in, ffi::Reader& out) {
  const float *biomass = in.Floats(), *resource = in.Floats(), *accessible_share = in.Floats();
  const Encounter encounter{in};
  const Hazards hazards{in};
  const Labels labels{in};
  const Balance balance{out};
  const Meals meals{out};
  in.Finish(), out.Finish();

  Sea sea(encounter, labels, meals);
  const Iteration iteration(sea, hazards, biomass, balance);
  sea.Run(nullptr, [](const std::vector<Party>&) {}, [&](const Seated& party) {
    if (party.alone()) iteration.Settle<true>(party, resource, accessible_share);
    else iteration.Settle<false>(party, resource, accessible_share);
  });
}

}  // namespace osmose
