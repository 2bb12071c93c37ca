// The handler of predation/turns.py: unpacks the arguments, and deals the cells into batches.

#include <algorithm>
#include <cstring>

#include "turns.h"

namespace osmose {
namespace {

template <int kVectors>
OSMOSE_INLINE void RunWidth(const Arrays& arrays, Workspace& work, int vectors) {
  Batch<kVectors> batch(arrays, work, vectors);
  // A wide cell keeps the processor busy by itself, and needs the cache for its own rows.
  int size = vectors <= 4 ? kBatchCells : vectors <= 8 ? 2 : 1;
  int end = work.by_width.first[vectors + 1];
  for (int begin = work.by_width.first[vectors]; begin < end; begin += size)
    batch.Run(&work.by_width.members[begin], std::min(size, end - begin));
}

OSMOSE_INLINE void RunCells(const Arrays& a, Workspace& work) {
  work.by_cell.Fill(a.cell, a.schools, a.cells);
  work.width.resize(a.cells);
  int widest = 0;
  for (int c = 0; c < a.cells; ++c) {
    int schools = work.by_cell.first[c + 1] - work.by_cell.first[c], columns = schools;
    for (int r = 0; r < a.resources; ++r) columns += a.start_pool[c * a.resources + r] > 0;
    work.width[c] = schools ? VectorsFor(columns) : -1;
    widest = std::max(widest, work.width[c]);
  }
  work.by_width.Fill(work.width.data(), a.cells, widest + 1);
  for (int vectors = 1; vectors <= widest; ++vectors) {
    if (vectors == 1) RunWidth<1>(a, work, vectors);
    else if (vectors == 2) RunWidth<2>(a, work, vectors);
    else if (vectors == 3) RunWidth<3>(a, work, vectors);
    else RunWidth<0>(a, work, vectors);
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
