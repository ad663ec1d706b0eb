#pragma once

#include <exception>
#include <stdexcept>

namespace tmfuzz::stm {

/// Thrown by `atomically` or `fork_join` when the body called `abort`.
class Aborted : public std::exception {
 public:
  const char* what() const noexcept override { return "the transaction called abort"; }
};

/// The program broke a rule of the library. The message says which.
class Misuse : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

}  // namespace tmfuzz::stm
