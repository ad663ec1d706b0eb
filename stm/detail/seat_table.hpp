#pragma once

#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <thread>
#include <vector>

namespace tmfuzz::stm::detail {

/// Lends numbered seats to threads, and lets a thread find its own again without thread-local storage.
class SeatTable {
 public:
  static constexpr std::size_t none = SIZE_MAX;

  explicit SeatTable(std::size_t count) : seats_(count) {}

  /// Relaxed: only the calling thread ever writes its own name.
  bool is_mine(std::size_t seat) const { return seats_[seat].owner.load(std::memory_order::relaxed) == me(); }

  /// The calling thread's seat, or `none`.
  std::size_t find() const {
    const std::size_t first = home();
    if (is_mine(first)) return first;
    // Relaxed: if the calling thread sits elsewhere, it made the count positive itself.
    if (seats_[first].displaced.load(std::memory_order::relaxed) == 0) return none;
    for (std::size_t seat = after(first); seat != first; seat = after(seat)) {
      if (is_mine(seat)) return seat;
    }
    return none;
  }

  /// A seat for a thread that has none, or `none` if all are taken.
  std::size_t try_claim() {
    const std::size_t first = home();
    std::size_t seat = first;
    do {
      std::uintptr_t owner = seats_[seat].owner.load(std::memory_order::relaxed);
      if (owner == nobody && seats_[seat].owner.compare_exchange_strong(owner, me())) {
        if (seat != first) ++seats_[first].displaced;
        return seat;
      }
      seat = after(seat);
    } while (seat != first);
    return none;
  }

  void release(std::size_t seat) {
    if (seat != home()) --seats_[home()].displaced;
    // Pairs with the exchange in `try_claim`.
    seats_[seat].owner.store(nobody, std::memory_order::release);
  }

 private:
  static constexpr std::uintptr_t nobody = 0;

  struct alignas(64) Seat {
    std::atomic<std::uintptr_t> owner{nobody};
    /// How many threads have their home here and their seat elsewhere.
    std::atomic<std::size_t> displaced{0};
  };

  static std::uintptr_t me() { return std::bit_cast<std::uintptr_t>(std::this_thread::get_id()); }
  std::size_t home() const {
    return (((me() * std::uint64_t{0x9e3779b97f4a7c15}) >> 32) * seats_.size()) >> 32;
  }
  std::size_t after(std::size_t seat) const { return seat + 1 == seats_.size() ? 0 : seat + 1; }

  std::vector<Seat> seats_;
};

}  // namespace tmfuzz::stm::detail
