// Look-ups, and sums in slot order: the twins of the functions that kernels/shortcuts.py names.
#pragma once

#include "vectors.h"

namespace osmose {

constexpr int kNarrow = 12;  // columns

template <typename T>
void LookUp(const T* table, int entries, const int32_t* index, int count, T* found) {
  int i = 0;
  if constexpr (std::is_same_v<T, float>) {
    float padded[kShortTable];
    for (int k = 0; k < kShortTable; ++k) padded[k] = table[std::min(k, entries - 1)];
    for (; entries <= kShortTable && i + kLanes <= count; i += kLanes)
      Store(found + i, Pick(padded, index + i));
    for (; i + kLanes <= count; i += kLanes) {
      IntVec at;
      OSMOSE_VECTOR_LOOP
      for (int k = 0; k < kLanes; ++k) at.lane[k] = std::min(std::max(index[i + k], 0), entries - 1);
      Store(found + i, Gather(table, at.lane));
    }
  }
  for (; i < count; ++i) found[i] = table[std::min(std::max(index[i], 0), entries - 1)];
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

inline void RunningCount(ffi::Reader& in, ffi::Reader& out) {
  const auto flags = in.Next<bool>();
  int32_t* counts = out.Ints();
  in.Finish(), out.Finish();
  OSMOSE_UNROLLED
  for (int i = 0, end = int(flags.size), count = 0; i < end; ++i) counts[i] = count += flags[i];
}

// Lists the schools whose segment is from 0 to `count` - 1.
struct Counted {
  Counted(const int32_t* segment, int slots, uint32_t count)
      : slot(Grow(OfThisThread<std::vector<int32_t>>(), slots + 1)) {
    int kept = 0;
    for (int i = 0; i < slots; ++i) slot[kept] = i, kept += uint32_t(segment[i]) < count;
    size = kept;
  }

  int32_t* const slot;
  int size;
};

// The slots at the end that add nothing are left out: most free slots are there.
inline int SlotsInUse(const int32_t* segment, int slots, const float* const* column, int columns) {
  for (; slots >= kLanes; slots -= kLanes) {
    uint32_t counted = 0, bits = 0;
    for (int i = slots - kLanes; i < slots; ++i) counted |= segment[i] >= 0;
    for (int c = 0; counted && c < columns; ++c) {
      uint32_t words[kLanes];
      std::memcpy(words, column[c] + slots - kLanes, sizeof words);
      for (uint32_t word : words) bits |= word;
    }
    if (bits) break;
  }
  return slots;
}

// With a segment in each lane the sums stay in registers, and no addition waits for memory.
template <int kColumns>
void SumInLanes(const int32_t* segment, int slots, const float* const* column, int count,
                float* sums) {
  Vec total[kColumns];
  for (Vec& each : total) each = 0;
  for (int i = 0; i < slots; ++i) {
    const Mask own = LaneNumbered(segment[i]);
    for (int c = 0; c < kColumns; ++c) total[c] = Select(own, total[c] + column[c][i], total[c]);
  }
  for (int c = 0; c < kColumns; ++c) {
    float by_segment[kLanes];
    Store(by_segment, total[c]);
    for (int s = 0; s < count; ++s) sums[s * kColumns + c] = by_segment[s];
  }
}

template <int kColumns = 1>
void SumNarrow(const int32_t* segment, int slots, const float* const* column, int columns,
               int count, float* sums) {
  if constexpr (kColumns < kNarrow)
    if (columns > kColumns)
      return SumNarrow<kColumns + 1>(segment, slots, column, columns, count, sums);
  if (count <= kLanes && kParts <= 2)
    return SumInLanes<kColumns>(segment, slots, column, count, sums);
  std::fill_n(sums, size_t(count) * kColumns, 0.0f);
  const Counted counted(segment, slots, count);
  for (int k = 0; k < counted.size; ++k) {
    const int i = counted.slot[k];
    float* row = sums + size_t(segment[i]) * kColumns;
    for (int c = 0; c < kColumns; ++c) row[c] += column[c][i];
  }
}

inline void SumColumns(ffi::Reader& in, ffi::Reader& out) {
  const auto segment = in.Ints();
  const auto sums = out.Floats();
  const int columns = std::min(sums.extent(1), kNarrow);
  const float* column[kNarrow];
  for (int c = 0; c < columns; ++c) column[c] = in.Floats();
  in.Finish(), out.Finish();
  const int slots = SlotsInUse(segment, int(segment.size), column, columns);
  SumNarrow(segment, slots, column, columns, sums.extent(0), sums);
}

// Each row is first multiplied by its factor, if there are factors.
inline void SumRows(ffi::Reader& in, ffi::Reader& out) {
  const auto segment = in.Ints();
  const auto table = in.Floats();
  const float* factor = in.Floats();
  const auto sums = out.Floats();
  in.Finish(), out.Finish();
  const size_t count = sums.extent(0), width = sums.extent(1), vectors = VectorsFor(int(width));
  Vec* padded = Filled(OfThisThread<std::vector<Vec>>(), count * vectors, Vec(0));
  const Counted counted(segment, int(segment.size), int(count));
  for (int k = 0; k < counted.size; ++k) {
    const int i = counted.slot[k];
    const float *row = table + i * width, scale = factor ? factor[i] : 1;
    Vec* total = padded + segment[i] * vectors;
    // A vector runs on into the next row, and those lanes are never read. The last rows cannot.
    if (i * width + vectors * kLanes <= table.size)
      for (size_t v = 0; v < vectors; ++v) total[v] += Load(row + v * kLanes) * scale;
    else
      for (size_t c = 0; c < width; ++c) Lanes(total)[c] += row[c] * scale;
  }
  for (size_t s = 0; s < count; ++s)
    std::copy_n(Lanes(padded + s * vectors), width, sums + s * width);
}

}  // namespace osmose
