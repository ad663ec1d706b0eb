#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <unordered_set>
#include <vector>

#include "tmfuzz/oracles/detail/finding.hpp"
#include "tmfuzz/oracles/detail/problem.hpp"

namespace tmfuzz::oracles::detail {

/// Tries serial runs depth first, and never the same memory with the same attempts placed twice, as Lowe's
/// test for linearizability does. It needs no reads-from, so it decides what repeated values leave open.
class Enumeration {
 public:
  /// `order` holds the nodes, each group's within that group's range, in the order in which to try them.
  /// With `real_time` it must respect real time. A pass leaves the order that was found there.
  Finding solve(const Problem& problem, bool real_time, std::span<NodeIndex> order, Budget& budget);

 private:
  /// What a choice restores when it is taken back.
  struct State {
    std::uint64_t memory_hash = 0;
    std::uint64_t placed_hash = 0;
    /// Within an observer: the memory that comes back when it ends.
    std::uint64_t hidden_hash = 0;
  };
  struct Choice {
    GroupIndex group;
    std::size_t trail_size;
    State state;
    NodeIndex node = none;
    /// The earliest end among the siblings that were passed over.
    Time deadline = no_time;
    /// Set when an attempt that writes nothing fitted: no other choice can do better.
    bool settled = false;
    /// Under real time, where few siblings are eligible, those that write nothing get a round of their own.
    bool second_round = false;
  };
  struct Candidate {
    NodeIndex previous = none;
    NodeIndex next = none;
    /// The earliest begin of this sibling and those after it.
    Time earliest_begin = 0;
    std::size_t choice = 0;
    bool goes_first = false;
  };
  struct Overwritten {
    WordIndex word;
    Value value;
  };

  void reset(const Problem& problem, std::span<const NodeIndex> order);
  void write(WordIndex word, Value value);
  NodeIndex& link_to(NodeIndex node);
  void take_back(Choice& choice);
  void open_choice(GroupIndex group);
  bool advance(Choice& choice, Budget& budget);
  /// Moves the last choice on to its next sibling. Returns false if there is none.
  bool choose_next(Budget& budget);
  /// Runs the chosen sibling until a read fails or a new choice is due. Returns true when all is explained.
  bool run_chosen(Budget& budget);
  /// Returns the group to go on in, or `none` after a wrong read.
  GroupIndex run_ops(NodeIndex node, OpIndex from, Budget& budget);
  void leave(NodeIndex node);

  const Problem* problem_ = nullptr;
  bool real_time_ = false;
  std::vector<Value> memory_;
  std::vector<Overwritten> trail_;
  State state_;
  std::vector<Choice> choices_;
  std::vector<Candidate> candidates_;
  std::vector<NodeIndex> first_unplaced_;
  std::unordered_set<std::uint64_t> seen_;
  bool subject_explained_ = false;
  /// The wrong read of the run that got furthest.
  OpIndex furthest_read_ = none;
  std::size_t furthest_depth_ = 0;
};

}  // namespace tmfuzz::oracles::detail
