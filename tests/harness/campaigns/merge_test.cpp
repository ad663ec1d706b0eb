#include <set>

#include <gmock/gmock.h>

#include "harness/campaigns/sandbox.hpp"
#include "tmfuzz/harness/campaigns/shard.hpp"

namespace tmfuzz::detail {
namespace {

using testing::HasSubstr;

using MergeCommand = Sandbox;

TEST(Shards, TakeEveryItemExactlyOnce) {
  for (const std::uint64_t count : {1, 2, 3, 7}) {
    for (const std::uint64_t items : {0, 1, 6, 7, 100}) {
      std::multiset<std::uint64_t> taken;
      for (Shard shard{0, count}; shard.index < count; ++shard.index) {
        for (std::uint64_t position = 0; position < shard.share_of(items); ++position)
          taken.insert(shard.item_at(position));
      }
      ASSERT_EQ(taken.size(), items);
      for (std::uint64_t item = 0; item < items; ++item) ASSERT_EQ(taken.count(item), 1);
    }
  }
}

TEST_F(MergeCommand, FourShardsEqualTheWhole) {
  const std::string command =
      "run --tm nestm --mutant no-ancestor-validation --shape tiny --keep-going --runs 1001 ";
  for (const char* shard : {"0/4 --out a", "1/4 --out b", "2/4 --out c", "3/4 --out d"})
    tmfuzz(command + "--shard " + shard);
  const Finished merged = tmfuzz("merge d b c a --out whole --json");
  EXPECT_EQ(merged.status, 1) << merged.err;
  EXPECT_EQ(results(merged), results(tmfuzz(command + "--json")));
  // As when a merge job is requeued.
  EXPECT_EQ(results(tmfuzz("merge a b c d --out whole --json")), results(merged));
}

TEST_F(MergeCommand, NamesWhatIsWrongWithTheShards) {
  for (const char* shard : {"0/3 --out a", "2/3 --out c", "1/3 --seed 9 --out seed", "1/2 --out half",
                            "1/3 --runs 60 --out more"})
    tmfuzz(std::string("run --tm nestm --runs 30 --shard ") + shard);
  for (const auto& [arguments, message] : std::vector<std::pair<std::string, std::string>>{
           {"a c --out whole", "shard 1/3 is missing"},
           {"c --out whole", "shards 0/3, 1/3 are missing"},
           {"a c a --out whole", "shard 0/3 is repeated: a and a"},
           {"a seed c --out whole", "--seed 9, not 1"},
           {"a half c --out whole", "--shard 1/2, not one of 3"},
           {"a more c --out whole", "--runs 60, not 30"},
           {"a . --out whole", "is no campaign"},
           {"a c --partial --out a", "a: holds another campaign"}}) {
    const Finished refused = tmfuzz("merge " + arguments);
    EXPECT_EQ(refused.status, 2) << arguments;
    EXPECT_THAT(refused.err, HasSubstr(message));
  }
  EXPECT_FALSE(exists(home / "whole"));
  const Finished partial = tmfuzz("merge a c --partial --out whole --json");
  EXPECT_EQ(partial.status, 3);
  EXPECT_EQ(partial.json()["runs"], 20);
  EXPECT_THAT(tmfuzz("run --resume --out whole").err, HasSubstr("holds a merged campaign"));
}

TEST_F(MergeCommand, NamesAnUnfinishedShard) {
  const pid_t process = start("run --tm nestm --time 1h --out killed");
  await_runs("killed", 0);
  kill(process, SIGKILL);
  finish(process);
  EXPECT_THAT(tmfuzz("merge killed --out whole").err, HasSubstr("shard 0/1 is unfinished: killed"));
}

}  // namespace
}  // namespace tmfuzz::detail
