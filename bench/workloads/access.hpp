#pragma once

// The workloads reach shared memory through an `Access`: a library `Transaction`, or `Plain` under a peer.

#include <cstdint>
#include <stdexcept>

namespace tmfuzz::bench {

using Word = std::uint64_t;

/// Ordinary loads and stores, for a mutex to guard or a compiler to instrument.
struct Plain {
  template <class T>
  [[gnu::always_inline]] T read(const T& word) const {
    return word;
  }
  template <class T, class Value>
  [[gnu::always_inline]] void write(T& word, Value value) const {
    word = value;
  }
  template <class T, class... Arguments>
  [[gnu::always_inline]] T* create(Arguments... arguments) const {
    return new T(arguments...);
  }
  template <class T>
  [[gnu::always_inline]] void destroy(T* object) const {
    delete object;
  }
};

inline void require(bool holds, const char* invariant) {
  if (!holds) throw std::logic_error(invariant);
}

}  // namespace tmfuzz::bench
