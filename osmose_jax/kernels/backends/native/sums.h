// Sums in slot order: the twins of functions that kernels/shortcuts.py names.
#pragma once

#include "threads.h"
#include "vectors.h"

namespace osmose {

constexpr int kNarrow = 12;  // columns
constexpr int kListed = 16 * kLanes;  // slots at a time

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
  const Vec below = AsFloats(IntVec(low - 1)), beyond = AsFloats(IntVec(high));
  for (int slot = 0, slots = int(segment.size); slot < slots;) {
    int32_t list[kListed + kLanes], *end = list;
    const int stop = std::min(slot + kListed, slots);
    for (; slot + kLanes <= stop; slot += kLanes) {
      const Vec own = AsFloats(segment + slot);
      const uint32_t inside = Bits(LessAsInts(below, own) & LessAsInts(own, beyond));
      if (inside) end = AppendLanes(end, inside & matter(slot), slot);
    }
    for (; slot < stop; ++slot) *end = slot, end += low <= segment[slot] && segment[slot] < high;
    add(list, end);
  }
}

// Adds up `size` columns, at most kNarrow, a row at a time. The last column is repeated to make
// one, two or a multiple of four. From four on, the columns are first turned into rows, by vectors.
template <int kWidth = 1>
void SumNarrow(ffi::Array<int32_t> segment, const float* const* columns, int size, int low,
               int high, float* sums, size_t stride) {
  if constexpr (kWidth < kNarrow)
    if (size > kWidth)
      return SumNarrow<kWidth + std::min(kWidth, 4)>(segment, columns, size, low, high, sums,
                                                     stride);
  float* total = Filled(OfThisThread<std::vector<float>>(), size_t(high - low) * kWidth, 0.0f);
  const float* column[kWidth];
  std::copy_n(columns, kWidth, column);
  alignas(64) float rows[kWidth < 4 ? 1 : kListed * kWidth];
  IntVec row_of_lane;
  for (int k = 0; k < kLanes; ++k) row_of_lane.lane[k] = k * kWidth;
  auto matter = [&](uint32_t slot) OSMOSE_INLINED {
    for (int c = 0; c + 4 <= kWidth; c += 4) {
      Vec quad[4];
      for (int j = 0; j < 4; ++j) quad[j] = Load(column[c + j] + slot);
      ScatterQuads(rows + slot % kListed * kWidth + c, row_of_lane.lane, quad, 1);
    }
    uint32_t zero = kWidth < 4 ? ~0u : 0;  // NaN is not
    for (int c = 0; kWidth < 4 && c < kWidth; ++c)
      zero &= Bits((Load(column[c] + slot) <= 0) & (Vec(0) <= Load(column[c] + slot)));
    return ~zero;
  };
  const int turned = kWidth < 4 ? 0 : int(segment.size) / kLanes * kLanes;  // slots
  EachListed(segment, low, high, matter, [&](const int32_t* slot, const int32_t* end) {
    auto add = [&](auto value) OSMOSE_INLINED {
      float row[kWidth], *to = total + size_t(segment[*slot] - low) * kWidth;
      for (int c = 0; c < kWidth; ++c) row[c] = value(c);
      for (int c = 0; c < kWidth; ++c) row[c] += to[c];
      std::memcpy(to, row, sizeof row);
    };
    for (; kWidth >= 4 && slot < end && *slot < turned; ++slot)
      add([row = rows + uint32_t(*slot) % kListed * kWidth](int c) { return row[c]; });
    for (; slot < end; ++slot) add([&](int c) { return column[c][*slot]; });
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
