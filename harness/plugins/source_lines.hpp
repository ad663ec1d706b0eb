#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

namespace tmfuzz::detail {

struct FileAndLine {
  std::string file;
  std::uint32_t line = 0;
};

/// The debug information of one executable or shared library.
class SourceLines {
 public:
  /// Keeps the file open, so that a rebuild during a campaign changes no answer.
  explicit SourceLines(const std::string& path);
  ~SourceLines();
  SourceLines(const SourceLines&) = delete;
  SourceLines& operator=(const SourceLines&) = delete;

  /// The line of the code at this offset from the load address. Code that was inlined from a system header,
  /// such as <atomic>, belongs to the line that called it.
  std::optional<FileAndLine> find(std::uintptr_t offset) const;

 private:
  struct Reader;
  std::unique_ptr<Reader> reader_;
};

}  // namespace tmfuzz::detail
