// Runs a kernel's PTX one instruction at a time. gpu_simulator.py parses it and says what for.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <random>
#include <vector>

namespace {

using Bits = uint64_t;

// A name of up to eight letters as a number.
constexpr int64_t N(const char* name) { return *name ? *name | N(name + 1) << 8 : 0; }

struct Instruction {
  int64_t op, mode;        // such as "setp" and "lt"
  int64_t kind, bits;      // of the sources: 'f', 's' or 'u', and their width
  int64_t guard, negated;  // a register, or -1
  int64_t priority;        // the lanes of a warp that are furthest behind go first
  int64_t is_free;         // it only names a parameter or a register, and is not counted
  int64_t count, r[7];     // registers, the result first; constants have registers too
};

struct Tally {
  int64_t instructions, lane_instructions, loads, sectors_loaded, sectors_stored;
};

enum Order { kLockstep, kForwards, kBackwards, kShuffled };
enum Owner { kOutside = -3, kInput = -2, kUnwritten = -1 };  // of a word; or else its writer
enum Register { kThreadInBlock, kBlockInGrid };

struct Thread {
  int number, next = 0;
  bool waits = false, ended = false;
  std::vector<Bits> registers;
};

float Float(Bits bits) {
  float value;
  std::memcpy(&value, &bits, 4);
  return value;
}

Bits BitsOf(float value) {
  uint32_t bits;
  std::memcpy(&bits, &value, 4);
  return bits;
}

template <typename T>
bool Compare(int64_t mode, T a, T b) {
  switch (mode) {
    case N("eq"): return a == b;
    case N("ne"): return a < b || a > b;
    case N("lt"): return a < b;
    case N("le"): return a <= b;
    case N("gt"): return a > b;
    case N("ge"): return a >= b;
    case N("neu"): return a != b;  // these are also true of NaN
    case N("equ"): return !(a < b || a > b);
    case N("ltu"): return !(a >= b);
    case N("leu"): return !(a > b);
    case N("gtu"): return !(a <= b);
    case N("geu"): return !(a < b);
  }
  throw "an unknown comparison";
}

Bits OnFloats(const Instruction& it, float a, float b, float c) {
  switch (it.op) {
    case N("add"): return BitsOf(a + b);
    case N("sub"): return BitsOf(a - b);
    case N("mul"): return BitsOf(a * b);
    case N("div"): return BitsOf(a / b);
    case N("rcp"): return BitsOf(1 / a);
    case N("min"): return BitsOf(std::fmin(a, b));
    case N("max"): return BitsOf(std::fmax(a, b));
    case N("neg"): return BitsOf(-a);
    case N("abs"): return BitsOf(std::fabs(a));
    case N("ex2"): return BitsOf(std::exp2(a));
    case N("sat"): return BitsOf(std::fmin(std::fmax(a, 0.0f), 1.0f));
    case N("setp"): return Compare(it.mode, a, b);
    case N("fma"): {
      const float nearest = std::fma(a, b, c);
      const bool is_too_high = it.mode == N("rm") && nearest > double(a) * b + c;
      return BitsOf(is_too_high ? std::nextafter(nearest, -INFINITY) : nearest);
    }
  }
  throw "an unknown operation on floats";
}

// Registers keep 64 bits, and whoever reads one cuts it to size.
Bits Cut(const Instruction& it, Bits value) {
  const int spare = 64 - it.bits;
  return it.kind == 's' ? int64_t(value << spare) >> spare : value << spare >> spare;
}

template <typename T>
Bits OnIntegers(const Instruction& it, T a, T b, Bits c) {
  switch (it.op) {
    case N("add"): return Bits(a) + b;
    case N("sub"): return Bits(a) - b;
    case N("mul"): return Bits(a) * b;
    case N("mad"): return Bits(a) * b + c;
    case N("div"): return b ? a / b : -1;
    case N("rem"): return b ? a % b : -1;
    case N("min"): return std::min(a, b);
    case N("max"): return std::max(a, b);
    case N("neg"): return -Bits(a);
    case N("not"): return ~a;
    case N("and"): return a & b;
    case N("or"): return a | b;
    case N("xor"): return a ^ b;
    case N("shl"): return Bits(a) << std::min<uint32_t>(b, 63);
    case N("shr"): return a >> std::min<uint32_t>(b, 63);
    case N("cvt"): return a;
    case N("tofloat"): return BitsOf(float(a));
    case N("setp"): return Compare(it.mode, a, b);
  }
  throw "an unknown operation on integers";
}

struct Machine {
  const Instruction* code;
  char* memory;
  int32_t* owners;
  uint8_t* touched;  // for each sector of 32 bytes
  int64_t words, order;
  std::mt19937 random;

  std::vector<int> InOrder(int count) {
    std::vector<int> items(count);
    std::iota(items.begin(), items.end(), 0);
    if (order == kBackwards) std::reverse(items.begin(), items.end());
    if (order == kShuffled) std::shuffle(items.begin(), items.end(), random);
    return items;
  }

  // Returns the sector.
  Bits Transfer(const Instruction& it, Thread& thread) {
    Bits* r = thread.registers.data();
    const Bits sum = r[it.r[0]] + r[it.r[1]];
    const Bits address = it.mode == N("shared") ? uint32_t(sum) : sum;
    const int each = it.bits / 8, bytes = (it.count - 2) * each;
    if (address % bytes) throw "a misaligned address";
    for (int k = 0; k < bytes; k += 4) {
      const Bits word = (address + k) / 4;
      if (word >= Bits(words) || owners[word] == kOutside) throw "an address outside the tables";
      if (it.op == N("ld")) continue;
      if (owners[word] == kInput) throw "a write to an input";
      if (owners[word] >= 0 && owners[word] != thread.number) throw "two threads write one address";
      owners[word] = thread.number;
    }
    for (int k = 2; k < it.count; ++k) {
      char* place = memory + address + (k - 2) * each;
      if (it.op == N("st")) std::memcpy(place, &r[it.r[k]], each);
      else std::memcpy(&r[it.r[k]], place, each), r[it.r[k]] = Cut(it, r[it.r[k]]);
    }
    touched[address / 32] = 1;
    return address / 32;
  }

  // Takes a thread's next instruction. Returns the sector of global memory that it used, or 0.
  Bits Step(Thread& thread) {
    const Instruction& it = code[thread.next++];
    Bits* r = thread.registers.data();
    if (it.guard >= 0 && (r[it.guard] & 1) == Bits(it.negated)) return 0;
    const Bits a = r[it.r[1]], b = r[it.r[2]], c = r[it.r[3]];
    switch (it.op) {
      case N("ld"):
      case N("st"): return Transfer(it, thread) * (it.mode == N("global"));
      case N("bra"): thread.next = r[it.r[0]]; break;
      case N("ret"): thread.ended = true; break;
      case N("bar"):
      case N("shfl"):
      case N("vote"): thread.waits = true; break;
      case N("mov"): r[it.r[0]] = a; break;
      case N("selp"): r[it.r[0]] = c & 1 ? a : b; break;
      default:
        r[it.r[0]] = it.kind == 'f'   ? OnFloats(it, Float(a), Float(b), Float(c))
                     : it.kind == 's' ? OnIntegers<int64_t>(it, Cut(it, a), Cut(it, b), c)
                                      : OnIntegers<Bits>(it, Cut(it, a), Cut(it, b), c);
    }
    return 0;
  }

  // One instruction for the lanes that are furthest behind. Returns whether any could go on.
  bool StepTogether(Thread* warp, Tally& tally) {
    int next = -1;
    for (Thread* lane = warp; lane < warp + 32; ++lane)
      if (!lane->waits && !lane->ended)
        if (next < 0 || code[lane->next].priority < code[next].priority) next = lane->next;
    if (next < 0) return false;
    const Instruction& it = code[next];
    Bits sectors[32];
    int used = 0;
    for (Thread* lane = warp; lane < warp + 32; ++lane) {
      if (lane->waits || lane->ended || lane->next != next) continue;
      const Bits sector = Step(*lane);
      if (sector && std::find(sectors, sectors + used, sector) == sectors + used)
        sectors[used++] = sector;
      tally.lane_instructions += !it.is_free;
    }
    tally.instructions += !it.is_free;
    (it.op == N("st") ? tally.sectors_stored : tally.sectors_loaded) += used;
    tally.loads += used && it.op == N("ld");
    return true;
  }

  // The instruction at which these threads wait for each other; nullptr if all have ended.
  const Instruction* Meeting(Thread* threads, int count) const {
    for (Thread* it = threads; it < threads + count; ++it)
      if (it->ended != threads->ended || (!it->ended && it->next != threads->next))
        throw "threads that must meet have gone different ways";
    return threads->ended ? nullptr : &code[threads->next - 1];
  }

  // Runs a warp until it ends, or waits for the rest of its block.
  void RunWarp(Thread* warp, Tally& tally) {
    while (true) {
      if (order == kLockstep) while (StepTogether(warp, tally)) {}
      else for (int lane : InOrder(32))
        while (!warp[lane].waits && !warp[lane].ended) Step(warp[lane]);
      const Instruction* it = Meeting(warp, 32);
      if (!it || (it->op == N("bar") && it->mode != N("warp"))) return;
      Bits given[32], any = 0;
      for (int lane = 0; lane < 32; ++lane) any |= given[lane] = warp[lane].registers[it->r[1]];
      for (int lane = 0; lane < 32; ++lane) {
        Bits* r = warp[lane].registers.data();
        if (it->op == N("shfl")) r[it->r[0]] = given[(lane ^ r[it->r[2]]) & 31];
        if (it->op == N("vote")) r[it->r[0]] = any & 1;
        warp[lane].waits = false;
      }
    }
  }

  void RunBlock(std::vector<Thread>& threads, Tally* tallies) {
    while (true) {
      for (int warp : InOrder(threads.size() / 32)) RunWarp(&threads[32 * warp], tallies[warp]);
      if (!Meeting(threads.data(), threads.size())) return;
      for (Thread& thread : threads) thread.waits = false;
    }
  }
};

}  // namespace

// Shared memory is the first `shared_words` of `memory`. Returns nullptr, or the fault.
extern "C" const char* Launch(const Instruction* code, const Bits* registers, char* memory,
                              int32_t* owners, uint8_t* touched, Tally* tallies,
                              int64_t register_count, int64_t words, int64_t shared_words,
                              int64_t blocks, int64_t block_size, int64_t order) {
  Machine machine{code, memory, owners, touched, words, order, {}};
  std::vector<Thread> threads(block_size);
  for (Thread& thread : threads) thread.registers.assign(registers, registers + register_count);
  try {
    for (int block : machine.InOrder(blocks)) {
      std::fill_n(owners, shared_words, kUnwritten);
      for (int k = 0; k < block_size; ++k) {
        Thread& thread = threads[k];
        thread.number = block * block_size + k, thread.next = 0, thread.ended = false;
        thread.registers[kThreadInBlock] = k, thread.registers[kBlockInGrid] = block;
      }
      machine.RunBlock(threads, tallies + block * block_size / 32);
    }
  } catch (const char* fault) {
    return fault;
  }
  return nullptr;
}
