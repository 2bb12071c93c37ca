// The table of what each school ate, which has a row for each slot.
//
// Parties reach its rows in no order. That is ten times slower than writing them in turn, once the
// table has outgrown the cache. A large table is therefore first kept as lists of what is not 0.
#pragma once

#include "records.h"

namespace osmose {

constexpr size_t kLargeTable = 1 << 21;  // entries

class Diets {
  struct Meal {
    int32_t column;  // a school's list starts with its length here
    float tonnes;
  };

 public:
  Diets(const ffi::Array<float>& table, Records& records)
      : width(table ? table.extent(1) : 0), is_large(table.size >= kLargeTable), table_(table) {
    if (!is_large) return;
    book_ = records.Expect(reinterpret_cast<float*>(Grow(memory_.book, table.extent(0))));
    line_ = records.Expect(reinterpret_cast<float*>(Grow(memory_.line, table.extent(0))));
  }

  void Begin(const Seating& seating) {
    if (is_large) Grow(memory_.books, seating.parties.size() + 1)[0] = {Meal{0, 0}};
    else std::fill_n(table_.data, table_.size, 0.0f);
  }

  float* Row(int slot) const { return table_ + slot * width; }

  // Lists the meals of a party's schools in the party's book. Only if the table is large.
  class Clerk {
   public:
    Clerk(const Diets& diets, const Seated& party) : diets_(diets), party_(party) {}

    // Takes the row of the school in a lane of the party's seats, and leaves it empty.
    void Enter(size_t school, Vec* row) {
      const int vectors = VectorsFor(int(diets_.width)), number = party_.number + 1;
      int32_t *const columns = Grow(columns_, vectors * kLanes), *last = columns;
      for (int v = 0; v < vectors; ++v) last = AppendLanes(last, Bits(row[v] > 0), v * kLanes);
      Lanes(party_.Ints(diets_.book_))[school] = number;
      Lanes(party_.Ints(diets_.line_))[school] = int32_t(lines_);
      std::vector<Meal>& book = diets_.memory_.books[number];
      const size_t first = std::exchange(lines_, lines_ + 1 + (last - columns));
      if (book.size() < lines_) book.resize(lines_ + lines_ / 4);
      Meal* meal = book.data() + first;
      meal->column = int32_t(last - columns);
      for (const int32_t* column = columns; column < last; ++column)
        *++meal = {*column, std::exchange(Lanes(row)[*column], 0.0f)};
    }

   private:
    const Diets& diets_;
    const Seated& party_;
    std::vector<int32_t>& columns_ = OfThisThread<std::vector<int32_t>>();
    size_t lines_ = 0;
  };

  // Call it once the records are unpacked.
  void Finish() const {
    if (!is_large) return;
    constexpr int kBlock = 16;  // rows
    const std::vector<Meal>* books = memory_.books.data();
    const int32_t *book = memory_.book.data(), *line = memory_.line.data();
    const ffi::Array<float> table = table_;
    InPieces(table.extent(0), kSlotsInAPiece, [=, width = width](int first, int end) {
      float* rows = Filled(OfThisThread<std::vector<float>>(), kBlock * width, 0.0f);
      auto list_of = [=](int slot) { return books[book[slot]].data() + line[slot]; };
      for (; first < end; first += kBlock) {
        const int size = std::min(kBlock, end - first);
        for (int k = 0; k < size; ++k) {
          const Meal* later = list_of(std::min(first + k + kBlock, end - 1));
          Prefetch(later), Prefetch(later + 8), Prefetch(later + 16);
          const Meal* meal = list_of(first + k);
          for (const Meal* last = meal + meal->column; meal++ < last;)
            rows[k * width + meal->column] = meal->tonnes;
        }
        Drain(rows, table + first * width, size * width);
      }
      reg::EndStream();
    });
  }

  const size_t width;
  const bool is_large;

 private:
  struct Memory {
    std::vector<std::vector<Meal>> books;  // one for the schools in no cell, then by party
    std::vector<int32_t> book, line;       // by slot: where its list is
  };

  const ffi::Array<float> table_;
  Memory& memory_ = OfThisThread<Memory>();
  Field book_, line_;
};

}  // namespace osmose
