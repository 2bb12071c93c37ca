// Look-ups and the filling of free slots: the twins of functions that kernels/shortcuts.py names.
#pragma once

#include "threads.h"
#include "vectors.h"

namespace osmose {

#ifndef OSMOSE_PICKS_BY_BYTES
// Looks up in a table of kShortTable entries. Returns how many it has done: all but the last few.
template <int kEntries>
int PickEach(const float* table, const int32_t* index, int count, float* found) {
  int i = 0;
  for (; i + kLanes <= count; i += kLanes) Store(found + i, Pick<kEntries>(table, index + i));
  return i;
}
#endif

// The same for a table of any length.
template <typename T>
int GatherEach(const T* table, uint32_t entries, const int32_t* index, int count, T* found) {
  constexpr int kBlock = 4 * kLanes;
  int i = 0;
  for (; i + kBlock <= count; i += kBlock) {
    const int32_t* at = index + i;
    uint32_t largest = 0;
    OSMOSE_VECTOR_LOOP
    for (int k = 0; k < kBlock; ++k) largest = std::max(largest, uint32_t(at[k]));
    int32_t clipped[kBlock];
    if (largest >= entries) {
      for (int k = 0; k < kBlock; ++k) clipped[k] = std::clamp(at[k], 0, int(entries) - 1);
      at = clipped;
    }
    if constexpr (std::is_same_v<T, float>) {
      for (int k = 0; k < kBlock; k += kLanes) Store(found + i + k, Gather(table, at + k));
    } else {
      OSMOSE_UNROLLED
      for (int k = 0; k < kBlock; ++k) found[i + k] = table[at[k]];
    }
  }
  return i;
}

template <typename T>
void LookUp(const T* table, int entries, const int32_t* indices, int total, T* results) {
  // Many parameters are the same for every species.
  const bool uniform = !std::memcmp(table, table + 1, (entries - 1) * sizeof(T));
  InPieces(total, 4 * kSlotsInAPiece, [=](int begin, int end) {
    const int32_t* index = indices + begin;
    const int count = end - begin;
    T* found = results + begin;
    if (uniform) return void(std::fill_n(found, count, T(table[0])));
    int i = 0;
    if constexpr (std::is_same_v<T, float>) {
      float padded[kShortTable];
      for (int k = 0; k < kShortTable; ++k) padded[k] = table[std::min(k, entries - 1)];
      if (entries <= 16) i = PickEach<16>(padded, index, count, found);
      else if (entries <= kShortTable) i = PickEach<kShortTable>(padded, index, count, found);
    }
    i += GatherEach(table, entries, index + i, count - i, found + i);
    for (; i < count; ++i) found[i] = table[std::clamp(index[i], 0, entries - 1)];
  });
}

// Leading axes are those of a batch. An argument has one row on an axis that does not vary it.
template <typename T>
void LookUpEach(ffi::Array<T> tables, ffi::Array<int32_t> indices, ffi::Array<T> found) {
  auto row_of = [&](const auto& array, size_t member) {
    size_t first = 0, stride = array.last_extent();
    for (int axis = found.rank - 2; axis >= 0; member /= found.extent(axis--)) {
      first += member % found.extent(axis) % array.extent(axis) * stride;
      stride *= array.extent(axis);
    }
    return array.data + first;
  };
  const int count = found.last_extent();
  for (size_t member = 0; member * count < found.size; ++member)
    LookUp(row_of(tables, member), tables.last_extent(), row_of(indices, member), count,
           row_of(found, member));
}

// Whole numbers travel as the floats that have their bits.
inline void Take(ffi::Reader& in, ffi::Reader& out) {
  if (in.NextIs(ffi::kBool)) {
    const auto tables = in.Next<bool>();
    LookUpEach(tables, in.Ints(), out.Next<bool>());
  } else {
    const auto tables = in.FloatsOrInts();
    LookUpEach(tables, in.Ints(), out.FloatsOrInts());
  }
}

template <typename T>
void CopyUnlessInPlace(ffi::Array<T> from, ffi::Array<T> to) {
  if (from.data != to.data) std::copy_n(from.data, from.size, to.data);
}

// Changes nothing. XLA cannot see through the call, and so stores the array.
inline void Keep(ffi::Reader& in, ffi::Reader& out) {
  if (in.NextIs(ffi::kBool)) CopyUnlessInPlace(in.Next<bool>(), out.Next<bool>());
  else CopyUnlessInPlace(in.FloatsOrInts(), out.FloatsOrInts());
}

template <typename T>
void FillField(ffi::Array<T> old, const T* by_kind, ffi::Array<T> field, const int32_t* slot,
               int filled, ffi::Array<int32_t> ends) {
  CopyUnlessInPlace(old, field);
  for (size_t kind = 0, k = 0; kind < ends.size; ++kind) {
    const T value = by_kind[kind];
    for (; int(k) < std::min(ends[kind], filled); ++k) field[slot[k]] = value;
  }
}

// Takes which slots are free, the running count of the kinds' copies, and each field's values by
// slot and by kind. Gives the number of slots that were free, and the fields.
inline void FillFree(ffi::Reader& in, ffi::Reader& out) {
  const auto is_free = in.Next<bool>();
  const auto ends = in.Ints();
  const int slots = int(is_free.size), wanted = ends[ends.size - 1];
  int32_t *const slot = Grow(OfThisThread<std::vector<int32_t>>(), slots + kLanes), *end = slot;
  int first = 0;
  for (; first + kLanes <= slots && end - slot < wanted; first += kLanes)
    end = AppendLanes(end, BitsOf(is_free + first), first);
  for (; first < slots && end - slot < wanted; ++first) *end = first, end += is_free[first];
  const int listed = int(end - slot);
  int32_t free = listed;
  for (const uint8_t* flags = reinterpret_cast<uint8_t*>(is_free.data); first < slots; ++first)
    free += flags[first];
  out.Ints()[0] = free;
  while (!in.Finished()) {
    if (in.NextIs(ffi::kBool)) {
      const auto old = in.Next<bool>();
      FillField<bool>(old, in.Next<bool>(), out.Next<bool>(), slot, listed, ends);
    } else {
      const auto old = in.FloatsOrInts();
      FillField<float>(old, in.FloatsOrInts(), out.FloatsOrInts(), slot, listed, ends);
    }
  }
  out.Finish();
}

}  // namespace osmose
