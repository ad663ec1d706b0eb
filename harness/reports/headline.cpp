#include "tmfuzz/harness/reports/headline.hpp"

#include <algorithm>
#include <cctype>

#include <fmt/core.h>

#include "tmfuzz/harness/plugins/loading.hpp"

namespace tmfuzz::detail {

std::string with_commas(std::uint64_t number) {
  std::string text = std::to_string(number);
  for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, 1, ',');
  return text;
}

std::string counted(std::uint64_t number, std::string_view noun) {
  return fmt::format("{} {}{}", with_commas(number), noun, number == 1 ? "" : "s");
}

std::string verdict_words(const oracles::Verdict& verdict) {
  if (verdict.outcome == oracles::Outcome::pass) return "PASS";
  return fmt::format("{} {}", verdict.violated() ? "VIOLATION" : "INCONCLUSIVE", name_of(verdict.check));
}

std::string anomaly_words(const oracles::Verdict& verdict) {
  if (!verdict.violated() || verdict.evidence.anomaly == oracles::Anomaly::none) return {};
  std::string words(name_of(verdict.evidence.anomaly));
  std::ranges::replace(words, '-', ' ');
  return words;
}

std::string subject_words(const Case& stored) {
  std::string words = stored.experiment.target->name;
  if (!stored.experiment.mutant.empty()) words += ", mutant " + stored.experiment.mutant;
  if (stored.engine != EngineKind::sim) words += fmt::format(", engine {}", name_of(stored.engine));
  return words;
}

std::string origin_words(const Case& stored) {
  if (!stored.origin) return {};
  return fmt::format("run {} of seed {}", with_commas(stored.origin->run), stored.origin->seed);
}

std::string shrinkage_words(const Case& stored) {
  if (!stored.shrunk_from) return {};
  const ProgramSize size = size_of(stored.experiment.program);
  return fmt::format("shrunk from {} and {} to {} and {}",
                     counted(stored.shrunk_from->transactions, "transaction"),
                     counted(stored.shrunk_from->operations, "operation"), with_commas(size.transactions),
                     with_commas(size.operations));
}

std::string printable(std::string_view text) {
  std::string shown;
  for (std::size_t index = 0; index < text.size(); ++index) {
    const auto byte = static_cast<unsigned char>(text[index]);
    // U+0080 to U+009F are controls too.
    const bool high_control =
        byte == 0xc2 && index + 1 < text.size() && static_cast<unsigned char>(text[index + 1]) < 0xa0;
    const bool control = (byte < 0x20 && byte != '\n' && byte != '\t') || byte == 0x7f;
    if (high_control) ++index;
    shown += control || high_control ? '?' : static_cast<char>(byte);
  }
  return shown;
}

std::string clipped(std::string text, std::size_t most) {
  if (text.size() <= most) return text;
  while (most > 0 && (static_cast<unsigned char>(text[most]) & 0xc0U) == 0x80) --most;
  return text.substr(0, most) + "...";
}

std::vector<std::string> lines_of(std::string_view text) {
  std::vector<std::string> lines;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    lines.emplace_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return lines;
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("/._-+,:@%").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (std::ranges::all_of(text, is_plain)) return std::string(text);
  std::string quoted = "'";
  for (const char letter : text) quoted += letter == '\'' ? R"('\'')" : std::string(1, letter);
  return quoted + '\'';
}

std::string plugin_flags() {
  std::string flags;
  for (const std::string& plugin : loaded_plugins()) flags += " --plugin " + shell_word(plugin);
  return flags;
}

std::string replay_command_line(std::string_view file) {
  return "tmfuzz replay " + shell_word(file) + plugin_flags();
}

}  // namespace tmfuzz::detail
