// Spreads the independent pieces of one call over the cores that no other replicate uses.
//
// The threads are XLA's own, which treat tiny numbers as the calling thread does. No sum crosses
// pieces, so the number of threads changes no bit.
#pragma once

#include <atomic>
#include <exception>
#include <thread>

#include "common.h"

namespace osmose {

inline std::atomic<int> threads_for_a_call{1};  // cores.py sets it

constexpr size_t kSlotsInAPiece = 1 << 15;  // of light work: fewer do not pay for waking a thread

// A thread of the pool may start only after the call has returned. It then finds no piece left.
class Job {
 public:
  using Piece = void (*)(const void* work, size_t piece);

  static void Run(size_t pieces, size_t threads, Piece piece, const void* work) {
    const auto job = std::make_shared<Job>(pieces, piece, work);
    for (size_t helper = 1; helper < threads; ++helper) {
      auto* held = new (std::nothrow) std::shared_ptr<Job>(job);
      if (held && !ffi::Schedule(Help, held)) delete held;
    }
    job->TakePieces();
    while (job->done_ < pieces) std::this_thread::yield();
    if (job->failure_) std::rethrow_exception(job->failure_);
  }

  Job(size_t pieces, Piece piece, const void* work) : pieces_(pieces), piece_(piece), work_(work) {}

 private:
  static void Help(void* data) {
    const std::unique_ptr<std::shared_ptr<Job>> held(static_cast<std::shared_ptr<Job>*>(data));
    (*held)->TakePieces();
  }

  void TakePieces() noexcept {
    for (size_t piece; (piece = next_++) < pieces_; ++done_) {
      try {
        if (!failed_) piece_(work_, piece);
      } catch (...) {
        if (!failed_.exchange(true)) failure_ = std::current_exception();
      }
    }
  }

  const size_t pieces_;
  const Piece piece_;
  const void* const work_;
  std::atomic<size_t> next_{0}, done_{0};
  std::atomic<bool> failed_{false};
  std::exception_ptr failure_;
};

// Calls `work(begin, end)` on ranges that cover 0 to `count`: on one, or on several of `size` at
// once. `work` must not call this function itself.
template <typename Work>
void InPieces(size_t count, size_t size, const Work& work) {
  const size_t threads = threads_for_a_call;
  if (threads < 2 || count <= size) size = std::max<size_t>(count, 1);
  const auto ranged = [&](size_t piece) {
    work(int(piece * size), int(std::min(count, (piece + 1) * size)));
  };
  const Job::Piece run = [](const void* each, size_t piece) {
    (*static_cast<decltype(&ranged)>(each))(piece);
  };
  const size_t pieces = (count + size - 1) / size;
  if (pieces > 1) Job::Run(pieces, std::min(threads, pieces), run, &ranged);
  else run(&ranged, 0);
}

}  // namespace osmose
