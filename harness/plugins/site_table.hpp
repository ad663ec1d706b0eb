#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <span>
#include <string>
#include <utility>

#include "tmfuzz/delay_injection/hook_point.hpp"
#include "tmfuzz/harness/plugins/source_lines.hpp"

namespace tmfuzz::detail {

/// A line of an instrumented TM, as a hook site.
struct LineSite {
  LineSite(std::string site_name, FileAndLine where) : name(std::move(site_name)), place(std::move(where)) {}

  SourceLine source() const { return {place.file.c_str(), place.line}; }

  std::string name;
  FileAndLine place;
  Site site{name};
};

/// Names the places in one library's code when they are first reached: `stm.c:42`, or without debug
/// information `stm.so+0x1a2b`. Neither depends on where the library was built or loaded.
class SiteTable {
 public:
  explicit SiteTable(const std::string& path);

  /// For the call that returns to this offset from the load address. Any thread can ask.
  LineSite& at(std::uintptr_t offset);

  /// The sites reached so far. Read it only between runs.
  const Catalog& catalog() const { return catalog_; }

 private:
  Catalog catalog_;
  std::mutex mutex_;
  std::string library_;
  SourceLines lines_;
  std::map<std::string, LineSite> sites_;
  std::map<std::uintptr_t, LineSite*> by_offset_;
};

/// Whether this machine code may have an atomic read-modify-write before its first call. Clang has no
/// callback for those, in C or in assembly. It errs towards yes, which only costs a needless hook point.
bool may_update_atomically(std::span<const std::uint8_t> code);

}  // namespace tmfuzz::detail
