#include "tmfuzz/stm/tl2.hpp"

#include "tms/systems.hpp"
#include "workloads/run.hpp"

namespace tmfuzz::bench {

std::vector<System> tl2_systems() {
  using enum System::Kind;
  return {
      {"tl2", ours, run<stm::Tl2>},
      {"tl2-eager", ours, run<stm::Tl2Eager>},
  };
}

}  // namespace tmfuzz::bench
