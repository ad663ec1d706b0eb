#pragma once

#include <cstdlib>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include <fcntl.h>
#include <gtest/gtest.h>
#include <nlohmann/json.hpp>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tmfuzz/harness/support/text_file.hpp"

namespace tmfuzz::detail {

struct Finished {
  nlohmann::json json() const { return nlohmann::json::parse(out); }

  /// 128 and the number of the signal if one killed it, and 127 if there is no such program.
  int exit_code = 0;
  std::string out;
  std::string err;
};

/// For tests that run the real `tmfuzz`, each with a scratch folder of its own.
class BinaryTest : public testing::Test {
 protected:
  BinaryTest() : folder_((std::filesystem::temp_directory_path() / "tmfuzz-test-XXXXXX").string()) {
    if (mkdtemp(folder_.data()) == nullptr) throw std::runtime_error("cannot make " + folder_);
  }

  ~BinaryTest() override {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  /// The path of `name` in the scratch folder.
  std::string path(std::string_view name) const { return folder_ + '/' + std::string(name); }

  /// Writes a file in the scratch folder, and returns its path.
  std::string write(std::string_view name, std::string_view text) const {
    create_directories(std::filesystem::path(path(name)).parent_path());
    write_file(path(name), text);
    return path(name);
  }

  Finished tmfuzz(std::vector<std::string> arguments) const {
    arguments.insert(arguments.begin(), TMFUZZ_BINARY);
    return execute(std::move(arguments));
  }

  /// Runs a program from the PATH, without a shell, and waits for it.
  Finished execute(std::vector<std::string> command) const {
    const std::string out = write(".stdout", "");
    const std::string err = write(".stderr", "");
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, out.c_str(), O_WRONLY | O_APPEND, 0);
    posix_spawn_file_actions_addopen(&files, STDERR_FILENO, err.c_str(), O_WRONLY | O_APPEND, 0);
    std::vector<char*> words(command.size() + 1);
    for (std::size_t index = 0; index < command.size(); ++index) words[index] = command[index].data();
    pid_t child = 0;
    const int error = posix_spawnp(&child, words.front(), &files, nullptr, words.data(), environ);
    posix_spawn_file_actions_destroy(&files);
    int status = 0;
    if (error != 0 || waitpid(child, &status, 0) != child) return {127};
    return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), read_file(out), read_file(err)};
  }

 private:
  std::string folder_;
};

}  // namespace tmfuzz::detail
