// What every kernel shares: its arguments, and the teams of threads that work on one cell each.
//
// Item k of a list belongs to lane k % lanes, and only its owner writes it. Other lanes read it
// after `Sync`. On a CPU, a team's first thread does the work of all.

#define OSMOSE_INLINE CUDA_CALLABLE inline __attribute__((always_inline))
#define OSMOSE_LOOP _Pragma("unroll 1") for  // lists are short: unrolling only adds branches
#define OSMOSE_OWN(k, count) OSMOSE_LOOP(int k = team.lane; k < (count); k += team.lanes)
// The same for the hottest loops over a cell's items. Written out, they need no sums for addresses.
#ifdef __CUDA_ARCH__
#define OSMOSE_OWN_UNROLLED(k, count)                                                       \
  _Pragma("unroll") for (int k = team.lane, round = 0; team.Reaches(round) && k < (count); \
                         k += team.lanes, ++round)
#else
#define OSMOSE_OWN_UNROLLED OSMOSE_OWN
#endif

namespace osmose {

using Word = unsigned int;
constexpr Word kGolden = 0x9E3779B9u;
constexpr float kTiny = 1.17549435e-38f;

// The twin of draws.mix.
OSMOSE_INLINE Word Mix(Word value) {
  value = (value ^ (value >> 16)) * 0x85EBCA6Bu;
  value = (value ^ (value >> 13)) * 0xC2B2AE35u;
  return value ^ (value >> 16);
}

#ifdef __CUDA_ARCH__
OSMOSE_INLINE float Min(float a, float b) { return fminf(a, b); }
OSMOSE_INLINE float Max(float a, float b) { return fmaxf(a, b); }
#else
OSMOSE_INLINE float Min(float a, float b) { return a < b ? a : b; }
OSMOSE_INLINE float Max(float a, float b) { return a > b ? a : b; }
#endif

// Words on (member, row, column). A table that all members share has only one.
struct Table {
  Word* words;
  int members, rows, columns;

  OSMOSE_INLINE Table(const wp::array_t<Word>& array)
      : words(array.data), members(array.shape[0]), rows(array.shape[1]), columns(array.shape[2]) {}

  template <typename Row>
  OSMOSE_INLINE Row* Of(int member) const {
    return reinterpret_cast<Row*>(words + size_t(members > 1 ? member : 0) * (rows * columns));
  }
};

// launch.py fills it.
struct Launch {
  int thread;
  int large, medium, small;  // the first thread of each tier after that of whole blocks
  int extra;                 // the items of a cell besides its schools
  int count, flags;
  Table in[9], out[8];
};

// A cell of one member. Its schools are `count` slots of the member's list, from `first`.
struct alignas(16) Job {
  int member, cell, first, count;
};

#ifdef __CUDA_ARCH__
// One array for each type of item, whatever the size of the block's teams.
template <typename Item>
OSMOSE_INLINE Item* OnChip() {
  __shared__ Item items[kBlock * kItemsPerLane];
  return items;
}

template <int kLanes>
struct Team {
  static constexpr int lanes = kLanes;
  int lane;

  OSMOSE_INLINE void Sync() const {
    if (kLanes > 32) __syncthreads();
    else __syncwarp();
  }

  OSMOSE_INLINE bool Reaches(int round) const { return kLanes > 32 || round < kItemsPerLane; }

  // Where to keep a list of the cell's items: on the chip, unless the cell is too crowded.
  template <typename Item>
  OSMOSE_INLINE Item* Workspace(Item* in_memory) const {
    if constexpr (kLanes > 32) return in_memory;
    else return OnChip<Item>() + (threadIdx.x - lane) * kItemsPerLane;
  }

  // Small teams share a warp, whose threads must all reach each Sync and Reduce. So a loop with
  // those in it goes on while any of the warp's teams has work.
  OSMOSE_INLINE bool AnyInWarp(bool busy) const {
    return kLanes < 32 ? __any_sync(~0u, busy) : busy;
  }

  // Every lane gets the same bits, in an order that depends on the team's size alone.
  template <typename T, typename Combine>
  OSMOSE_INLINE T Reduce(T value, Combine combine) const {
    for (int gap = (kLanes < 32 ? kLanes : 32) / 2; gap; gap /= 2)
      value = combine(value, __shfl_xor_sync(~0u, value, gap));
    if constexpr (kLanes > 32) {
      __shared__ T of_warp[kLanes / 32];
      if (lane % 32 == 0) of_warp[lane / 32] = value;
      __syncthreads();
      value = of_warp[0];
      for (int warp = 1; warp < kLanes / 32; ++warp) value = combine(value, of_warp[warp]);
      __syncthreads();
    }
    return value;
  }
};

template <int kLanes>
using TeamOf = Team<kLanes>;
#else
struct Alone {
  static constexpr int lanes = 1;
  int lane;

  void Sync() const {}
  template <typename Item>
  Item* Workspace(Item* in_memory) const { return in_memory; }
  bool AnyInWarp(bool busy) const { return busy; }
  template <typename T, typename Combine>
  T Reduce(T value, Combine) const { return value; }
};

template <int kLanes>
using TeamOf = Alone;
#endif

template <typename Team>
OSMOSE_INLINE float Sum(Team team, float value) {
  return team.Reduce(value, [](float a, float b) { return a + b; });
}

template <typename Team, typename T>
OSMOSE_INLINE T Least(Team team, T value) {
  return team.Reduce(value, [](T a, T b) { return a < b ? a : b; });
}

// Runs one cell, if it is too full for `fewer` lanes and not for these. Otherwise a team that must
// keep up with its warp goes through an empty cell numbered -1.
template <int kLanes, typename Kernel>
OSMOSE_INLINE void RunTier(const Launch& launch, int first_thread, int fewer) {
  const Word thread = launch.thread - first_thread;
  const TeamOf<kLanes> team{int(thread % kLanes)};
  if (team.lane >= team.lanes) return;
  const Table& jobs = launch.in[0];
  const int number = thread / kLanes;
  Job job = jobs.Of<Job>(0)[number < jobs.rows ? number : 0];
  const int items = job.count + launch.extra;
  const bool fits = kLanes == kBlock || items <= kLanes * kItemsPerLane;
  const bool mine = number < jobs.rows && items > fewer * kItemsPerLane && fits;
  if (!mine) job = {0, -1, 0, 0};
  if (team.AnyInWarp(mine)) Kernel(launch, job).Run(team);
}

// A cell's own count decides its team, so its sums round alike in any batch. Jobs come fullest
// first, and so do the tiers: the longest work starts first.
template <typename Kernel>
OSMOSE_INLINE void RunCells(const Launch& launch) {
  if (launch.thread < launch.large) RunTier<kBlock, Kernel>(launch, 0, kLarge);
  else if (launch.thread < launch.medium) RunTier<kLarge, Kernel>(launch, launch.large, kMedium);
  else if (launch.thread < launch.small) RunTier<kMedium, Kernel>(launch, launch.medium, kSmall);
  else RunTier<kSmall, Kernel>(launch, launch.small, 0);
}

// An item's place in an order: by ascending key, and those that are `absent` last.
struct alignas(16) Seat {
  Word key, absent;
  int rank;
  int queue;  // the item whose rank is this seat's number
};

// Fills the first `length` places of the queue. Each place looks for its item, since an item that
// wrote itself into its place would write another lane's seat.
template <typename Team>
OSMOSE_INLINE void Queue(Team team, Seat* seats, int count, int length) {
  auto order = [&](int k) { return (unsigned long long)seats[k].absent << 32 | seats[k].key; };
  team.Sync();
  OSMOSE_OWN(k, count) {
    const auto own = order(k);
    int rank = 0;
    OSMOSE_LOOP(int other = 0; other < count; ++other) rank += order(other) < own + (other < k);
    seats[k].rank = rank;
  }
  team.Sync();
  OSMOSE_OWN(place, length) {
    int k = 0;
    OSMOSE_LOOP(; seats[k].rank != place;) ++k;
    seats[place].queue = k;
  }
  team.Sync();
}

}  // namespace osmose
