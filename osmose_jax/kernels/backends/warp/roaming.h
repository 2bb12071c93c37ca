// Backend.roam: one school after another in the whole sea, so a block takes a whole member, and
// its lanes share the slots. xla/roaming.py defines it.

namespace osmose {

struct alignas(16) Rover {
  float appetite;
  int cell;
  Word taste;
};

struct Roaming {
  int slots;
  bool feeds;
  const int *queue, *options;
  const School* schools;
  const Rover* rovers;
  float tie_level;
  Fed* fed;
  Traits traits;

  OSMOSE_INLINE Roaming(const Launch& launch, int member)
      : slots(launch.in[2].rows),
        feeds(launch.flags),
        queue(launch.in[0].Of<int>(member)),
        options(launch.in[1].Of<int>(member)),
        schools(launch.in[2].Of<School>(member)),
        rovers(launch.in[5].Of<Rover>(member)),
        tie_level(*launch.in[4].Of<float>(member)),
        fed(launch.out[0].Of<Fed>(member)),
        traits(launch, member) {}

  template <typename Team>
  OSMOSE_INLINE void Run(Team team) const {
    OSMOSE_OWN(slot, slots) {
      fed[slot] = {schools[slot].biomass, 0, rovers[slot].cell, 0};
      traits.Clear(slot);
    }
    OSMOSE_LOOP(int turn = 0; turn < slots && schools[queue[turn]].reach > 0; ++turn) {
      const int slot = queue[turn];
      const bool owned = Word(slot) % team.lanes == team.lane;
      const int cell = Richest(team, slot);
      if (owned) fed[slot].cell = cell;
      if (feeds) Feed(team, slot, owned, cell);
    }
  }

  OSMOSE_INLINE float Food(int slot, float reach) const {
    return schools[slot].length <= reach ? fed[slot].left : 0.0f;
  }

  // The twin of Range.richest.
  template <typename Team>
  OSMOSE_INLINE int Richest(Team team, int hunter) const {
    const int* square = options + hunter * kNeighbours;
    float found[kNeighbours] = {}, best = 0;
    OSMOSE_OWN(slot, slots) {
      const float food = Food(slot, schools[hunter].reach);
      if (!(food > 0)) continue;
      for (int k = 0; k < kNeighbours; ++k) found[k] += fed[slot].cell == square[k] ? food : 0.0f;
    }
    for (int k = 0; k < kNeighbours; ++k) {
      found[k] = square[k] < 0 ? -1.0f : Sum(team, found[k]);
      best = Max(best, found[k]);
    }
    Word favourite = kNeighbours / 2;
    for (Word k = 0; k < kNeighbours; ++k) {
      const Word liking = (Mix(rovers[hunter].taste + square[k] * kGolden) & ~15u) | 16 | k;
      if (found[k] >= best * tie_level && liking > favourite) favourite = liking;
    }
    return square[favourite & 15];
  }

  template <typename Team>
  OSMOSE_INLINE void Feed(Team team, int hunter, bool owned, int cell) const {
    const School it = schools[hunter];
    auto at_hand = [&](int slot) { return fed[slot].cell == cell ? Food(slot, it.reach) : 0.0f; };
    auto rank = [&](int slot) { return Mix(Mix(it.turn + kGolden) ^ schools[slot].turn); };
    const float ration = Sum(team, owned ? rovers[hunter].appetite * fed[hunter].left : 0.0f);
    float food = 0;
    OSMOSE_OWN(slot, slots) food += at_hand(slot);
    food = Sum(team, food);
    OSMOSE_OWN(slot, slots) fed[slot].taken = food <= ration ? at_hand(slot) : 0.0f;
    OSMOSE_LOOP(float hunger = food <= ration ? 0.0f : ration; hunger > 0;) {
      Word first = ~0u;
      int prey = -1;
      OSMOSE_OWN(slot, slots)
        if (at_hand(slot) > 0 && fed[slot].taken == 0 && rank(slot) <= first)
          first = rank(slot), prey = slot;
      float bite = 0;
      if (first == Least(team, first) && prey >= 0)
        bite = fed[prey].taken = Min(at_hand(prey), hunger);
      bite = Sum(team, bite);
      hunger = bite > 0 ? hunger - bite : 0.0f;
    }
    OSMOSE_OWN(slot, slots) fed[slot].left -= fed[slot].taken;
    if (owned) fed[hunter].success = ration > 0 ? Min(food / ration, 1.0f) : 0.0f;
    traits.Book(team, hunter, owned, slots,
                [&](int k, int& prey) { return prey = k, fed[k].taken; });
  }
};

OSMOSE_INLINE void Run(const Launch& launch) {
  const TeamOf<kBlock> team{launch.thread % kBlock};
  if (team.lane < team.lanes) Roaming(launch, launch.thread / kBlock).Run(team);
}

}  // namespace osmose
