#include <tmfuzz/stm/nestm.hpp>

int main() {
  tmfuzz::stm::NesTm tm;
  tmfuzz::stm::Var<int> counter(41);
  tm.atomically([&](auto& tx) { tx.write(counter, tx.read(counter) + 1); });
  return tm.atomically([&](auto& tx) { return tx.read(counter); }) == 42 ? 0 : 1;
}
