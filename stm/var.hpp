#pragma once

#include <type_traits>

#include "tmfuzz/stm/detail/words.hpp"

namespace tmfuzz::stm {

template <class Algorithm>
class Transaction;

/// A shared value that only transactions can reach. It fills whole words, so it has no neighbours to disturb.
template <class T>
class Var {
  static_assert(std::is_trivially_copyable_v<T>, "a TM copies values as bytes: keep a pointer in the Var");

 public:
  Var() : Var(T{}) {}
  explicit Var(const T& initial) : words_(detail::to_words(initial)) {}
  Var(const Var&) = delete;
  Var& operator=(const Var&) = delete;

 private:
  template <class Algorithm>
  friend class Transaction;

  detail::Words<T> words_;
};

}  // namespace tmfuzz::stm
