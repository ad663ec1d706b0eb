#include "tmfuzz/harness/plugins/plugin_subject.hpp"

#include <algorithm>
#include <array>
#include <new>
#include <utility>
#include <vector>

#include <sys/mman.h>

#include "tmfuzz/harness/plugins/probe.hpp"
#include "tmfuzz/harness/programs/program.hpp"

namespace tmfuzz::detail {
namespace {

constinit Site plugin_retry_site{"retry"};
// All the hook points that a plug-in without instrumentation has.
constinit Site plugin_load_site{"load"};
constinit Site plugin_store_site{"store"};
constinit Site plugin_commit_site{"commit"};

/// Words whose addresses have the same low 26 bits in every process.
class SpreadWords {
 public:
  SpreadWords() {
    if (mapping_ == MAP_FAILED) throw std::bad_alloc();
  }
  ~SpreadWords() { munmap(mapping_, 4 * far_apart); }
  SpreadWords(const SpreadWords&) = delete;
  SpreadWords& operator=(const SpreadWords&) = delete;

  std::uint64_t* at(std::size_t word, std::uint64_t layout) const {
    const std::array<std::size_t, 3> offsets{word * 8, word * 64, word / 2 * 64 + word % 2 * far_apart};
    const std::size_t to_aligned = -reinterpret_cast<std::uintptr_t>(mapping_) % (2 * far_apart);
    return static_cast<std::uint64_t*>(mapping_) + (to_aligned + offsets[layout]) / 8;
  }

 private:
  /// A table of 2^20 locks for stripes of 32 bytes wraps around here, and so does every smaller one.
  static constexpr std::size_t far_apart = std::size_t{1} << 25;

  void* mapping_ = mmap(nullptr, 4 * far_apart, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
};

/// Reads one word of the final memory. A transaction for all of them might overflow the TM's read set.
class FinalRead final : public TransactionBody {
 public:
  FinalRead(Subject& subject, WordIndex word, Value& value) : subject_(subject), word_(word), value_(value) {}

  void begin_attempt() override {}
  void backdate_attempt() override {}
  Status run() override { return subject_.load(root_thread, word_, value_); }
  void begin_commit() override {}
  bool end_attempt(Status status, oracles::Path /*path*/) override { return status != Status::ok; }

 private:
  Subject& subject_;
  WordIndex word_;
  Value& value_;
};

/// The root thread creates and destroys the TM, so that all of the plug-in's code runs inside a run.
class PluginSubject final : public Subject {
 public:
  PluginSubject(Library& library, std::size_t index) : library_(library), index_(index) {}

  void reset(const Setup& setup) override {
    library_.renew();
    tm_ = library_.tm(index_);
    layout_ = setup.parameters.empty() ? 0 : setup.parameters.front();
    threads_ = setup.tree->count;
    words_.resize(setup.words);
    locks_.resize(setup.words);
    for (ThreadId thread = 0; thread < threads_; ++thread) {
      members_[thread].attached = false;
      members_[thread].probe.reset(library_, combine(combine(threads_, setup.words), thread));
    }
  }

  void start_thread(ThreadId thread) override {
    Member& self = members_[thread];
    self.probe.start_thread();
    self.probe.stack_top = __builtin_frame_address(0);
    ++self.probe.quiet;
    thread == root_thread ? create(self.probe) : attach(thread);
    // The root runs alone.
    if (thread != root_thread) --self.probe.quiet;
  }

  void end_thread(ThreadId thread) override {
    Member& self = members_[thread];
    self.probe.stack_top = __builtin_frame_address(0);
    ++self.probe.quiet;
    if (tm_.end_thread != nullptr) self.probe.call(tm_.end_thread, self.handle);
    self.probe.end_thread();
    self.attached = false;
    if (thread != root_thread || tm_.destroy == nullptr) return;
    // A TM cannot be expected to shut down with a thread frozen inside it.
    const auto is_attached = [](const Member& member) { return member.attached; };
    if (std::none_of(members_.begin(), members_.begin() + threads_, is_attached))
      self.probe.call(tm_.destroy, instance_);
  }

  void transact(ThreadId thread, ThreadId parent, TransactionBody& body) override {
    Member& self = members_[thread];
    self.probe.stack_top = __builtin_frame_address(0);
    Attempts attempts{*this, self, body};
    for (;; attempts.back_off()) {
      body.begin_attempt();
      attempts.entered = false;
      attempts.status = Status::conflict;
      const int result =
          parent == root_thread
              ? self.probe.call(tm_.run, self.handle, enter_body, &attempts)
              : self.probe.call(tm_.run_child, self.handle, members_[parent].handle, enter_body, &attempts);
      if (attempts.given_up) return;
      if (result == TMFUZZ_ANCESTOR_ABORTED && parent != root_thread) {
        yield_to_ancestor(attempts);
        return;
      }
      if (!body.end_attempt(result == TMFUZZ_OK ? attempts.status : attempts.failure(), software)) return;
    }
  }

  Status load(ThreadId thread, WordIndex word, Value& value) override {
    Member& self = members_[thread];
    coarse_hook(plugin_load_site, words_[word]);
    // The TM is handed a place on its own stack, where an access is no hook point.
    Value loaded = 0;
    const int result = self.probe.call(tm_.load, self.handle, words_[word], &loaded);
    value = loaded;
    return status_of(result);
  }

  Status store(ThreadId thread, WordIndex word, Value value) override {
    Member& self = members_[thread];
    coarse_hook(plugin_store_site, words_[word]);
    return status_of(self.probe.call(tm_.store, self.handle, words_[word], value));
  }

  void fork(ThreadId thread) override {
    if (tm_.fork != nullptr) members_[thread].probe.call(tm_.fork, members_[thread].handle);
  }

  Status join(ThreadId thread) override {
    Member& self = members_[thread];
    return tm_.join == nullptr ? Status::ok : status_of(self.probe.call(tm_.join, self.handle));
  }

  void read_final_memory(std::span<Value> values) override {
    attach(root_thread);
    for (WordIndex word = 0; word < values.size(); ++word) {
      FinalRead read(*this, word, values[word]);
      transact(root_thread, root_thread, read);
    }
  }

  WordIndex granule(WordIndex word) const override {
    if (tm_.lock_of == nullptr) return word;
    return static_cast<WordIndex>(std::ranges::find(locks_, locks_[word]) - locks_.begin());
  }

 private:
  static constexpr oracles::Path software = oracles::Path::software;

  struct alignas(64) Member {
    Probe probe;
    void* handle = nullptr;
    bool attached = false;
  };

  /// One transaction's way through the adapter's retry loop.
  struct Attempts {
    /// Why the attempt ended, given that it did not commit.
    Status failure() const { return status == Status::ok ? Status::validation : status; }

    /// A TM's own delay loop takes next to no steps. Without this, threads that the real machine would drive
    /// apart could abort each other until the run looked stuck.
    void back_off() {
      halt_at_hook(plugin_retry_site, Access::back_off, {}, window);
      window = std::min(2 * window, 16'384U);
    }

    PluginSubject& subject;
    Member& member;
    TransactionBody& body;
    /// Whether the body was entered since `run` was called, and how far it got last.
    bool entered = false;
    Status status = Status::conflict;
    /// It aborted for good. The adapter retries all the same, and gets an empty transaction to commit.
    bool given_up = false;
    std::uint32_t window = 32;
  };

  static Status status_of(int result) { return result == TMFUZZ_OK ? Status::ok : Status::conflict; }

  static int enter_body(void* context) {
    Probe::leave();
    Attempts& attempts = *static_cast<Attempts*>(context);
    const Status status = attempts.subject.run_body(attempts);
    attempts.member.probe.enter();
    if (status == Status::requested) attempts.subject.tm_.abort(attempts.member.handle);
    return status == Status::ok ? TMFUZZ_OK : TMFUZZ_ABORTED;
  }

  Status run_body(Attempts& attempts) {
    TransactionBody& body = attempts.body;
    if (attempts.entered && !attempts.given_up) {
      attempts.given_up = !body.end_attempt(attempts.failure(), software);
      if (!attempts.given_up) {
        body.begin_attempt();
        body.backdate_attempt();
      }
    }
    if (std::exchange(attempts.entered, true)) attempts.back_off();
    if (attempts.given_up) return Status::ok;
    // What stays if a barrier does not return.
    attempts.status = Status::conflict;
    attempts.status = body.run();
    if (attempts.status == Status::requested && tm_.abort == nullptr) attempts.status = Status::ok;
    if (attempts.status == Status::ok) {
      coarse_hook(plugin_commit_site, nullptr);
      body.begin_commit();
    }
    return attempts.status;
  }

  static void yield_to_ancestor(Attempts& attempts) {
    if (attempts.entered) {
      attempts.body.end_attempt(Status::doomed, software);
      attempts.body.begin_attempt();
    }
    attempts.body.end_attempt(Status::ancestor_doomed, software);
  }

  void create(Probe& probe) {
    instance_ = tm_.create == nullptr ? nullptr : probe.call(tm_.create, threads_);
    for (std::size_t word = 0; word < words_.size(); ++word) {
      words_[word] = tm_.allocate == nullptr ? new (memory_.at(word, layout_)) std::uint64_t{0}
                                             : probe.call(tm_.allocate, instance_, word);
      if (tm_.lock_of != nullptr) locks_[word] = probe.call(tm_.lock_of, instance_, words_[word]);
    }
  }

  void attach(ThreadId thread) {
    Member& self = members_[thread];
    self.attached = true;
    self.handle =
        tm_.start_thread == nullptr ? instance_ : self.probe.call(tm_.start_thread, instance_, thread);
  }

  void coarse_hook(Site& site, const void* address) const {
    if (!library_.instrumented()) pass_hook(site, Access::local, address, {});
  }

  Library& library_;
  std::size_t index_;
  tmfuzz_tm tm_{};
  void* instance_ = nullptr;
  ThreadId threads_ = 0;
  std::uint64_t layout_ = 0;
  SpreadWords memory_;
  std::vector<void*> words_;
  std::vector<std::uintptr_t> locks_;
  std::array<Member, max_threads> members_;
};

}  // namespace

Parameter layout_parameter() {
  return {"layout",    "words are 0: adjacent, 1: a cache line apart, 2: in pairs 32 MiB apart", 0, 0, 2,
          {0, 1, 1, 2}};
}

std::unique_ptr<Subject> make_plugin_subject(Library& library, std::size_t index) {
  return std::make_unique<PluginSubject>(library, index);
}

}  // namespace tmfuzz::detail
