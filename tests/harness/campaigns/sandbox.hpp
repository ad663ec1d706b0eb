#pragma once

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <functional>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

#include <fcntl.h>
#include <gtest/gtest.h>
#include <nlohmann/json.hpp>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tmfuzz/harness/support/text_file.hpp"

namespace tmfuzz::detail {

struct Finished {
  nlohmann::json json() const { return nlohmann::json::parse(out); }

  /// 128 and more for a signal.
  int status = 0;
  std::string out;
  std::string err;
};

/// Runs the real `tmfuzz` in a folder of the test's own.
class Sandbox : public testing::Test {
 protected:
  Sandbox() {
    std::string pattern = std::filesystem::temp_directory_path() / "tmfuzz-test-XXXXXX";
    home = mkdtemp(pattern.data());
  }
  ~Sandbox() override { std::filesystem::remove_all(home); }

  /// `arguments` are split at spaces. `prepare` runs in the new process.
  pid_t start(const std::string& arguments, const std::function<void()>& prepare = {},
              const std::string& program = TMFUZZ_BINARY) const {
    std::vector<std::string> words{program};
    std::istringstream stream(arguments);
    for (std::string word; stream >> word;) words.push_back(word);
    std::vector<char*> argv(words.size() + 1);
    for (std::size_t index = 0; index < words.size(); ++index) argv[index] = words[index].data();
    const pid_t process = fork();
    if (process != 0) return process;
    for (const int file : {STDOUT_FILENO, STDERR_FILENO})
      dup2(open(output_of(getpid(), file).c_str(), O_WRONLY | O_CREAT, 0600), file);
    // A test that fails must not leave a campaign running.
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    std::filesystem::current_path(home);
    if (prepare) prepare();
    execvp(argv[0], argv.data());
    _exit(127);
  }

  Finished finish(pid_t process) const {
    int status = 0;
    waitpid(process, &status, 0);
    const auto text = [&](int file) {
      return exists(output_of(process, file)) ? read_file(output_of(process, file)) : "";
    };
    return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), text(STDOUT_FILENO),
            text(STDERR_FILENO)};
  }

  Finished tmfuzz(const std::string& arguments, const std::function<void()>& prepare = {}) const {
    return finish(start(arguments, prepare));
  }

  nlohmann::json stored(const std::string& folder) const {
    return nlohmann::json::parse(read_file(home / folder / "campaign.json"));
  }

  /// Until the campaign in `folder` has saved at least so many runs.
  void await_runs(const std::string& folder, std::uint64_t runs) const {
    while (!exists(home / folder / "campaign.json") || stored(folder)["runs"] < runs)
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }

  /// All of a summary that must not depend on jobs, shards or kills, with the cases in place of their names.
  nlohmann::json results(const Finished& finished) const {
    nlohmann::json json = finished.json();
    for (const char* key : {"seconds", "out", "shard"}) json.erase(key);
    for (nlohmann::json& failure : json["failures"]) {
      for (const char* key : {"file", "original"})
        failure[key] = read_file(home / failure[key].get<std::string>());
    }
    return json;
  }

  std::filesystem::path home;

 private:
  std::filesystem::path output_of(pid_t process, int file) const {
    return home / (std::to_string(process) + '.' + std::to_string(file));
  }
};

}  // namespace tmfuzz::detail
