#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "tmfuzz/oracles/history.hpp"

namespace tmfuzz::detail {

using oracles::StepKind;
using oracles::Value;
using oracles::WordIndex;

inline constexpr WordIndex max_words = 1 << 16;

struct Operation {
  /// A read or a write.
  StepKind kind = StepKind::read;
  WordIndex word = 0;
  /// What a write stores on its transaction's first attempt. Each later attempt adds 1000, or a higher power
  /// of ten in a larger program, so that a read always shows which attempt it saw.
  Value value = 0;

  bool operator==(const Operation&) const = default;
};

enum class Ending : std::uint8_t {
  commit,
  abort,       ///< aborts explicitly, and is not retried
  abort_once,  ///< aborts explicitly the first time that it gets to its end, and is retried
};

struct Thread;

struct Transaction {
  std::vector<Operation> before;
  /// Forked together after `before`, and joined before `after`.
  std::vector<Thread> children;
  std::vector<Operation> after;
  Ending ending = Ending::commit;

  bool operator==(const Transaction&) const;
};

/// Runs its transactions one after another, each until it commits or gives up.
struct Thread {
  /// Unique in the program. Schedules refer to it.
  std::string name;
  std::vector<Transaction> transactions;

  bool operator==(const Thread&) const = default;
};

/// All words start as 0. There are fewer than `max_threads` threads in all.
struct Program {
  WordIndex words = 1;
  std::vector<Thread> threads;

  bool operator==(const Program&) const = default;
};

struct ProgramSize {
  std::size_t threads = 0;
  std::size_t transactions = 0;
  std::size_t operations = 0;
  /// 1 for a flat program.
  std::size_t depth = 0;
};

ProgramSize size_of(const Program& program);

/// Calls `visit` on each thread, a parent before its children. `visit` may change the thread's children.
template <class Threads, class Visit>
void for_each_thread(Threads& threads, const Visit& visit) {
  for (auto& thread : threads) {
    visit(thread);
    for (auto& transaction : thread.transactions) for_each_thread(transaction.children, visit);
  }
}

template <class Threads, class Visit>
void for_each_transaction(Threads& threads, const Visit& visit) {
  for_each_thread(threads, [&](auto& thread) {
    for (auto& transaction : thread.transactions) visit(transaction);
  });
}

template <class Threads, class Visit>
void for_each_operation(Threads& threads, const Visit& visit) {
  for_each_transaction(threads, [&](auto& transaction) {
    for (auto& operation : transaction.before) visit(operation);
    for (auto& operation : transaction.after) visit(operation);
  });
}

/// Gives the writes the values 1, 2, 3 and so on.
void number_writes(Program& program);

}  // namespace tmfuzz::detail
