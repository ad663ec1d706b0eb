#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "tmfuzz/stm/fantm/config.hpp"

namespace tmfuzz::stm::detail::fantm {

/// A cache line, and the bits that stand for it in a signature.
struct Line {
  /// Only the low bits of `line_number` are hashed, as the others differ from process to process.
  Line(std::uintptr_t line_number, const Config& config) : number(line_number) {
    std::uint64_t hash = (number & (0xfffffU >> config.line_bits)) + 1;
    for (int round = 0; round < 2; ++round) {
      hash *= 0x9e3779b97f4a7c15;
      hash ^= hash >> 32;
    }
    const std::uint32_t mask = (std::uint32_t{1} << config.signature_bits) - 1;
    for (unsigned index = 0; index < max_hashes; ++index) {
      bits[index] = index < config.hashes ? static_cast<std::uint32_t>(hash >> (16 * index)) & mask : bits[0];
    }
  }

  std::uintptr_t number;
  std::array<std::uint32_t, max_hashes> bits{};
};

/// A Bloom filter of lines, in storage that it does not own.
class Signature {
 public:
  static std::size_t words_for(const Config& config) {
    return ((std::size_t{1} << config.signature_bits) + 63) / 64;
  }

  Signature() = default;
  explicit Signature(std::span<std::uint64_t> zeroed) : words_(zeroed) {}

  void insert(const Line& line) {
    for (const std::uint32_t bit : line.bits) words_[bit / 64] |= mask_of(bit);
    residues_ |= mask_of(line.number);
  }

  bool may_contain(const Line& line) const {
    return std::ranges::all_of(line.bits,
                               [&](std::uint32_t bit) { return (words_[bit / 64] & mask_of(bit)) != 0; });
  }

  /// Tells some false positives from true ones, for the coverage report. No decision depends on it.
  bool surely_lacks(const Line& line) const { return (residues_ & mask_of(line.number)) == 0; }

  void merge(const Signature& other) {
    if (other.residues_ == 0) return;
    for (std::size_t index = 0; index < words_.size(); ++index) words_[index] |= other.words_[index];
    residues_ |= other.residues_;
  }

  void clear() {
    if (residues_ != 0) std::ranges::fill(words_, 0);
    residues_ = 0;
  }

 private:
  static std::uint64_t mask_of(std::uint64_t number) { return std::uint64_t{1} << (number % 64); }

  std::span<std::uint64_t> words_;
  /// The inserted line numbers modulo 64.
  std::uint64_t residues_ = 0;
};

}  // namespace tmfuzz::stm::detail::fantm
