#pragma once

#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

#include "tmfuzz/delay_injection/engine.hpp"
#include "tmfuzz/harness/execution/plan.hpp"
#include "tmfuzz/harness/execution/recorder.hpp"
#include "tmfuzz/harness/targets/subject.hpp"

namespace tmfuzz::detail {

/// What the threads of a run execute: the plan's transactions on a TM, on any engine.
class Interpreter final : public Workload {
 public:
  Interpreter(const Plan& plan, Engine& engine, Recorder& recorder)
      : plan_(plan), engine_(engine), recorder_(recorder) {}

  /// After the plan has changed. The root thread will fill `final_memory`.
  void start(Subject& subject, std::span<Value> final_memory);

  void run_thread(ThreadId thread) override;

  /// Whether the TM refused a transaction for good, so that the program did not run in full.
  bool refused() const { return refused_.load(std::memory_order::relaxed); }

 private:
  class Body;

  /// Lasts through the retries of the transaction's ancestors.
  struct TransactionState {
    std::uint32_t attempts = 0;
    bool has_aborted_itself = false;
  };

  void run_program_of(ThreadId thread);

  const Plan& plan_;
  Engine& engine_;
  Recorder& recorder_;
  Subject* subject_ = nullptr;
  std::span<Value> final_memory_;
  std::vector<TransactionState> states_;
  std::atomic<bool> refused_{false};
};

}  // namespace tmfuzz::detail
