#include "tmfuzz/stm/detail/spliced_list.hpp"

#include <numeric>
#include <set>
#include <vector>

#include <gtest/gtest.h>

#include "tmfuzz/stm/detail/address_set.hpp"

namespace tmfuzz::stm::detail {
namespace {

void push_range(SplicedList<int>& list, int first, int end) {
  for (int entry = first; entry < end; ++entry) list.push(entry);
}

std::vector<int> entries_of(SplicedList<int>::Run run) {
  std::vector<int> forward;
  std::vector<int> backward;
  run.oldest_first([&](int entry) { forward.push_back(entry); });
  run.newest_first([&](int entry) { backward.insert(backward.begin(), entry); });
  EXPECT_EQ(forward, backward);
  return forward;
}

std::vector<int> counting(int first, int end) {
  std::vector<int> numbers(end - first);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

TEST(SplicedList, AChildStillWalksOnlyItsOwnEntriesAfterSiblingsExtendTheList) {
  SplicedList<int> parent;
  SplicedList<int> child;
  SplicedList<int> sibling;
  push_range(parent, 0, 70);
  push_range(child, 70, 200);
  push_range(sibling, 200, 203);
  const auto own = child.all();
  parent.splice(child);
  parent.splice(sibling);

  EXPECT_TRUE(child.empty());
  EXPECT_EQ(entries_of(own), counting(70, 200));
  EXPECT_EQ(entries_of(parent.all()), counting(0, 203));
}

TEST(SplicedList, SmallChildrenShareABlock) {
  SplicedList<int> parent;
  SplicedList<int> child;
  for (int entry = 0; entry < 10; ++entry) {
    child.push(entry);
    const auto own = child.all();
    parent.splice(child);
    ASSERT_EQ(entries_of(own), std::vector{entry});
  }
  std::vector<const int*> places;
  parent.all().oldest_first([&](const int& entry) { places.push_back(&entry); });
  ASSERT_EQ(entries_of(parent.all()), counting(0, 10));
  EXPECT_EQ(places.back(), places.front() + 9);
}

TEST(SplicedList, BlocksFlowBackToTheChildren) {
  SplicedList<int> parent;
  SplicedList<int> child;
  std::set<const int*> places;
  for (int round = 0; round < 100; ++round) {
    child.push(round);
    parent.splice(child);
    parent.all().oldest_first([&](const int& entry) { places.insert(&entry); });
    parent.clear();
  }
  EXPECT_LE(places.size(), 2);
}

TEST(AddressSet, KeepsItsMembersWhileItGrowsAndNoneAfterClear) {
  const std::vector<char> things(2000);
  AddressSet set;
  for (std::size_t index = 0; index < things.size(); index += 2) EXPECT_TRUE(set.insert(&things[index]));
  EXPECT_FALSE(set.insert(things.data()));
  for (std::size_t index = 0; index < things.size(); ++index)
    ASSERT_EQ(set.contains(&things[index]), index % 2 == 0);
  set.clear();
  EXPECT_TRUE(set.insert(&things[2]));
  EXPECT_FALSE(set.contains(things.data()));
}

}  // namespace
}  // namespace tmfuzz::stm::detail
