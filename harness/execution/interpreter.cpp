#include "tmfuzz/harness/execution/interpreter.hpp"

#include <algorithm>

namespace tmfuzz::detail {
namespace {

constexpr oracles::Cause cause_of(Status status) {
  using oracles::Cause;
  switch (status) {
    case Status::conflict:
      return Cause::conflict;
    case Status::validation:
      return Cause::validation;
    case Status::doomed:
      return Cause::doomed;
    case Status::global_lock:
      return Cause::global_lock;
    case Status::capacity:
      return Cause::capacity;
    case Status::spurious:
      return Cause::spurious;
    case Status::requested:
      return Cause::requested;
    case Status::resources:
      return Cause::resources;
    default:
      return Cause::unknown;
  }
}

}  // namespace

class Interpreter::Body final : public TransactionBody {
 public:
  Body(Interpreter& interpreter, ThreadId thread, std::uint32_t number, const Transaction& transaction)
      : interpreter_(interpreter),
        transaction_(transaction),
        log_(interpreter.recorder_.log(thread)),
        state_(interpreter.states_[number]),
        thread_(thread),
        number_(number) {}

  void begin_attempt() override {
    oracles::Attempt& attempt = log_.attempts.emplace_back();
    attempt.name = number_;
    attempt.status = oracles::AttemptStatus::pending;
    attempt.first_step = static_cast<oracles::StepIndex>(log_.steps.size());
    if (const ThreadId parent = interpreter_.plan_.tree.parent[thread_]; parent != root_thread) {
      // The parent waits in its fork, which is thus the last thing in its log.
      const ThreadLog& parent_log = interpreter_.recorder_.log(parent);
      attempt.parent = static_cast<oracles::AttemptIndex>(parent_log.attempts.size() - 1);
      attempt.fork = static_cast<oracles::StepIndex>(parent_log.steps.size() - 1);
    }
    attempt.begin = interpreter_.recorder_.tick();
  }

  void backdate_attempt() override {
    const oracles::Attempt& previous = log_.attempts[log_.attempts.size() - 2];
    oracles::Time last_event = previous.step_count == 0 ? previous.begin : log_.steps.back().at;
    if (previous.commit != oracles::no_time) last_event = previous.commit;
    log_.attempts.back().begin = last_event;
  }

  Status run() override {
    value_offset_ = interpreter_.plan_.retry_stride * state_.attempts++;
    Status status = perform(transaction_.before);
    if (status == Status::ok && !transaction_.children.empty()) status = fork_and_join();
    if (status == Status::ok) status = perform(transaction_.after);
    const bool aborts = transaction_.ending == Ending::abort ||
                        (transaction_.ending == Ending::abort_once && !state_.has_aborted_itself);
    return status == Status::ok && aborts ? Status::requested : status;
  }

  void begin_commit() override { log_.attempts.back().commit = interpreter_.recorder_.tick(); }

  bool end_attempt(Status status, oracles::Path path) override {
    if (!stm::detail::can_retry(status)) {
      // It never began.
      log_.attempts.pop_back();
      if (status == Status::too_deep) interpreter_.refused_.store(true, std::memory_order::relaxed);
      gave_up_ = true;
      return false;
    }
    oracles::Attempt& attempt = log_.attempts.back();
    attempt.end = interpreter_.recorder_.tick();
    attempt.status =
        status == Status::ok ? oracles::AttemptStatus::committed : oracles::AttemptStatus::aborted;
    attempt.cause = cause_of(status);
    attempt.path = path;
    if (status != Status::requested) return status != Status::ok;
    state_.has_aborted_itself = true;
    return transaction_.ending != Ending::abort;
  }

  bool gave_up() const { return gave_up_; }

 private:
  Status perform(const std::vector<Operation>& operations) {
    Subject& subject = *interpreter_.subject_;
    oracles::Attempt& attempt = log_.attempts.back();
    for (const Operation& operation : operations) {
      const std::uint32_t steps_before = hook_state.steps();
      const std::uint32_t writes_before = hook_state.shared_writes;
      // Noted beforehand, as a TM that aborts by longjmp does not come back here.
      attempt.refused = {operation.kind, operation.word};
      Value value = operation.value + value_offset_;
      const Status status = operation.kind == StepKind::read ? subject.load(thread_, operation.word, value)
                                                             : subject.store(thread_, operation.word, value);
      if (status != Status::ok) return status;
      attempt.refused.reset();
      oracles::Step& step = add_step(operation.kind);
      step.shared_writes =
          static_cast<std::uint8_t>(std::min(hook_state.shared_writes - writes_before, 0xffU));
      step.accesses = static_cast<std::uint16_t>(std::min(hook_state.steps() - steps_before, 0xffffU));
      step.word = operation.word;
      step.value = value;
    }
    return Status::ok;
  }

  Status fork_and_join() {
    interpreter_.subject_->fork(thread_);
    add_step(StepKind::fork);
    interpreter_.engine_.fork_and_join(interpreter_.plan_.children[number_]);
    return interpreter_.subject_->join(thread_);
  }

  oracles::Step& add_step(StepKind kind) {
    ++log_.attempts.back().step_count;
    oracles::Step& step = log_.steps.emplace_back();
    step.kind = kind;
    step.at = interpreter_.recorder_.stamp();
    return step;
  }

  Interpreter& interpreter_;
  const Transaction& transaction_;
  ThreadLog& log_;
  TransactionState& state_;
  ThreadId thread_;
  std::uint32_t number_;
  Value value_offset_ = 0;
  bool gave_up_ = false;
};

void Interpreter::start(Subject& subject, std::span<Value> final_memory) {
  subject_ = &subject;
  final_memory_ = final_memory;
  states_.assign(plan_.children.size(), {});
  refused_.store(false, std::memory_order::relaxed);
}

void Interpreter::run_thread(ThreadId thread) {
  subject_->start_thread(thread);
  run_program_of(thread);
  subject_->end_thread(thread);
}

void Interpreter::run_program_of(ThreadId thread) {
  if (thread == root_thread) {
    engine_.fork_and_join(plan_.top_level);
    subject_->read_final_memory(final_memory_);
    return;
  }
  const ThreadId parent = plan_.tree.parent[thread];
  std::uint32_t number = plan_.first_transaction[thread];
  for (const Transaction& transaction : plan_.threads[thread]->transactions) {
    Body body(*this, thread, number++, transaction);
    subject_->transact(thread, parent, body);
    if (body.gave_up()) return;
    if (parent == root_thread) engine_.note_progress();
  }
}

}  // namespace tmfuzz::detail
