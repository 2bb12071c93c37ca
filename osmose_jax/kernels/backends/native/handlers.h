// What each library exports: one handler for each hot operation. calls.py gives their arguments.
#pragma once

#include "classic.h"
#include "iterative.h"
#include "movement.h"
#include "shortcuts.h"
#include "sums.h"
#include "turns.h"

#define OSMOSE_HANDLER(name, kernel)                         \
  OSMOSE_EXPORT void* name(osmose::ffi::CallFrame* frame) { \
    return osmose::ffi::Serve(frame, osmose::kernel);        \
  }

OSMOSE_EXPORT void osmose_set_threads(int threads) { osmose::threads_for_a_call = threads; }

OSMOSE_HANDLER(osmose_take, Take)
OSMOSE_HANDLER(osmose_keep, Keep)
OSMOSE_HANDLER(osmose_fill_free, FillFree)
OSMOSE_HANDLER(osmose_running_count, RunningCount)
OSMOSE_HANDLER(osmose_sum_columns, SumColumns)
OSMOSE_HANDLER(osmose_sum_rows, SumRows)
OSMOSE_HANDLER(osmose_move, Move)
OSMOSE_HANDLER(osmose_feed_in_turns, FeedInTurns)
OSMOSE_HANDLER(osmose_balance_rates, BalanceRates)
OSMOSE_HANDLER(osmose_forage, classic::ForageHandler)
OSMOSE_HANDLER(osmose_predate, classic::PredateHandler)
OSMOSE_HANDLER(osmose_roam, classic::RoamHandler)
