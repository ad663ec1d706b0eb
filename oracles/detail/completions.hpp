#pragma once

#include <cstdint>
#include <vector>

#include "tmfuzz/oracles/detail/forks.hpp"
#include "tmfuzz/oracles/history.hpp"

namespace tmfuzz::oracles::detail {

/// The ways to decide the pending attempts of a history. One that had begun to commit is in doubt, but it
/// helps to commit it only if somebody else saw one of its values.
class Completions {
 public:
  void reset(const History& history);

  /// Saturates.
  std::uint64_t count() const;
  /// The history with each pending attempt committed or aborted, and ending last. In the first, all that
  /// may have been seen are committed. Valid until the next call.
  const History& get(std::uint64_t index);

 private:
  enum class Seen : std::uint8_t { never, perhaps, surely };

  Seen find_readers(const History& history, AttemptIndex pending);

  History completed_;
  std::vector<AttemptIndex> in_doubt_;
  /// What the attempt under examination, and all under it, wrote.
  struct Written {
    WordIndex word;
    Value value;
    bool elsewhere_too;
    Seen seen;
  };
  std::vector<Written> written_;
};

}  // namespace tmfuzz::oracles::detail
