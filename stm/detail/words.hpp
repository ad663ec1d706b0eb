#pragma once

// Values as the whole words that a TM deals in.

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

namespace tmfuzz::stm::detail {

inline constexpr std::size_t word_size = sizeof(std::uint64_t);

template <class T>
inline constexpr std::size_t size_of = sizeof(T);  // NOLINT(bugprone-sizeof-expression): T may be a pointer

template <class T>
using Words = std::array<std::uint64_t, (size_of<T> + word_size - 1) / word_size>;

/// An object that shares no word with another.
template <class T>
concept WholeWords = std::is_trivially_copyable_v<T> && alignof(T) >= word_size;

template <class T>
Words<T> to_words(const T& value) {
  Words<T> words{};
  std::memcpy(words.data(), static_cast<const void*>(&value), size_of<T>);
  return words;
}

template <class T>
T from_words(const Words<T>& words) {
  std::array<std::byte, size_of<T>> bytes;
  std::memcpy(bytes.data(), words.data(), size_of<T>);
  return std::bit_cast<T>(bytes);
}

}  // namespace tmfuzz::stm::detail
