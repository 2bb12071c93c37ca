// Sums in slot order: the twins of functions that kernels/shortcuts.py names.
#pragma once

#include "threads.h"
#include "vectors.h"

namespace osmose {

constexpr int kNarrow = 8;  // columns

template <typename T>
void CountAlong(ffi::Array<T> terms, int32_t* counts) {
  const int length = terms.last_extent();
  for (const T *row = terms, *end = row + terms.size; row < end; row += length, counts += length) {
    uint32_t count = 0;
    OSMOSE_UNROLLED
    for (int i = 0; i < length; ++i) counts[i] = int32_t(count += row[i]);
  }
}

inline void RunningCount(ffi::Reader& in, ffi::Reader& out) {
  if (in.NextIs(ffi::kBool)) CountAlong(in.Next<bool>(), out.Ints());
  else CountAlong(in.Ints(), out.Ints());
  in.Finish(), out.Finish();
}

// Each thread takes some of the segments, and so each sum keeps its order.
template <typename Work>
void InSegments(size_t count, size_t slots, const Work& work) {
  const size_t pieces = std::clamp<size_t>(slots / kSlotsInAPiece, 1, threads_for_a_call);
  InPieces(count, (count + pieces - 1) / pieces, work);
}

// Calls `add` on lists of the slots whose segment is from `low` up to `high`, in their order.
// `matter` may rule out more of the kLanes slots from a given one.
template <typename Matter, typename Add>
OSMOSE_INLINE void EachListed(ffi::Array<int32_t> segment, int low, int high, Matter matter,
                              Add add) {
  constexpr int kBlock = 32 * kLanes;
  const Vec below = AsFloats(IntVec(low - 1)), beyond = AsFloats(IntVec(high));
  for (int slot = 0, slots = int(segment.size); slot < slots;) {
    int32_t list[kBlock + kLanes], *end = list;
    const int stop = std::min(slot + kBlock, slots);
    for (; slot + kLanes <= stop; slot += kLanes) {
      const Vec own = AsFloats(segment + slot);
      const uint32_t inside = Bits(LessAsInts(below, own) & LessAsInts(own, beyond));
      end = AppendLanes(end, inside & matter(slot), slot);
    }
    for (; slot < stop; ++slot) *end = slot, end += low <= segment[slot] && segment[slot] < high;
    add(list, end);
  }
}

// Adds up `size` columns, at most kNarrow, with one instruction for each school. The last column is
// repeated to make a power of two.
template <int kWidth = 1>
void SumNarrow(ffi::Array<int32_t> segment, const float* const* columns, int size, int low,
               int high, float* sums, size_t stride) {
  if constexpr (kWidth < kNarrow)
    if (size > kWidth)
      return SumNarrow<2 * kWidth>(segment, columns, size, low, high, sums, stride);
  float* total = Filled(OfThisThread<std::vector<float>>(), size_t(high - low) * kWidth, 0.0f);
  const float* column[kWidth];
  std::copy_n(columns, kWidth, column);
  auto not_zero = [&](int slot) {  // NaN is not
    uint32_t zero = kWidth <= 2 ? ~0u : 0;
    for (int c = 0; kWidth <= 2 && c < kWidth; ++c)
      zero &= Bits((Load(column[c] + slot) <= 0) & (Vec(0) <= Load(column[c] + slot)));
    return ~zero;
  };
  EachListed(segment, low, high, not_zero, [&](const int32_t* slot, const int32_t* end) {
    for (; slot < end; ++slot) {
      float row[kWidth], *to = total + size_t(segment[*slot] - low) * kWidth;
      for (int c = 0; c < kWidth; ++c) row[c] = column[c][*slot];
      for (int c = 0; c < kWidth; ++c) row[c] += to[c];
      std::memcpy(to, row, sizeof row);
    }
  });
  for (int c = 0; c < size; ++c)
    for (int s = low; s < high; ++s) sums[s * stride + c] = total[size_t(s - low) * kWidth + c];
}

inline void SumColumns(ffi::Reader& in, ffi::Reader& out) {
  const auto segment = in.Ints();
  const auto sums = out.Floats();
  const int width = sums.extent(1);
  for (int first = 0; first < width; first += kNarrow) {
    const int size = std::min(width - first, kNarrow);
    const float* columns[kNarrow];
    for (int c = 0; c < kNarrow; ++c) columns[c] = c < size ? in.Floats().data : columns[c - 1];
    InSegments(sums.extent(0), segment.size, [&](int low, int high) {
      SumNarrow(segment, columns, size, low, high, sums + first, width);
    });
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
  InSegments(sums.extent(0), segment.size, [=](int low, int high) {
    const size_t width = sums.extent(1), vectors = VectorsFor(int(width));
    Vec* padded = Filled(OfThisThread<std::vector<Vec>>(), (high - low) * vectors, Vec(0));
    auto all = [](int) { return ~0u; };
    EachListed(segment, low, high, all, [=](const int32_t* slot, const int32_t* end) {
      for (; slot < end; ++slot) {
        const size_t i = *slot;
        const float *row = table + i * width, scale = factor ? factor[i] : 1;
        Vec* total = padded + (segment[i] - low) * vectors;
        // A vector runs on into the next row, and those lanes are never read. The last rows cannot.
        if (i * width + vectors * kLanes <= table.size)
          for (size_t v = 0; v < vectors; ++v) total[v] += Load(row + v * kLanes) * scale;
        else
          for (size_t c = 0; c < width; ++c) Lanes(total)[c] += row[c] * scale;
      }
    });
    for (int s = low; s < high; ++s)
      std::copy_n(Lanes(padded + (s - low) * vectors), width, sums + s * width);
  });
}

}  // namespace osmose
