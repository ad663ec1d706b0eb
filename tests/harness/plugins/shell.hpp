#pragma once

#include <cstdio>
#include <filesystem>
#include <string>

#include <sys/wait.h>
#include <unistd.h>

namespace tmfuzz::detail {

struct ShellResult {
  int status = 0;
  std::string output;
};

/// Runs a script in bash, with the tmfuzz of this build first on PATH.
inline ShellResult run_in_bash(const std::string& script) {
  setenv("TMFUZZ_TEST_SCRIPT", script.c_str(), 1);
  FILE* pipe = popen("PATH='" TMFUZZ_BINARY_DIR "':$PATH bash -c \"$TMFUZZ_TEST_SCRIPT\" 2>&1", "r");
  ShellResult result;
  for (int letter = 0; (letter = std::fgetc(pipe)) != EOF;) result.output += static_cast<char>(letter);
  const int status = pclose(pipe);
  result.status = WEXITSTATUS(status);
  return result;
}

/// A new folder, whose name needs quoting in a shell.
struct ScratchFolder {
  ScratchFolder() { std::filesystem::create_directories(path); }
  ~ScratchFolder() { std::filesystem::remove_all(path); }

  std::string path = std::filesystem::temp_directory_path() / ("tmfuzz plug-in, " + std::to_string(getpid()));
};

}  // namespace tmfuzz::detail
