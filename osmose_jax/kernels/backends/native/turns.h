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

// The seats in their order of feeding, for each size of party and each sub-step.
class Queues {
 public:
  void Fill(const Substeps& substeps, const std::vector<Party>& parties) {
    if (parties.empty()) return;
    int seats = parties[0].seats;
    const int count = substeps.count;
    size_t* start = Grow(start_, seats + 1);
    int32_t* queue = Grow(queues_, size_t(count) * seats);
    int32_t* priority = Grow(priority_, seats);
    for (int s = 0; s < count; ++s, queue += seats) {
      for (int seat = 0; seat < seats; ++seat) priority[seat] = Priority(substeps, seat, s);
      for (int seat = 0; seat < seats; ++seat) {
        int before = 0;
        for (int other = 0; other < seats; ++other) before += priority[other] < priority[seat];
        queue[before] = seat;
      }
    }
    start[seats] = 0;
    for (const Party& party : parties) {  // each leaves out some seats of the one before
      const int fewer = party.seats;
      if (fewer == seats) continue;
      const size_t turns = size_t(count) * seats, end = start[fewer] = start[seats] + turns;
      int32_t* kept = Grow(queues_, end + turns) + end;
      for (const int32_t *seat = kept - turns, *last = kept; seat < last; ++seat)
        *kept = *seat, kept += *seat < fewer;
      seats = fewer;
    }
  }

  const int32_t* Of(const Party& party, int substep) const {
    return queues_.data() + start_[party.seats] + size_t(substep) * party.seats;
  }

 private:
  std::vector<int32_t> queues_, priority_;
  std::vector<size_t> start_;  // by the number of seats
};

// The twin of modern.Outcome, without its meals.
struct Outcome {
  ffi::Reader& out;
  float *biomass = out.Floats(), *pool = out.Floats(), *died = out.Floats();
  float* success = out.Floats();
};

class Turns {
 public:
  Turns(Sea& sea, const Substeps& substeps, const float* biomass, const Outcome& outcome)
      : sea_(sea), substeps_(substeps), pool_(outcome.pool), biomass_(records_.Carry(biomass)),
        left_(records_.Expect(outcome.biomass, biomass)), died_(records_.Expect(outcome.died)),
        success_(records_.Expect(outcome.success)) {}

  void Run() {
    auto prepare = [&](const std::vector<Party>& parties) { queues_.Fill(substeps_, parties); };
    sea_.Run(substeps_.bits, prepare, [&](const Seated& party) {
      if (party.alone()) Feed<true, true>(party);
      else if (sea_.meals.by_pair()) Feed<false, true>(party);
      else Feed<false, false>(party);
    });
  }

 private:
  // Unless kByPair, meals are only added up by prey, which keeps them in a nearer cache.
  template <bool kAlone, bool kByPair>
  void Feed(const Seated& party) {
    Pairs<kAlone> pairs(sea_, party, party[biomass_], pool_);
    const int seats = party.seats, vectors = party.vectors;
    for (int seat = 0; pairs.stored && seat < seats; ++seat)
      pairs.rows[seat] = BuildRow<kByPair>(pairs, seat);

    Vec *stock = pairs.stock, *dead = party[died_];
    const Vec *release = party[release_], *survival = party[survival_], *death = party[death_];
    std::fill_n(dead, vectors, Vec(0)), std::fill_n(party[success_], vectors, Vec(0));
    for (int substep = 0, count = substeps_.count;; ++substep) {
      for (int v = 0; v < vectors; ++v) {
        Vec left = stock[v], gone = dead[v];
        auto die_of_other_causes = [&] { gone += left * death[v], left = left * survival[v]; };
        if (substep > 0) die_of_other_causes();  // in the second half of the last sub-step
        if (substep < count) left += release[v], die_of_other_causes();
        stock[v] = left, dead[v] = gone;
      }
      if (substep == count) break;
      const bool is_careful = (lag_share_ && substep == 0) || sea_.reaches_more_than_all;
      if (is_careful) TakeTurns<kAlone, kByPair, true>(party, pairs, substep);
      else TakeTurns<kAlone, kByPair, false>(party, pairs, substep);
    }
    for (int seat = 0; kByPair && pairs.stored && seat < seats; ++seat)
      pairs.Book(seat, pairs.rows[seat]);
    pairs.Store(stock, left_, pool_);
    pairs.StoreLosses();
  }

  template <bool kByPair, bool kAlone>
  static Row BuildRow(Pairs<kAlone>& pairs, int seat) {
    const Row row = pairs.BuildRow(seat);
    if (kByPair) std::fill_n(row.taken, pairs.columns, Vec(0));
    return row;
  }

  // One sweep over the prey takes a hunter's meal, and adds up what is left for the next hunter.
  // Only if kCareful can weight lag, or a loss be more than the stock.
  template <bool kAlone, bool kByPair, bool kCareful>
  void TakeTurns(const Seated& party, Pairs<kAlone>& pairs, int substep) {
    using At = Seat<kAlone>;
    const int seats = party.seats;
    const ptrdiff_t vectors = party.vectors, columns = pairs.columns;
    const ptrdiff_t lagged = kCareful && lag_share_ && substep == 0 ? vectors : 0;  // columns
    const bool stored = !kAlone || pairs.stored;
    const Row* rows = pairs.rows;
    const int32_t* queue = queues_.Of(party, substep);
    Vec *stock = pairs.stock, *lost = pairs.lost, *filled = party[success_];
    Vec *appetite = party[sea_.ingestion], *lagging = party[lag_share_], *until = party[lag_until_];
    const Vec share_of_step = 1.0f / substeps_.total, tiny = std::numeric_limits<float>::min();

    struct Hunter {
      int seat;
      Row row;
      float now;        // on the scale of `until`
      ptrdiff_t start;  // its first column that can hold prey
    };
    auto hunter_at = [&](int turn) OSMOSE_INLINED {
      const int seat = queue[turn];
      const Row row = stored ? rows[seat] : BuildRow<kByPair>(pairs, seat);
      const float now = lagged ? float(Priority(substeps_, seat, substep)) : 0;
      return Hunter{seat, row, now, kAlone && row.fitting == row.fitting_end ? vectors : 0};
    };
    auto reach = [&](const Hunter& hunter, ptrdiff_t v, Vec tonnes) OSMOSE_INLINED {
      if (kCareful && v < lagged) tonnes = Lagged(tonnes, lagging[v], until[v] > hunter.now);
      return hunter.row.share[v] * tonnes;
    };
    // Returns what is left of a prey.
    auto eat = [&](const Hunter& hunter, ptrdiff_t v, const Vec& fraction) OSMOSE_INLINED {
      Vec& sum = kByPair ? hunter.row.taken[v] : lost[v];
      const Vec before = stock[v], loss = reach(hunter, v, before) * fraction;
      const Vec left = kCareful ? Max(before - loss, 0) : before - loss;
      sum += loss, stock[v] = left;
      if (kCareful && v < lagged) lagging[v] = Select(loss > 0, 0, lagging[v]);
      return left;
    };

    Hunter hunter = hunter_at(0);
    Vec food = 0;
    for (ptrdiff_t v = hunter.start; v < columns; ++v) food += reach(hunter, v, stock[v]);
    for (int turn = 1;; ++turn) {
      const int seat = hunter.seat;
      Vec own = At::Get(stock, seat);
      if (lagged) own = Lagged(own, At::Get(lagging, seat), At::Get(until, seat) > hunter.now);
      food = At::Total(food);
      const Vec ration = At::Get(appetite, seat) * share_of_step * own;
      const Vec meal = Min(food, ration), fraction = meal / Max(food, tiny);
      At::Add(filled, seat, meal / Max(ration, tiny));
      if (turn == seats) {
        for (ptrdiff_t v = hunter.start; v < columns; ++v) eat(hunter, v, fraction);
        if (!stored) pairs.Book(seat, hunter.row);
        return;
      }
      const Hunter next = hunter_at(turn);
      food = 0;
      for (ptrdiff_t v = next.start; v < hunter.start; ++v) food += reach(next, v, stock[v]);
      OSMOSE_TWO_AT_A_TIME
      for (ptrdiff_t v = hunter.start; v < columns; ++v)
        food += reach(next, v, eat(hunter, v, fraction));
      if (!stored) pairs.Book(seat, hunter.row);
      hunter = next;
    }
  }

  static OSMOSE_INLINE Vec Lagged(const Vec& tonnes, const Vec& share, const Mask& applies) {
    return tonnes - tonnes * Where(applies, share);
  }

  Sea& sea_;
  Records& records_ = sea_.records;
  const Substeps& substeps_;
  float* const pool_;
  const Field biomass_, left_, died_, success_;
  const Field release_ = records_.Carry(substeps_.release);
  const Field survival_ = records_.Carry(substeps_.survival);
  const Field death_ = records_.Carry(substeps_.death);
  const Field lag_share_ = records_.Carry(substeps_.lag_share);
  const Field lag_until_ = records_.Carry(substeps_.lag_until);
  Queues& queues_ = OfThisThread<Queues>();
};

inline void FeedInTurns(ffi::Reader& in, ffi::Reader& out) {
  const auto biomass = in.Floats(), pool = in.Floats();
  const Encounter encounter{in};
  const Substeps substeps{in};
  const Labels labels{in};
  const Outcome outcome{out};
  const Meals meals{out};
  in.Finish(), out.Finish();

  std::copy_n(pool.data, pool.size, outcome.pool);
  Sea sea(encounter, labels, meals);
  Turns(sea, substeps, biomass, outcome).Run();
}

}  // namespace osmose
