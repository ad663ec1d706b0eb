#include "tmfuzz/stm/detail/write_buffer.hpp"

#include <cstdint>
#include <map>
#include <random>
#include <vector>

#include <gtest/gtest.h>

namespace tmfuzz::stm::detail {
namespace {

TEST(WriteBuffer, AgreesWithAMapAsItGrowsAndIsReused) {
  std::vector<std::uint64_t> memory(1000);
  std::mt19937 random(1);
  WriteBuffer<std::uint64_t> buffer;
  for (const unsigned writes : {3U, 900U, 17U, 0U, 40U}) {
    buffer.clear();
    std::map<const std::uint64_t*, std::uint64_t> expected;
    std::vector<const std::uint64_t*> order;
    for (unsigned value = 0; value < writes; ++value) {
      std::uint64_t* word = &memory[random() % memory.size()];
      buffer.put(word, value);
      if (expected.insert_or_assign(word, value).second) order.push_back(word);
    }

    EXPECT_EQ(buffer.empty(), writes == 0);
    for (const std::uint64_t& word : memory) {
      const auto* entry = buffer.find(&word);
      ASSERT_EQ(entry != nullptr, expected.contains(&word));
      if (entry == nullptr) continue;
      EXPECT_EQ(entry->value, expected[&word]);
    }
    std::vector<const std::uint64_t*> listed;
    for (const auto& entry : buffer) listed.push_back(entry.address);
    EXPECT_EQ(listed, order);
  }
}

}  // namespace
}  // namespace tmfuzz::stm::detail
