#include <gmock/gmock.h>
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include "harness/campaigns/sandbox.hpp"
#include "tmfuzz/delay_injection/random.hpp"
#include "tmfuzz/harness/campaigns/campaign_json.hpp"
#include "tmfuzz/harness/campaigns/search.hpp"

namespace tmfuzz::detail {
namespace {

using testing::HasSubstr;

using RunCommand = Sandbox;

/// Fails often, and in a way that is quick to shrink.
const std::string failing_run = "run --tm nestm --mutant no-ancestor-validation --shape tiny --json ";

TEST_F(RunCommand, TheDigestIsTheSumOfTheHashesOfTheRuns) {
  Search search({.tms = {"nestm", "nestm-hash"}, .seed = 7});
  std::uint64_t digest = 0;
  std::uint64_t commits = 0;
  for (std::uint64_t run = 0; run < 300; ++run) {
    search.run(run);
    digest += hash_of(search.runner().history());
    for (const oracles::Attempt& attempt : search.runner().history().attempts)
      commits += run % 2 == 0 && attempt.status == oracles::AttemptStatus::committed ? 1 : 0;
  }
  const Finished finished = tmfuzz("run --tm nestm,nestm-hash --seed 7 --runs 300 --jobs 3 --json");
  EXPECT_EQ(finished.status, 0);
  EXPECT_EQ(finished.json()["runs"], 300);
  EXPECT_EQ(finished.json()["digest"], digest_text(digest));
  EXPECT_EQ(finished.json()["targets"][0]["paths"]["software"]["commits"], commits);
}

TEST_F(RunCommand, StopsAtTheLowestFailingRunWithAnyNumberOfJobs) {
  const Finished alone = tmfuzz(failing_run);
  ASSERT_EQ(alone.status, 1) << alone.err;
  const nlohmann::json failure = alone.json()["failures"][0];
  EXPECT_EQ(alone.json()["violations"], 1);
  EXPECT_EQ(alone.json()["runs"], failure["run"].get<int>() + 1);
  EXPECT_THAT(alone.err, HasSubstr("shrunk from"));
  EXPECT_EQ(results(tmfuzz(failing_run + "--jobs 4")), results(alone));
  for (const char* key : {"file", "original"})
    EXPECT_EQ(tmfuzz("replay " + failure[key].get<std::string>()).status, 1);
  EXPECT_THAT(read_file(home / "out/run-1/junit.xml"), HasSubstr("<failure message="));
}

TEST_F(RunCommand, PlainRunsAtOnceGetFoldersOfTheirOwn) {
  const pid_t one = start(failing_run);
  const Finished other = tmfuzz(failing_run);
  const Finished first = finish(one);
  EXPECT_NE(first.json()["out"], other.json()["out"]);
  EXPECT_EQ(results(first), results(other));
}

TEST_F(RunCommand, KindsThatShrinkToTheSameCaseAreOneFailure) {
  const Finished finished = tmfuzz(failing_run + "--keep-going --runs 1000 --out many");
  const nlohmann::json failures = finished.json()["failures"];
  EXPECT_LT(failures.size(), stored("many")["failures"].size());
  int violations = 0;
  for (const nlohmann::json& failure : failures) violations += failure["count"].get<int>();
  EXPECT_EQ(finished.json()["violations"], violations);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(home / "many/failures"), {}), failures.size());
}

TEST_F(RunCommand, KillsAndResumesChangeNothing) {
  const std::string command = failing_run + "--keep-going --runs 4000 ";
  const Finished undisturbed = tmfuzz(command + "--out calm");
  ASSERT_GT(undisturbed.json()["violations"], undisturbed.json()["failures"].size());
  Random random(5);
  for (int round = 0; round < 6; ++round) {
    const pid_t process = start(command + "--out killed --resume --jobs 2");
    std::this_thread::sleep_for(std::chrono::milliseconds(random.below(80)));
    kill(process, SIGKILL);
    finish(process);
  }
  EXPECT_EQ(results(tmfuzz(command + "--out killed --resume")), results(undisturbed));
}

TEST_F(RunCommand, ASignalStopsItWithASummaryAndResumingNeedsNoSettings) {
  for (const int signal : {SIGINT, SIGTERM}) {
    const std::string out = "signal" + std::to_string(signal);
    const pid_t process = start("run --tm nestm --seed 3 --time 1h --json --out " + out);
    await_runs(out, 1);
    kill(process, signal);
    const Finished stopped = finish(process);
    EXPECT_EQ(stopped.status, 0);
    EXPECT_EQ(stopped.json()["status"], "interrupted");
    EXPECT_THAT(read_file(home / out / "junit.xml"), HasSubstr(R"(<error message="interrupted")"));

    const std::string runs = " --json --runs " + std::to_string(stopped.json()["runs"].get<int>() + 50);
    EXPECT_EQ(results(tmfuzz("run --resume --out " + (out + runs))),
              results(tmfuzz("run --tm nestm --seed 3" + runs)));
  }
}

TEST_F(RunCommand, EndsWhenItsTimeIsUp) {
  const Finished finished = tmfuzz("run --tm nestm --time 0.05s --coverage --json");
  EXPECT_EQ(finished.json()["status"], "finished");
  EXPECT_GE(finished.json()["seconds"], 0.05);
  EXPECT_GT(finished.json()["runs"], 0);
}

TEST_F(RunCommand, NamesWhatItNeverReached) {
  const Finished flat = tmfuzz("run --tm nestm --shape flat --runs 200 --coverage --json");
  const nlohmann::json target = flat.json()["targets"][0];
  EXPECT_THAT(target["unreached_sites"].dump(), HasSubstr("commit.merge"));
  EXPECT_THAT(target["unreached_causes"].dump(), HasSubstr("doomed"));
  EXPECT_GT(target["sites"]["load.value"], 0);
  EXPECT_THAT(flat.err.substr(flat.err.find("sites never reached")), HasSubstr("commit.merge"));
}

TEST_F(RunCommand, RefusesAFolderInUse) {
  const pid_t first = start("run --tm nestm --time 1h --out busy");
  await_runs("busy", 0);
  const Finished second = tmfuzz("run --tm nestm --time 1h --out busy --resume");
  kill(first, SIGKILL);
  finish(first);
  EXPECT_EQ(second.status, 2);
  EXPECT_THAT(second.err, HasSubstr("busy: is in use by another campaign (process " + std::to_string(first)));
}

TEST_F(RunCommand, RefusesByNameAndLeavesTheFolderAsItWas) {
  ASSERT_EQ(tmfuzz("run --tm nestm --runs 20 --out old").status, 0);
  const nlohmann::json before = stored("old");
  for (const auto& [arguments, message] : std::vector<std::pair<std::string, std::string>>{
           {"--tm nestm", "old: already holds this campaign"},
           {"--tm nestm-hash", "old: holds another campaign, with --tm nestm, not nestm-hash"},
           {"--tm nestm --seed 2 --resume", "--seed 1, not 2"},
           {"--tm nestm --shard 1/2 --resume", "--shard 0/1, not 1/2"},
           {"--resume --runs 5", "already past --runs 5"},
           {"--shard 4/4", "from 0 to 3"},
           {"--shard 4", "expected I/N"},
           {"--jobs 0", "--jobs"},
           {"--shape papr14", "did you mean \"paper14\""}}) {
    const Finished refused = tmfuzz("run --out old " + arguments);
    EXPECT_EQ(refused.status, 2) << arguments;
    EXPECT_THAT(refused.err, HasSubstr(message));
  }
  EXPECT_EQ(stored("old"), before);
}

TEST_F(RunCommand, AFullDiskIsNamedAndCorruptsNothing) {
  const std::string command = failing_run + "--out full --resume";
  const Finished refused = tmfuzz(command, [] {
    // Room for a campaign without results, but not for a case.
    const rlimit limit{1000, 1000};
    setrlimit(RLIMIT_FSIZE, &limit);
  });
  EXPECT_EQ(refused.status, 3);
  EXPECT_THAT(refused.err, HasSubstr("cannot write: File too large"));
  EXPECT_EQ(stored("full")["runs"], 0);
  EXPECT_EQ(results(tmfuzz(command)), results(tmfuzz(failing_run)));
}

TEST_F(RunCommand, AReadOnlyFolderIsNamed) {
  if (geteuid() == 0 && prctl(PR_CAPBSET_READ, CAP_SETPCAP) != 1) GTEST_SKIP() << "root can write anywhere";
  create_directory(home / "frozen");
  permissions(home / "frozen", std::filesystem::perms(0555));
  const Finished refused =
      tmfuzz("run --runs 1 --out frozen", [] { prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE); });
  EXPECT_EQ(refused.status, 3);
  EXPECT_THAT(refused.err, HasSubstr("frozen: cannot write: Permission denied"));
}

TEST_F(RunCommand, ACrashLeavesASmallCaseThatReplays) {
  const Finished finished =
      tmfuzz("run --tm nestm-hash --mutant doom-past-the-top --shape tiny --jobs 2 --json");
  ASSERT_EQ(finished.status, 1) << finished.err;
  EXPECT_THAT(finished.err, HasSubstr("shrunk from"));
  const std::string file = finished.json()["failures"][0]["file"];
  const Finished replayed = tmfuzz("replay --json " + file);
  EXPECT_EQ(replayed.status, 1);
  EXPECT_EQ(replayed.json()["cases"][0]["check"], "crash");
  EXPECT_THAT(replayed.json()["cases"][0]["report"].dump(), HasSubstr("The run died of"));
  EXPECT_EQ(tmfuzz("replay --mutant none " + file).status, 0);
}

}  // namespace
}  // namespace tmfuzz::detail
