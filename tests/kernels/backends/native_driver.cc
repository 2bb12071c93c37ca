// Calls one native handler as XLA would, without Python: for other systems, and for profilers.
//
//     driver HANDLER INPUT OUTPUT [REPEATS]
//
// It is linked with one of the libraries. INPUT holds 64-bit whole numbers and raw arrays: for the
// arguments and then the results, their count, and for each its type, rank and shape, followed by
// its elements if it is an argument. OUTPUT receives the results' elements. The time of the
// fastest repeat is printed, in microseconds.

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <fstream>
#include <map>
#include <string>
#include <vector>

#include "ffi.h"

using namespace osmose::ffi;
using Handler = void*(CallFrame*);
extern "C" Handler osmose_move, osmose_feed_in_turns, osmose_balance_rates, osmose_forage,
    osmose_predate, osmose_roam, osmose_take, osmose_sum_columns, osmose_sum_rows,
    osmose_running_count, osmose_keep, osmose_fill_free;

struct List {
  struct Entry {
    Buffer buffer;
    std::vector<int64_t> shape;
    std::vector<char> bytes;
  };
  std::deque<Entry> entries;
  std::vector<Buffer*> buffers;

  Buffers Read(std::istream& file, bool with_elements) {
    auto number = [&] {
      int64_t value = 0;
      file.read(reinterpret_cast<char*>(&value), sizeof value);
      return value;
    };
    for (int64_t count = number(); count > 0; --count) {
      Entry& entry = entries.emplace_back();
      const Type type = Type(number());
      const int64_t rank = number();
      size_t size = type == kBool ? 1 : 4;
      for (int axis = 0; axis < rank; ++axis) size *= entry.shape.emplace_back(number());
      entry.bytes.assign(size, 0x55);  // a result that is left unwritten will show
      if (with_elements) file.read(entry.bytes.data(), size);
      entry.buffer = {{}, type, entry.bytes.data(), rank, entry.shape.data()};
      buffers.push_back(&entry.buffer);
    }
    return {{}, int64_t(buffers.size()), nullptr, buffers.data()};
  }
};

void* Fail(Failure* failure) {
  std::fprintf(stderr, "error %d: %s\n", failure->code, failure->message);
  return failure;
}

// XLA runs its kernels with numbers below 1e-38 flushed to zero.
void FlushTinyNumbers() {
#ifdef __aarch64__
  __builtin_aarch64_set_fpcr(__builtin_aarch64_get_fpcr() | 1u << 24);
#else
  __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040);
#endif
}

int main(int count, char** words) {
  FlushTinyNumbers();
  const std::map<std::string, Handler*> handlers = {
      {"move", osmose_move},       {"feed_in_turns", osmose_feed_in_turns},
      {"forage", osmose_forage},   {"balance_rates", osmose_balance_rates},
      {"predate", osmose_predate}, {"roam", osmose_roam},
      {"take", osmose_take},       {"sum_columns", osmose_sum_columns},
      {"sum_rows", osmose_sum_rows}, {"running_count", osmose_running_count},
      {"keep", osmose_keep},       {"fill_free", osmose_fill_free}};
  if (count < 4) return 2;
  std::ifstream input(words[2], std::ios::binary);
  List arguments, results;
  const Api api{{}, {}, nullptr, Fail};
  CallFrame frame{{}, &api, nullptr, 0, arguments.Read(input, true), results.Read(input, false)};
  if (!input) return 2;

  std::chrono::duration<double, std::micro> fastest = std::chrono::hours(1);
  for (int repeats = count > 4 ? std::atoi(words[4]) : 1; repeats > 0; --repeats) {
    const auto started = std::chrono::steady_clock::now();
    if (handlers.at(words[1])(&frame)) return 1;
    fastest = std::min<decltype(fastest)>(fastest, std::chrono::steady_clock::now() - started);
  }
  std::printf("%.1f\n", fastest.count());
  std::ofstream output(words[3], std::ios::binary);
  for (const List::Entry& entry : results.entries)
    output.write(entry.bytes.data(), entry.bytes.size());
  return !output.flush();
}
