#include "tmfuzz/stm/hybrid.hpp"
#include "tms/systems.hpp"
#include "workloads/run.hpp"

namespace tmfuzz::bench {

bool has_rtm() { return stm::has_hardware_transactions(); }

std::vector<System> hybrid_systems() {
  using enum System::Kind;
  namespace modelled = stm::modelled;
  return {
      {"tle", ours, run<stm::Tle>},
      {"hynorec", ours, run<stm::HyNOrec>},
      {"hytm1", ours, run<stm::HyTm1>},
      {"hytm2", ours, run<stm::HyTm2>},
      {"hytm-3path", ours, run<stm::HyTm3Path>},
      {"tle-model", model, run<modelled::Tle>},
      {"hynorec-model", model, run<modelled::HyNOrec>},
      {"hytm1-model", model, run<modelled::HyTm1>},
      {"hytm2-model", model, run<modelled::HyTm2>},
      {"hytm-3path-model", model, run<modelled::HyTm3Path>},
  };
}

}  // namespace tmfuzz::bench
