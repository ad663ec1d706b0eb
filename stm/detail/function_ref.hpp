#pragma once

#include <concepts>
#include <type_traits>

namespace tmfuzz::stm::detail {

/// Refers to a function object that outlives it, so that the retry loop is compiled once and not for each
/// body.
template <class... Arguments>
class FunctionRef {
 public:
  template <class Function>
    requires(!std::same_as<Function, FunctionRef>)
  FunctionRef(const Function& function)
      : function_(&function), call_([](const void* erased, Arguments... arguments) {
          (*static_cast<const Function*>(erased))(arguments...);
        }) {}

  void operator()(Arguments... arguments) const { call_(function_, arguments...); }

 private:
  const void* function_;
  void (*call_)(const void*, Arguments...);
};

}  // namespace tmfuzz::stm::detail
