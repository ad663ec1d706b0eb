#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace tmfuzz::stm::detail {

/// An append-only linked list of blocks, which a child hands to its parent without copying an entry.
template <class T>
class SplicedList {
  static constexpr std::size_t block_size = 61;

  struct Block {
    std::span<const T> entries() const { return {items.data(), count}; }

    Block* next = nullptr;
    Block* previous = nullptr;
    std::size_t count = 0;
    std::array<T, block_size> items;
  };

 public:
  /// The entries that a list had at one time. It stays valid after they were spliced into a list that others
  /// extend, because it never follows the link out of its last block.
  class Run {
   public:
    Run(const Block* first, const Block* last) : first_(first), last_(last) {}

    /// Visits oldest first, until `test` returns true.
    template <class Test>
    bool any_of(Test test) const {
      for (const Block* block = first_; block != nullptr; block = block == last_ ? nullptr : block->next) {
        for (const T& entry : block->entries()) {
          if (test(entry)) return true;
        }
      }
      return false;
    }

    template <class Visit>
    void oldest_first(Visit visit) const {
      any_of([&](const T& entry) {
        visit(entry);
        return false;
      });
    }

    template <class Visit>
    void newest_first(Visit visit) const {
      for (const Block* block = last_; block != nullptr; block = block->previous) {
        for (std::size_t index = block->count; index > 0; --index) visit(block->items[index - 1]);
        if (block == first_) break;
      }
    }

   private:
    const Block* first_;
    const Block* last_;
  };

  SplicedList() = default;
  SplicedList(const SplicedList&) = delete;
  SplicedList& operator=(const SplicedList&) = delete;
  ~SplicedList() {
    clear();
    while (spare_ != nullptr) delete pop_spare();
  }

  bool empty() const { return head_ == nullptr; }
  Run all() const { return {head_, tail_}; }

  /// After this the next `push` cannot throw.
  void make_room() {
    if (spare_ == nullptr && full()) spare_ = new Block;
  }

  void push(const T& entry) {
    if (full()) [[unlikely]] {
      grow();
    }
    tail_->items[tail_->count++] = entry;
  }

  void clear() {
    if (empty()) return;
    tail_->next = spare_;
    spare_ = head_;
    head_ = tail_ = nullptr;
  }

  /// Moves all entries of `child` to the end. The child gets spare blocks in exchange: without that, blocks
  /// would pile up at the top of the tree while the leaves allocate for ever.
  void splice(SplicedList& child) {
    if (child.empty()) return;
    for (const Block* given = child.head_; given != nullptr && spare_ != nullptr; given = given->next) {
      Block* block = pop_spare();
      block->next = child.spare_;
      child.spare_ = block;
    }
    link(child.head_, child.tail_);
    child.head_ = child.tail_ = nullptr;
  }

 private:
  bool full() const { return tail_ == nullptr || tail_->count == block_size; }

  Block* pop_spare() {
    Block* block = spare_;
    spare_ = block->next;
    return block;
  }

  void link(Block* first, Block* last) {
    first->previous = tail_;
    (empty() ? head_ : tail_->next) = first;
    tail_ = last;
  }

  void grow() {
    Block* block = spare_ == nullptr ? new Block : pop_spare();
    block->next = nullptr;
    block->count = 0;
    link(block, block);
  }

  Block* head_ = nullptr;
  Block* tail_ = nullptr;
  Block* spare_ = nullptr;
};

}  // namespace tmfuzz::stm::detail
