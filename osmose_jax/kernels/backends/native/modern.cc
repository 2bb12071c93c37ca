// The handler of Backend.feed_in_turns: unpacks the arguments, and deals the cells into batches.

#include <algorithm>
#include <cstring>

#include "turns.h"

namespace osmose {
namespace {

// A larger cell runs alone: it keeps the processor busy, and needs the cache for its own rows.
constexpr int kMaxBatchedVectors = 8, kMaxBatchedHunters = 63;

struct Workspace {
  Menus menus;
  Bins by_size;
  std::vector<int32_t> size;
  BatchMemory memory;
};

OSMOSE_INLINE int SizeClass(int vectors, int hunters) {
  return vectors * (kMaxBatchedHunters + 1) + hunters;
}

OSMOSE_INLINE void RunCells(const Arrays& a, Workspace& work) {
  work.menus.Fill(a);
  const std::vector<Menu>& menus = work.menus.occupied;
  work.size.clear();
  for (const Menu& menu : menus) {
    bool alone = menu.vectors() > kMaxBatchedVectors || menu.hunter_count > kMaxBatchedHunters;
    work.size.push_back(alone ? -1 : SizeClass(menu.vectors(), menu.hunter_count));
    if (const Menu* only = &menu; alone) Batch<1, 0>(a, &only, 1).Run(work.memory);
  }
  work.by_size.Fill(work.size.data(), menus.size(), SizeClass(kMaxBatchedVectors + 1, 0));
  for (int vectors = 1; vectors <= kMaxBatchedVectors; ++vectors) {
    int next = work.by_size.first[SizeClass(vectors, 0)];
    for (int end = work.by_size.first[SizeClass(vectors + 1, 0)]; next < end;) {
      const Menu* batch[kLanes];
      int count = std::min(kLanes, end - next);
      for (int c = 0; c < count; ++c) batch[c] = &menus[work.by_size.members[next++]];
      if (vectors == 1) Batch<kLanes, 1>(a, batch, count).Run(work.memory);
      else if (vectors == 2) Batch<kLanes, 2>(a, batch, count).Run(work.memory);
      else Batch<kLanes, 0>(a, batch, count).Run(work.memory);
    }
  }
}

template <typename T>
const T* Argument(ffi::RemainingArgs args, int& next) {
  return static_cast<const T*>(args.get<ffi::AnyBuffer>(next++)->untyped_data());
}

ffi::Error Mortality(ffi::RemainingArgs args, ffi::RemainingRets results, int64_t count,
                     int64_t total) {
  if (args.size() != 20 || results.size() != 10)
    return ffi::Error::InvalidArgument("the native library is out of date: reinstall osmose-jax");
  auto extent = [](const auto& buffer, int axis) { return int(buffer.dimensions()[axis]); };
  Arrays a;
  int next = 0;
  for (auto field : {&a.start_biomass, &a.start_pool}) *field = Argument<float>(args, next);
  a.cell = Argument<int32_t>(args, next);
  for (auto field : {&a.length, &a.min_prey_length, &a.max_prey_length, &a.ingestion})
    *field = Argument<float>(args, next);
  a.group = Argument<int32_t>(args, next);
  a.groups = extent(*args.get<ffi::AnyBuffer>(next), 1);
  for (auto field : {&a.accessibility, &a.resource_min_length, &a.resource_max_length})
    *field = Argument<float>(args, next);
  a.bits = Argument<uint32_t>(args, next);
  for (auto field : {&a.release, &a.survival, &a.death}) *field = Argument<float>(args, next);
  a.first = *Argument<int32_t>(args, next), a.count = count, a.total = total;
  for (auto field : {&a.trophic_level, &a.resource_level}) *field = Argument<float>(args, next);
  for (auto field : {&a.diet_group, &a.species}) *field = Argument<int32_t>(args, next);

  auto result = [&](int index) { return **results.get<ffi::AnyBuffer>(index); };
  next = 0;
  for (auto field : {&a.biomass, &a.pool, &a.died, &a.success, &a.lost, &a.resource_lost,
                     &a.eaten, &a.eaten_level, &a.diet, &a.lost_to}) {
    ffi::AnyBuffer buffer = result(next++);
    *field = buffer.size_bytes() ? static_cast<float*>(buffer.untyped_data()) : nullptr;
    if (*field) std::memset(*field, 0, buffer.size_bytes());
  }
  a.schools = extent(result(0), 0);
  a.cells = extent(result(1), 0), a.resources = extent(result(1), 1);
  a.diet_columns = a.diet ? extent(result(8), 1) : 0;
  a.consumers = a.lost_to ? extent(result(9), 1) : 0;
  std::copy_n(a.start_biomass, a.schools, a.biomass);
  std::copy_n(a.start_pool, a.cells * a.resources, a.pool);

  thread_local Workspace workspace;
  Workspace& work = workspace;
  Dispatch([&]() __attribute__((always_inline)) { RunCells(a, work); });
  return ffi::Error::Success();
}

}  // namespace
}  // namespace osmose

OSMOSE_EXPORT XLA_FFI_Error* osmose_modern_mortality(XLA_FFI_CallFrame* frame) {
  static auto* handler = xla::ffi::Ffi::Bind()
                             .RemainingArgs()
                             .RemainingRets()
                             .Attr<int64_t>("count")
                             .Attr<int64_t>("total")
                             .To(osmose::Mortality)
                             .release();
  return handler->Call(frame);
}
