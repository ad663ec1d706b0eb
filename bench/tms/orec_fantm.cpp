#include "tmfuzz/stm/fantm.hpp"
#include "tmfuzz/stm/orec.hpp"
#include "tms/systems.hpp"
#include "workloads/run.hpp"

namespace tmfuzz::bench {

std::vector<System> orec_and_fantm_systems() {
  using enum System::Kind;
  return {
      {"orec-blocking", ours, run<stm::OrecBlocking>},
      {"orec-nonblocking", ours, run<stm::OrecNonblocking>},
      {"fantm-model", model, run<stm::FaNtm, true>, true},
  };
}

}  // namespace tmfuzz::bench
