#include "tmfuzz/harness/programs/program.hpp"

#include <algorithm>

namespace tmfuzz::detail {
namespace {

void add_size(const std::vector<Thread>& threads, std::size_t depth, ProgramSize& size) {
  for (const Thread& thread : threads) {
    ++size.threads;
    size.depth = std::max(size.depth, depth);
    for (const Transaction& transaction : thread.transactions) {
      ++size.transactions;
      size.operations += transaction.before.size() + transaction.after.size();
      add_size(transaction.children, depth + 1, size);
    }
  }
}

}  // namespace

bool Transaction::operator==(const Transaction&) const = default;

ProgramSize size_of(const Program& program) {
  ProgramSize size;
  add_size(program.threads, 1, size);
  return size;
}

void number_writes(Program& program) {
  Value last = 0;
  for_each_operation(program.threads, [&](Operation& operation) {
    operation.value = operation.kind == StepKind::write ? ++last : 0;
  });
}

}  // namespace tmfuzz::detail
