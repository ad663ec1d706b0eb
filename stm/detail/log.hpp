#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace tmfuzz::stm::detail {

/// A growing array for barriers. `std::vector::push_back` brings its reallocation along, which makes a
/// barrier too large to be inlined; here that is out of line.
template <class Entry>
class Log {
 public:
  Log() = default;
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;

  bool empty() const { return end_ == begin(); }
  std::size_t size() const { return static_cast<std::size_t>(end_ - begin()); }
  Entry* begin() { return room_.data(); }
  Entry* end() { return end_; }
  const Entry* begin() const { return room_.data(); }
  const Entry* end() const { return end_; }
  Entry& operator[](std::size_t index) { return room_[index]; }

  [[gnu::always_inline]] void push(Entry entry) {
    if (end_ == room_.data() + room_.size()) [[unlikely]] {
      grow(size() + 1);
    }
    *end_++ = entry;
  }

  Entry pop() { return *--end_; }
  void clear() { end_ = begin(); }

  /// After this, `push` cannot throw until there are so many entries.
  void reserve(std::size_t count) {
    if (count > room_.size()) [[unlikely]] {
      grow(count);
    }
  }

 private:
  [[gnu::noinline, gnu::cold]] void grow(std::size_t count) {
    const std::size_t used = size();
    room_.resize(std::max<std::size_t>(2 * count, 64));
    end_ = begin() + used;
  }

  std::vector<Entry> room_;
  Entry* end_ = nullptr;
};

}  // namespace tmfuzz::stm::detail
