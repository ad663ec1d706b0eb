#include <fmt/core.h>
#include <gmock/gmock.h>

#include "shell.hpp"
#include "tmfuzz/harness/commands/command.hpp"

namespace tmfuzz::detail {
namespace {

/// What bash offers for the last word of each line, as one line of output each.
std::string offers_for(const std::string& lines) {
  return run_in_bash(R"(source <(tmfuzz completion bash)
    offer() { COMP_WORDS=(tmfuzz "$@"); COMP_CWORD=$#; _tmfuzz tmfuzz "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
              echo "${COMPREPLY[*]}"; }
    )" + lines)
      .output;
}

TEST(Completion, OffersEveryCommandAndFlag) {
  std::string lines;
  for (const auto& command : all_commands()) {
    const Usage usage = command->usage();
    lines += "offer '' >&3; [[ ${COMPREPLY[*]} == *" + usage.name + "* ]] || echo no " + usage.name + '\n';
    for (const Option& option : usage.options) {
      if (!option.flags.starts_with('-')) continue;
      const std::string flag = option.flags.substr(option.flags.find(',') + 1);
      lines +=
          fmt::format("offer {0} - >&3; [[ ${{COMPREPLY[*]}} == *{1}* ]] || echo no {1}\n", usage.name, flag);
    }
  }
  EXPECT_EQ(offers_for("exec 3>/dev/null\n" + lines + "echo done"), "done\n");
}

TEST(Completion, OffersValuesAndLeavesFilesToTheShell) {
  EXPECT_EQ(offers_for("offer run --engine l; offer run --tm nestm-h; offer --plugin x.so run --plu\n"
                       "offer replay ''; offer run --out ''"),
            "lockstep\nnestm-hash\n--plugin\n\n\n");
}

TEST(Completion, RefusesAnUnknownShell) {
  const ShellResult result = run_in_bash("tmfuzz completion csh");
  EXPECT_EQ(result.status, 2);
  EXPECT_THAT(result.output, testing::HasSubstr("unknown shell"));
}

}  // namespace
}  // namespace tmfuzz::detail
