#include "tmfuzz/stm/stamp/thread.hpp"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <cstring>

#include "tmfuzz/stm/detail/words.hpp"
#include "tmfuzz/stm/options.hpp"

namespace {

using tmfuzz::stm::detail::word_size;
using tmfuzz::stm::detail::stamp::all_bytes;

static_assert(std::endian::native == std::endian::little, "parts of words are found by shifting");

std::size_t offset_in_word(const std::byte* address) {
  return reinterpret_cast<std::uintptr_t>(address) % word_size;
}
std::uint64_t first_bytes(std::size_t count) { return all_bytes >> (8 * (word_size - count)); }
void free_stamp_block(void* memory) { std::free(memory); }

}  // namespace

void TmfuzzStampThread::begin(std::uintptr_t stack_top) {
  if (depth_++ > 0) return;
  stack_top_ = stack_top;
  written_.clear();
  tmfuzz::stm::detail::stamp::written_bytes = &written_;
  if (!retrying_) open_transaction();
  retrying_ = false;
  epochs_.enter(epochs_.presence(slot_));
  for (Status status = begin_attempt(); status != Status::ok; status = begin_attempt()) back_off(status);
}

void TmfuzzStampThread::end() {
  if (--depth_ > 0) return;
  check(commit());
  Epochs::leave(epochs_.presence(slot_));
  locals_.clear();
  if (!allocations_.empty()) collect_garbage();
}

void TmfuzzStampThread::restart() {
  abort();
  retry(Status::requested);
}

auto TmfuzzStampThread::read(const std::byte* address, std::size_t size) -> Word {
  Word bits = 0;
  if (is_private(address)) [[unlikely]] {
    std::memcpy(&bits, address, size);
    return bits;
  }
  const std::size_t offset = offset_in_word(address);
  check(load(reinterpret_cast<const Word*>(address - offset), bits));
  bits >>= 8 * offset;
  if (const std::size_t taken = word_size - offset; taken < size) [[unlikely]] {
    bits |= read(address + taken, size - taken) << (8 * taken);
  }
  return bits;
}

void TmfuzzStampThread::write(std::byte* address, std::size_t size, Word bits) {
  if (is_private(address)) [[unlikely]] {
    std::memcpy(address, &bits, size);
    return;
  }
  const std::size_t offset = offset_in_word(address);
  const std::size_t taken = std::min(size, word_size - offset);
  const Word mask = first_bytes(taken) << (8 * offset);
  Word* const word = reinterpret_cast<Word*>(address - offset);
  Word old = 0;
  if (mask != all_bytes) check(load(word, old));
  written_.add(word, mask);
  check(store(word, (old & ~mask) | ((bits << (8 * offset)) & mask)));
  if (taken < size) write(address + taken, size - taken, bits >> (8 * taken));
}

void TmfuzzStampThread::save_local(std::byte* address, std::size_t size) {
  if (is_private(address)) return;
  locals_.push_back({address, size, 0});
  std::memcpy(&locals_.back().bits, address, size);
}

void* TmfuzzStampThread::allocate(std::size_t size) {
  void* memory = std::malloc(size);
  if (memory != nullptr && in_transaction()) allocations_.allocated({memory, size, free_stamp_block});
  return memory;
}

void TmfuzzStampThread::free(void* memory) {
  if (memory == nullptr) return;
  allocations_.freed({memory, 0, free_stamp_block});
  if (!in_transaction()) collect_garbage();
}

/// Outside a transaction everything is. Inside, the frames that will have ended by its commit or its restart
/// are: a log that pointed into them would overwrite the frames of the TM itself.
[[gnu::always_inline]] inline bool TmfuzzStampThread::is_private(const std::byte* address) const {
  const auto frame = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  return !in_transaction() || reinterpret_cast<std::uintptr_t>(address) - frame < stack_top_ - frame;
}

inline void TmfuzzStampThread::check(Status status) {
  if (status != Status::ok) [[unlikely]] {
    retry(status);
  }
}

void TmfuzzStampThread::retry(Status cause) {
  for (; !locals_.empty(); locals_.pop_back()) {
    std::memcpy(locals_.back().address, &locals_.back().bits, locals_.back().size);
  }
  allocations_.abort();
  Epochs::leave(epochs_.presence(slot_));
  back_off(cause);
  depth_ = 0;
  retrying_ = true;
  std::longjmp(checkpoint_, 1);
}

void TmfuzzStampThread::collect_garbage() {
  allocations_.commit(garbage_);
  garbage_.collect(epochs_, tmfuzz::stm::Options{}.garbage_limit);
}
