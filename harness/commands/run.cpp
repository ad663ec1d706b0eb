#include <chrono>
#include <filesystem>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "tmfuzz/harness/campaigns/search.hpp"
#include "tmfuzz/harness/cases/case_json.hpp"
#include "tmfuzz/harness/commands/arguments.hpp"
#include "tmfuzz/harness/reports/argument.hpp"
#include "tmfuzz/harness/support/input_error.hpp"
#include "tmfuzz/harness/support/text_file.hpp"

namespace tmfuzz::detail {
namespace {

class RunCommand final : public Command {
 public:
  Usage usage() override {
    return {"run",
            "Run random programs under injected delays, and judge every history",
            {{"--tm", "NAME", "The TMs to test; without it, all", &settings_.tms},
             {"--mutant", "NAME", "Plant this bug", &settings_.mutant},
             {"--shape", "NAME", "The kind of programs", &settings_.shape},
             {"--engine", "NAME", "sim, threads or lockstep; without it, the best for the TMs", &engine_},
             {"--strategy", "NAME", "Who decides the schedule", &settings_.strategy},
             {"--check", "A,B", "What to check; without it, all that each TM promises", &checks_},
             {"--runs", "N", "Stop after so many runs", &runs_},
             {"--time", "T", "Stop after this time, such as 90s, 10m or 8h", &time_},
             {"--seed", "N", "The same seed gives the same runs", &seed_},
             {"--keep-going", "", "Go on after a violation", &keep_going_},
             {"--out", "DIR", "Where failures are saved", &out_},
             json_option(json_)},
            "  tmfuzz run --tm nestm --shape paper14 --runs 1000000"};
  }

  ExitCode run() override {
    settings_.engine = choose_engine(engine_, select_targets(settings_.tms, settings_.mutant));
    settings_.checks = parse_checks(checks_);
    settings_.seed = parse_number("--seed", seed_);
    const std::uint64_t most = runs_.empty() ? ~std::uint64_t{0} : parse_number("--runs", runs_, 1);
    const auto limit = parse_duration("--time", !time_.empty() ? time_ : runs_.empty() ? "60s" : "9999d");
    Search search(settings_);
    const auto start = std::chrono::steady_clock::now();
    std::chrono::duration<double> elapsed{};
    std::uint64_t runs = 0;
    std::uint64_t violations = 0;
    std::uint64_t inconclusive = 0;
    std::uint64_t digest = 0;
    auto failures = nlohmann::ordered_json::array();
    ExitCode code = ExitCode::clean;
    for (; runs < most && elapsed < limit && (keep_going_ || violations == 0); ++runs) {
      const oracles::Verdict verdict = search.run(runs);
      elapsed = std::chrono::steady_clock::now() - start;
      digest += hash_of(search.runner().history());
      code = worse(code, verdict.outcome);
      if (verdict.outcome == oracles::Outcome::pass) continue;
      if (++(verdict.violated() ? violations : inconclusive) > 1) continue;
      const Case found = search.capture_last(verdict);
      const std::string file = fmt::format("{}/failures/{}-{}-{}.json", out_, found.experiment.target->name,
                                           name_of(verdict.check), runs);
      std::filesystem::create_directories(out_ + "/failures");
      write_file(file, case_json(found));
      if (verdict.violated())
        failures.push_back({{"check", name_of(verdict.check)}, {"run", runs}, {"file", file}});
      fmt::print(json_ ? stderr : stdout, "{} {}   run {}\n{}\nreplay: {}\n", name_of(verdict.outcome),
                 name_of(verdict.check), runs, fmt::join(argue(*found.history, *found.verdict), "\n"),
                 replay_hint(*found.experiment.target, file));
    }
    const nlohmann::ordered_json summary{{"runs", runs},
                                         {"seconds", elapsed.count()},
                                         {"violations", violations},
                                         {"inconclusive", inconclusive},
                                         {"digest", fmt::format("{:016x}", digest)},
                                         {"failures", failures}};
    fmt::print("{}\n", summary.dump());
    return code;
  }

 private:
  SearchSettings settings_;
  std::vector<std::string> checks_;
  std::string engine_;
  std::string runs_;
  std::string time_;
  std::string seed_ = "1";
  std::string out_ = "out";
  bool keep_going_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> run_command() { return std::make_unique<RunCommand>(); }

}  // namespace tmfuzz::detail
