// Sub-steps of the stochastic mortality algorithm: the twin of xla/turns.py.
//
// Seats are called in the same order in every cell, so one turn feeds a school in each lane.
#pragma once

#include "pairs.h"

namespace osmose {

// The twin of modern.Substeps.
struct Substeps {
  ffi::Reader& in;
  const uint32_t* bits = in.Words();
  const float *release = in.Floats(), *survival = in.Floats(), *death = in.Floats();
  const int first = in.Ints()[0], count = in.Ints()[0], total = in.Ints()[0];
  const float *lag_share = in.Floats(), *lag_until = in.Floats();  // null without a lag
};

// modern.priority of modern.seat_bits.
inline int32_t Priority(const Substeps& substeps, int seat, int substep) {
  const uint32_t number = substeps.first + substep + 1;
  return int32_t(Mix(Mix(substeps.bits[0] + seat * kGolden) + number * kGolden));
}

// The seats in their order of feeding, for each sub-step.
class Queues {
 public:
  void Fill(const Substeps& substeps, int seats) {
    stride_ = seats_ = seats, count_ = substeps.count;
    int32_t* queue = Grow(queues_, size_t(count_) * seats);
    int32_t* priority = Grow(priority_, seats);
    for (int s = 0; s < count_; ++s, queue += seats) {
      for (int seat = 0; seat < seats; ++seat) priority[seat] = Priority(substeps, seat, s);
      for (int seat = 0; seat < seats; ++seat) {
        int before = 0;
        for (int other = 0; other < seats; ++other) before += priority[other] < priority[seat];
        queue[before] = seat;
      }
    }
  }

  void KeepOnly(int seats) {
    for (int s = 0; seats < seats_ && s < count_; ++s) {
      int32_t* queue = queues_.data() + s * stride_;
      for (int turn = 0, kept = 0, end = seats_; turn < end; ++turn)
        queue[kept] = queue[turn], kept += queue[turn] < seats;
    }
    seats_ = seats;
  }

  const int32_t* operator[](int substep) const { return queues_.data() + substep * stride_; }

 private:
  std::vector<int32_t> queues_, priority_;
  size_t stride_ = 0;
  int seats_ = 0, count_ = 0;
};

class Turns {
 public:
  Turns(Sea& sea, const Substeps& substeps, const float* start_biomass)
      : biomass(sea.BySeat(start_biomass)), died(sea.Zeros()), success(sea.Zeros()),
        sea_(sea), substeps_(substeps), release_(sea.BySeat(substeps.release)),
        survival_(sea.BySeat(substeps.survival)), death_(sea.BySeat(substeps.death)),
        lag_share_(substeps.lag_share ? sea.BySeat(substeps.lag_share) : nullptr),
        lag_until_(substeps.lag_share ? sea.BySeat(substeps.lag_until) : nullptr) {}

  void Run(float* pool) {
    const std::vector<Party>& parties = sea_.seating.parties;
    if (!parties.empty()) queues_.Fill(substeps_, parties[0].seats);
    for (const Party& party : parties) {
      queues_.KeepOnly(party.seats);
      if (party.alone()) Feed<true, true, true>(party, pool);
      else if (lag_share_) FeedInLanes<true>(party, pool);
      else FeedInLanes<false>(party, pool);
    }
  }

  Vec *const biomass, *const died, *const success;

 private:
  static OSMOSE_INLINE Vec Lagged(const Vec& tonnes, const Vec& share, const Mask& applies) {
    return tonnes - tonnes * Select(applies, share, 0);
  }

  template <bool kMayLag>
  void FeedInLanes(const Party& party, float* pool) {
    if (sea_.meals.by_pair()) Feed<false, true, kMayLag>(party, pool);
    else Feed<false, false, kMayLag>(party, pool);
  }

  // Unless kByPair, meals are only added up by prey, which keeps them in a nearer cache.
  template <bool kAlone, bool kByPair, bool kMayLag>
  void Feed(const Party& party, float* pool) {
    using At = Seat<kAlone>;
    Pairs<kAlone> pairs(sea_, party, biomass, pool);
    auto build_row = [&](int seat) {
      const Row row = pairs.BuildRow(seat);
      if (kByPair) std::fill_n(row.taken, row.size, Vec(0));
      return row;
    };
    const int first = party.first, seats = party.seats, vectors = party.vectors;
    const bool stored = !kAlone || pairs.stored;
    Row* rows = Grow(sea_.memory.rows, seats);
    for (int seat = 0; stored && seat < seats; ++seat) rows[seat] = build_row(seat);

    Vec *stock = pairs.stock, *lost = pairs.lost, *dead = died + first, *filled = success + first;
    Vec* appetite = sea_.ingestion + first;
    const Vec *release = release_ + first, *survival = survival_ + first, *death = death_ + first;
    const Vec share_of_step = 1.0f / substeps_.total, tiny = std::numeric_limits<float>::min();
    auto die_of_other_causes = [=](int v, const Vec& tonnes) {
      dead[v] += tonnes * death[v];
      stock[v] = tonnes * survival[v];
    };
    for (int substep = 0; substep < substeps_.count; ++substep) {
      const bool lags = kMayLag && lag_share_ && substep == 0;
      Vec* lagging = lags ? lag_share_ + first : nullptr;
      Vec* until = lags ? lag_until_ + first : nullptr;
      for (int v = 0; v < vectors; ++v) die_of_other_causes(v, stock[v] + release[v]);
      const int32_t* queue = queues_[substep];
      for (int turn = 0; turn < seats; ++turn) {
        const int seat = queue[turn];
        const Row row = stored ? rows[seat] : build_row(seat);
        if (row.size == 0) continue;
        const Vec now = lags ? float(Priority(substeps_, seat, substep)) : 0.0f;
        auto seen = [&](int v) {
          return lags && v < vectors ? Lagged(stock[v], lagging[v], now < until[v]) : stock[v];
        };
        Vec food = 0, own = At::Get(stock, seat);
        for (int k = 0; k < row.size; ++k) food += row.share[k] * seen(row.column[k]);
        food = At::Total(food);
        if (lags) own = Lagged(own, At::Get(lagging, seat), now < At::Get(until, seat));
        const Vec ration = At::Get(appetite, seat) * share_of_step * own;
        const Vec meal = Min(food, ration), fraction = meal / Max(food, tiny);
        for (int k = 0; k < row.size; ++k) {
          const int v = row.column[k];
          const Vec loss = row.share[k] * seen(v) * fraction;
          stock[v] = Max(stock[v] - loss, 0);
          (kByPair ? row.taken[k] : lost[v]) += loss;
          if (lags && v < vectors) lagging[v] = Select(loss > 0, 0, lagging[v]);
        }
        At::Add(filled, seat, meal / Max(ration, tiny));
        if (!stored) pairs.Book(seat, row);
      }
      for (int v = 0; v < vectors; ++v) die_of_other_causes(v, stock[v]);
    }
    for (int seat = 0; kByPair && stored && seat < seats; ++seat) pairs.Book(seat, rows[seat]);
    pairs.Store(stock, biomass, pool);
    pairs.Store(lost, sea_.lost, sea_.meals.resource_lost);
  }

  Sea& sea_;
  const Substeps& substeps_;
  const Vec *const release_, *const survival_, *const death_;
  Vec *const lag_share_, *const lag_until_;
  Queues& queues_ = OfThisThread<Queues>();
};

inline void FeedInTurns(ffi::Reader& in, ffi::Reader& out) {
  const auto start_biomass = in.Floats(), start_pool = in.Floats();
  const Encounter encounter{in};
  const Substeps substeps{in};
  const Labels labels{in};
  float *biomass = out.Floats(), *pool = out.Floats(), *died = out.Floats();
  float* success = out.Floats();
  const Meals meals{out};
  in.Finish(), out.Finish();

  std::copy_n(start_pool.data, start_pool.size, pool);
  Sea sea(encounter, labels, meals, substeps.bits);
  Turns turns(sea, substeps, start_biomass);
  turns.Run(pool);
  sea.seating.BySlot(turns.biomass, biomass, start_biomass);
  sea.seating.BySlot(turns.died, died);
  sea.seating.BySlot(turns.success, success);
  sea.StoreMeals();
}

}  // namespace osmose
