#include "tmfuzz/delay_injection/engine.hpp"

#include <stdexcept>

#include "tmfuzz/delay_injection/engines/fibers.hpp"
#include "tmfuzz/delay_injection/engines/lockstep.hpp"
#include "tmfuzz/delay_injection/engines/real_threads.hpp"
#include "tmfuzz/delay_injection/engines/scheduler.hpp"

namespace tmfuzz::detail {

std::unique_ptr<Engine> make_engine(EngineKind kind) {
  switch (kind) {
    case EngineKind::sim:
      return make_scheduler(make_fibers());
    case EngineKind::threads:
      return make_real_threads();
    case EngineKind::lockstep:
      return make_scheduler(make_lockstep());
  }
  throw std::invalid_argument("no such engine");
}

}  // namespace tmfuzz::detail
