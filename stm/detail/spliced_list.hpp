#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

namespace tmfuzz::stm::detail {

/// An append-only linked list of blocks, which a child hands to its parent in constant time for each block.
template <class T>
class SplicedList {
  static constexpr std::size_t block_size = 61;

  struct Block {
    Block* next = nullptr;
    Block* previous = nullptr;
    /// Past the last entry. Set only when another block follows; until then the list's cursor tells.
    const T* end = nullptr;
    std::array<T, block_size> items;
  };

 public:
  /// The entries that a list had at one time. It stays valid after they were spliced into a list that others
  /// extend, because it never follows the link out of its last block; but only until the next `push`.
  class Run {
   public:
    Run(const Block* first, const Block* last, const T* end) : first_(first), last_(last), end_(end) {}

    /// Visits oldest first, until `test` returns true.
    template <class Test>
    bool any_of(Test test) const {
      for (const Block* block = first_; block != nullptr; block = block == last_ ? nullptr : block->next) {
        for (const T *entry = block->items.data(), *end = end_of(block); entry != end; ++entry) {
          if (test(*entry)) return true;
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
        for (const T* entry = end_of(block); entry != block->items.data();) visit(*--entry);
        if (block == first_) break;
      }
    }

   private:
    const T* end_of(const Block* block) const { return block == last_ ? end_ : block->end; }

    const Block* first_;
    const Block* last_;
    const T* end_;
  };

  SplicedList() = default;
  SplicedList(const SplicedList&) = delete;
  SplicedList& operator=(const SplicedList&) = delete;
  ~SplicedList() {
    clear();
    while (spare_ != nullptr) delete pop_spare();
  }

  bool empty() const { return head_ == nullptr; }
  Run all() const { return {head_, tail_, cursor_}; }

  /// After this the next `push` cannot throw.
  void make_room() {
    if (full() && spare_ == nullptr) [[unlikely]] {
      spare_ = new Block;
    }
  }

  [[gnu::always_inline]] void push(const T& entry) {
    if (full()) [[unlikely]] {
      grow();
    }
    *cursor_++ = entry;
  }

  void clear() {
    if (empty()) return;
    tail_->next = spare_;
    spare_ = head_;
    forget_blocks();
  }

  /// Moves all entries of `child` to the end. The child gets spare blocks in exchange: without that, blocks
  /// would pile up at the top of the tree while the leaves allocate for ever.
  void splice(SplicedList& child) {
    if (child.empty()) return;
    // A block for each of a million small children would be mostly empty.
    if (child.head_ == child.tail_ && child.cursor_ - child.head_->items.data() <= limit_ - cursor_) {
      cursor_ = std::copy(child.head_->items.data(), child.cursor_, cursor_);
      return child.clear();
    }
    for (const Block* given = child.head_; given != nullptr && spare_ != nullptr; given = given->next) {
      Block* block = pop_spare();
      block->next = child.spare_;
      child.spare_ = block;
    }
    link(child.head_, child.tail_, child.cursor_);
    child.forget_blocks();
  }

 private:
  bool full() const { return cursor_ == limit_; }

  void forget_blocks() {
    head_ = tail_ = nullptr;
    cursor_ = limit_ = nullptr;
  }

  Block* pop_spare() {
    Block* block = spare_;
    spare_ = block->next;
    return block;
  }

  void link(Block* first, Block* last, T* cursor) {
    first->previous = tail_;
    if (!empty()) tail_->end = cursor_;
    (empty() ? head_ : tail_->next) = first;
    tail_ = last;
    cursor_ = cursor;
    limit_ = last->items.data() + block_size;
  }

  [[gnu::noinline]] void grow() {
    Block* block = spare_ == nullptr ? new Block : pop_spare();
    block->next = nullptr;
    link(block, block, block->items.data());
  }

  /// The free part of the last block.
  T* cursor_ = nullptr;
  T* limit_ = nullptr;
  Block* head_ = nullptr;
  Block* tail_ = nullptr;
  Block* spare_ = nullptr;
};

}  // namespace tmfuzz::stm::detail
