// Look-ups, and sums in slot order: the twins of the functions that kernels/shortcuts.py names.
#pragma once

#include "vectors.h"

namespace osmose {

constexpr int kNarrow = 8;  // columns

// Returns how many it has done: all but those that do not fill a vector.
template <int kEntries>
OSMOSE_INLINE int PickEach(const float* table, const int32_t* index, int count, float* found) {
  int i = 0;
  for (; i + kLanes <= count; i += kLanes) Store(found + i, Pick<kEntries>(table, index + i));
  return i;
}

template <typename T>
void LookUp(const T* table, int entries, const int32_t* index, int count, T* found) {
  int i = 0;
  if constexpr (std::is_same_v<T, float>) {
    float padded[kShortTable];
    for (int k = 0; k < kShortTable; ++k) padded[k] = table[std::min(k, entries - 1)];
    if (entries <= 16) i = PickEach<16>(padded, index, count, found);
    else if (entries <= 24) i = PickEach<24>(padded, index, count, found);
    else if (entries <= kShortTable) i = PickEach<kShortTable>(padded, index, count, found);
    for (; i + kLanes <= count; i += kLanes) {
      IntVec at;
      OSMOSE_VECTOR_LOOP
      for (int k = 0; k < kLanes; ++k) at.lane[k] = std::clamp(index[i + k], 0, entries - 1);
      Store(found + i, Gather(table, at.lane));
    }
  }
  for (; i < count; ++i) found[i] = table[std::clamp(index[i], 0, entries - 1)];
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

inline void RunningCount(ffi::Reader& in, ffi::Reader& out) {
  const auto flags = in.Next<bool>();
  int32_t* counts = out.Ints();
  in.Finish(), out.Finish();
  OSMOSE_UNROLLED
  for (int i = 0, end = int(flags.size), count = 0; i < end; ++i) counts[i] = count += flags[i];
}

// Up to kNarrow columns to add up. The last one is repeated to make a power of two.
struct Columns {
  const int32_t* segment;
  int slots, size;
  const float* column[kNarrow];

  // Leaves out the slots at the end that add nothing: most free slots are there.
  void Trim() {
    for (; slots >= kLanes; slots -= kLanes) {
      uint32_t counted = 0, bits = 0;
      for (int i = slots - kLanes; i < slots; ++i) counted |= segment[i] >= 0;
      for (int c = 0; counted && c < size; ++c) {
        uint32_t words[kLanes];
        std::memcpy(words, column[c] + slots - kLanes, sizeof words);
        for (uint32_t word : words) bits |= word;
      }
      if (bits) return;
    }
  }

  // Blocks of schools are turned into rows, so that one instruction adds all the columns.
  template <int kWidth = 1>
  void Sum(uint32_t count, float* sums, size_t stride) const {
    if constexpr (kWidth < kNarrow)
      if (size > kWidth) return Sum<2 * kWidth>(count, sums, stride);
    constexpr int kBlock = 128;
    // Schools that do not count take turns in some spare rows, so that none waits for another.
    const size_t room = size_t(count + kLanes) * kWidth;
    float* total = Filled(OfThisThread<std::vector<float>>(), room, 0.0f);
    for (int first = 0; first < slots; first += kBlock) {
      const int schools = std::min(kBlock, slots - first);
      alignas(64) float rows[kBlock * kWidth];
      uint32_t place[kBlock];
      for (int i = 0; i < schools; ++i) {
        const uint32_t own = segment[first + i];
        place[i] = own < count ? own : count + i % kLanes;
      }
      const float* from[kWidth];
      for (int c = 0; c < kWidth; ++c) from[c] = column[c] + first;
      for (int i = 0; i < schools; ++i)
        for (int c = 0; c < kWidth; ++c) rows[i * kWidth + c] = from[c][i];
      for (int i = 0; i < schools; ++i) {
        float row[kWidth], *to = total + size_t(place[i]) * kWidth;
        for (int c = 0; c < kWidth; ++c) row[c] = to[c] + rows[i * kWidth + c];
        std::memcpy(to, row, sizeof row);
      }
    }
    for (int c = 0; c < size; ++c)
      for (size_t s = 0; s < count; ++s) sums[s * stride + c] = total[s * kWidth + c];
  }
};

inline void SumColumns(ffi::Reader& in, ffi::Reader& out) {
  const auto segment = in.Ints();
  const auto sums = out.Floats();
  const int width = sums.extent(1);
  for (int first = 0; first < width; first += kNarrow) {
    Columns some{segment, int(segment.size), std::min(width - first, kNarrow), {}};
    for (int c = 0; c < kNarrow; ++c)
      some.column[c] = c < some.size ? in.Floats().data : some.column[c - 1];
    some.Trim();
    some.Sum(sums.extent(0), sums + first, width);
  }
  in.Finish(), out.Finish();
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
  int32_t* counted = Grow(OfThisThread<std::vector<int32_t>>(), segment.size);
  int schools = 0;
  for (int i = 0, end = int(segment.size); i < end; ++i)
    counted[schools] = i, schools += uint32_t(segment[i]) < count;
  for (int k = 0; k < schools; ++k) {
    const int i = counted[k];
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
