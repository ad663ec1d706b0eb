#pragma once

#include <csetjmp>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "tmfuzz/stm/detail/allocation_log.hpp"
#include "tmfuzz/stm/detail/barriers.hpp"
#include "tmfuzz/stm/detail/reclamation.hpp"
#include "tmfuzz/stm/stamp/narrow.hpp"

/// A STAMP thread: all that does not depend on the algorithm. A restart is a `longjmp`, so no member keeps an
/// object with a destructor on its stack while it calls a barrier.
struct TmfuzzStampThread {
 public:
  using Status = tmfuzz::stm::detail::Status;
  using Epochs = tmfuzz::stm::detail::Epochs;
  using Word = std::uint64_t;

  TmfuzzStampThread(Epochs& epochs, std::size_t slot) : epochs_(epochs), slot_(slot) {}
  TmfuzzStampThread(const TmfuzzStampThread&) = delete;
  TmfuzzStampThread& operator=(const TmfuzzStampThread&) = delete;
  virtual ~TmfuzzStampThread() = default;

  std::size_t slot() const { return slot_; }
  bool in_transaction() const { return depth_ > 0; }

  /// An inner transaction is flattened, so nobody jumps to its checkpoint.
  std::jmp_buf* checkpoint() { return in_transaction() ? &unused_checkpoint_ : &checkpoint_; }

  /// The stack below `stack_top` belongs to functions that the transaction calls.
  void begin(std::uintptr_t stack_top);
  void end();
  [[noreturn]] void restart();
  Word read(const std::byte* address, std::size_t size);
  void write(std::byte* address, std::size_t size, Word bits);
  void save_local(std::byte* address, std::size_t size);
  void* allocate(std::size_t size);
  void free(void* memory);

 private:
  struct SavedLocal {
    std::byte* address;
    std::size_t size;
    Word bits;
  };

  virtual void open_transaction() = 0;
  virtual Status begin_attempt() = 0;
  virtual Status load(const Word* word, Word& value) = 0;
  virtual Status store(Word* word, Word value) = 0;
  virtual Status commit() = 0;
  virtual void abort() = 0;
  virtual void back_off(Status cause) = 0;

  bool is_private(const std::byte* address) const;
  void check(Status status);
  [[noreturn]] void retry(Status cause);
  void collect_garbage();

  Epochs& epochs_;
  std::size_t slot_;
  unsigned depth_ = 0;
  bool retrying_ = false;
  std::uintptr_t stack_top_ = 0;
  tmfuzz::stm::detail::stamp::WrittenBytes written_;
  std::vector<SavedLocal> locals_;
  tmfuzz::stm::detail::AllocationLog allocations_;
  tmfuzz::stm::detail::Garbage garbage_;
  std::jmp_buf checkpoint_{};
  std::jmp_buf unused_checkpoint_{};
};
