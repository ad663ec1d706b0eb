#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace tmfuzz::detail {

enum class ExitCode : int { clean = 0, violation = 1, bad_input = 2, inconclusive = 3 };

/// The name, help and destination of an option, in one place. Values stay text until the command runs.
struct Option {
  /// `--name` or `-n,--name`; without dashes, a positional argument.
  std::string flags;
  /// What stands for the value in the help, such as `N`.
  std::string value_name;
  std::string help;
  /// A repeatable `--option` also splits its values at commas. What a string holds is shown as the default.
  std::variant<bool*, std::string*, std::vector<std::string>*> destination;
  bool required = false;
};

struct Usage {
  std::string name;
  std::string summary;
  std::vector<Option> options;
  /// Lines for the end of the help.
  std::string examples;
};

/// A subcommand of `tmfuzz`.
class Command {
 public:
  virtual ~Command() = default;

  /// The options point into the command.
  virtual Usage usage() = 0;

  /// May throw InputError or EnvironmentError.
  virtual ExitCode run() = 0;
};

/// The option that every command has.
Option plugin_option(std::vector<std::string>& destination);

/// In the order of the help.
std::vector<std::unique_ptr<Command>> all_commands();

std::unique_ptr<Command> completion_command();
std::unique_ptr<Command> explore_command();
std::unique_ptr<Command> list_command();
std::unique_ptr<Command> replay_command();
std::unique_ptr<Command> shrink_command();
std::unique_ptr<Command> check_command();
std::unique_ptr<Command> report_command();
std::unique_ptr<Command> run_command();
std::unique_ptr<Command> fuzz_command();
std::unique_ptr<Command> merge_command();

}  // namespace tmfuzz::detail
