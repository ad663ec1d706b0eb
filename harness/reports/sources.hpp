#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "tmfuzz/harness/execution/trace.hpp"

namespace tmfuzz::detail {

struct Quotation {
  /// For example: `stm/nestm/validation.hpp:137`. Empty if it is not known.
  std::string place;
  /// The line. Empty if the file is not on this machine.
  std::string text;
};

/// Reads the files that a TM was compiled from. Their names come from the binary, never from a case.
class Sources {
 public:
  explicit Sources(const Trace& trace);

  /// A hook point knows the line of its access. If that is in a helper which many sites share, such as a
  /// lock, the one line that names the site says more.
  const Quotation& quote(const HookPoint& point);

 private:
  using Lines = std::vector<std::string>;

  Quotation look_up(const HookPoint& point);
  const Lines& lines_in(const std::string& file);

  /// The project's own headers in the folders that the trace passes through.
  std::vector<std::string> neighbours_;
  std::map<std::string, Lines> files_;
  std::map<std::pair<std::uint64_t, std::uint32_t>, Quotation> quotations_;
};

}  // namespace tmfuzz::detail
