#include "tmfuzz/harness/commands/command.hpp"

namespace tmfuzz::detail {

Option plugin_option(std::vector<std::string>& destination) {
  return {"--plugin", "FILE.so", "Load a TM of your own; without --tm, it is the one tested", &destination};
}

std::vector<std::unique_ptr<Command>> all_commands() {
  std::vector<std::unique_ptr<Command>> commands;
  commands.push_back(list_command());
  commands.push_back(run_command());
  commands.push_back(fuzz_command());
  commands.push_back(explore_command());
  commands.push_back(replay_command());
  commands.push_back(shrink_command());
  commands.push_back(check_command());
  commands.push_back(report_command());
  commands.push_back(merge_command());
  commands.push_back(completion_command());
  return commands;
}

}  // namespace tmfuzz::detail
