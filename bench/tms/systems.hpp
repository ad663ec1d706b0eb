#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "workloads/spec.hpp"

namespace tmfuzz::bench {

/// Something that runs the workloads.
struct System {
  enum class Kind : std::uint8_t {
    peer,
    ours,
    model,  ///< simulates hardware in software, so its speed says nothing about that hardware
  };

  std::string_view name;
  Kind kind;
  /// Operations per second.
  double (*run)(const Spec&);
  bool runs_nested_forms = false;
};

std::vector<System> nestm_systems();
std::vector<System> tl2_systems();
std::vector<System> hybrid_systems();
std::vector<System> orec_and_fantm_systems();

bool has_rtm();

double run_under_mutex(const Spec& spec);
double run_under_libitm(const Spec& spec);
/// With one thread libitm takes a lock and runs uninstrumented code. This keeps it on the STM that it uses
/// for more.
double run_under_libitm_stm(const Spec& spec);

/// Nanoseconds for a barrier in a transaction that has read so many words.
struct BarrierCost {
  double load = 0;
  double store = 0;
};
BarrierCost linked_barrier_cost(std::size_t reads);
BarrierCost hashed_barrier_cost(std::size_t reads);

}  // namespace tmfuzz::bench
