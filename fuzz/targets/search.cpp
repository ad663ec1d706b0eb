// The libFuzzer target for every registered TM. docs/search.md lists its flags.

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tmfuzz/fuzz/search/conversion.hpp"
#include "tmfuzz/fuzz/search/fuzzer.hpp"
#include "tmfuzz/fuzz/search/options.hpp"
#include "tmfuzz/harness/commands/command.hpp"
#include "tmfuzz/harness/support/input_error.hpp"

namespace tmfuzz::detail {
namespace {

/// libFuzzer clears and scans the whole section for each run, so it is no larger than it has to be.
alignas(64)
    [[gnu::section("__libfuzzer_extra_counters"), gnu::used]] std::array<std::uint8_t, 1 << 15> counters;

Channel channel;
/// Never destroyed: a run may be under way when libFuzzer exits.
Fuzzer* fuzzer = nullptr;

[[noreturn]] void refuse(const std::exception& error, bool is_bad_input) {
  if (channel.descriptor() >= 0) {
    channel.send(error.what(), is_bad_input ? Channel::Kind::input_error : Channel::Kind::environment_error);
  } else {
    std::fprintf(stderr, "tmfuzz: %s\n", error.what());
  }
  std::_Exit(static_cast<int>(is_bad_input ? ExitCode::bad_input : ExitCode::inconclusive));
}

void set_up(std::span<const char* const> arguments) try {
  const FuzzerOptions options = parse_fuzzer_options(arguments);
  if (options.channel) channel = Channel(*options.channel);
  if (!options.convert.empty()) {
    convert(options);
    if (options.channel) channel.send("done");
    std::_Exit(0);
  }
  static std::optional<Job> job;
  if (options.counter) job.emplace(channel, *options.counter);
  fuzzer = new Fuzzer(options.scope, counters, job ? &*job : nullptr);
} catch (const InputError& error) {
  refuse(error, true);
} catch (const std::exception& error) {
  refuse(error, false);
}

/// They go before the user's flags, which override them. How often an edge was taken says more about the size
/// of a program than about its behaviour. Looking for leaks after a run, and naming each new function, take
/// a thousand times as long as the run; leaks are still found at the exit.
[[maybe_unused]] void add_default_flags(int& argc, char**& argv) {
  static std::array<std::string, 3> defaults{"-use_counters=0", "-detect_leaks=0", "-print_funcs=0"};
  static std::vector<char*> arguments{argv[0]};
  for (std::string& flag : defaults) arguments.push_back(flag.data());
  // With the null at the end.
  arguments.insert(arguments.end(), argv + 1, argv + argc + 1);
  argc += static_cast<int>(defaults.size());
  argv = arguments.data();
}

std::string_view text_of(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

/// An entry that is cut short is still one.
std::size_t deliver(std::string_view bytes, std::uint8_t* data, std::size_t max_size) {
  return bytes.copy(reinterpret_cast<char*>(data), max_size);
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {  // NOLINT(readability-non-const-parameter)
  set_up({*argv, static_cast<std::size_t>(*argc)});
#ifdef TMFUZZ_LIBFUZZER
  add_default_flags(*argc, *argv);
#endif
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string violation = fuzzer->test(text_of(data, size));
  if (violation.empty()) return 0;
  std::fprintf(stderr, "\n%s\n", violation.c_str());
  std::abort();
}

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t max_size,
                                               unsigned seed) {
  return deliver(fuzzer->mutate(text_of(data, size), seed), data, max_size);
}

extern "C" std::size_t LLVMFuzzerCustomCrossOver(const std::uint8_t* data, std::size_t size,
                                                 const std::uint8_t* other, std::size_t other_size,
                                                 std::uint8_t* out, std::size_t max_size, unsigned seed) {
  return deliver(fuzzer->cross(text_of(data, size), text_of(other, other_size), seed), out, max_size);
}

}  // namespace tmfuzz::detail
