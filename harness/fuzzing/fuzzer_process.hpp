#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "tmfuzz/harness/campaigns/child_process.hpp"
#include "tmfuzz/harness/campaigns/file_descriptor.hpp"
#include "tmfuzz/harness/campaigns/run_counts.hpp"

// libFuzzer brings its own `main`, so the guided search is another program. Given the file descriptors
// `--channel` and `--counter`, it works in batches: it receives a number of runs, performs them or stops at a
// violation, and sends their counts and then the case of each failure. Before each run it stores in the
// counter how many of the batch it has begun, which outlives a crash.

namespace tmfuzz::detail {

/// The search fuzzer that belongs to this executable, built or installed. Throws EnvironmentError.
std::filesystem::path find_fuzzer();

/// Has `fuzzer` turn a corpus entry into a case, or a case into an entry. Throws InputError or
/// EnvironmentError.
void convert_with(const std::filesystem::path& fuzzer, const std::vector<std::string>& flags,
                  const std::filesystem::path& from, const std::filesystem::path& to);

/// A running search fuzzer, as `tmfuzz fuzz` sees it.
class FuzzerProcess {
 public:
  FuzzerProcess(const std::filesystem::path& fuzzer, const std::vector<std::string>& arguments);

  void assign(std::uint64_t runs);

  /// Once the channel is readable. Runs are numbered from the start of the batch. Nothing if it is dead.
  std::optional<RunCounts> collect();

  /// The size of its batch; 0 while it is idle.
  std::uint64_t assigned() const { return assigned_; }
  std::uint64_t runs_begun() const;
  ChildProcess& process() { return process_; }

 private:
  FileDescriptor counter_;
  ChildProcess process_;
  std::uint64_t assigned_ = 0;
};

}  // namespace tmfuzz::detail
