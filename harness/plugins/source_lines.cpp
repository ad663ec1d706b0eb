#include "tmfuzz/harness/plugins/source_lines.hpp"

#include <string_view>

#include <dwarf.h>
#include <elfutils/libdw.h>
#include <fcntl.h>
#include <unistd.h>

namespace tmfuzz::detail {
namespace {

bool is_system_header(std::string_view file) {
  return file.starts_with("/usr/include/") || file.find("/include/c++/") != std::string_view::npos;
}

Dwarf_Word number_in(Dwarf_Die& entry, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Word number = 0;
  dwarf_formudata(dwarf_attr(&entry, name, &attribute), &number);
  return number;
}

/// Looks under `scope` for the innermost inlined call at `offset` that is outside the system headers.
void find_caller(Dwarf_Die scope, Dwarf_Addr offset, Dwarf_Files* files, FileAndLine& place) {
  Dwarf_Die entry;
  for (int end = dwarf_child(&scope, &entry); end == 0; end = dwarf_siblingof(&entry, &entry)) {
    if (dwarf_tag(&entry) != DW_TAG_namespace && dwarf_haspc(&entry, offset) != 1) continue;
    if (dwarf_tag(&entry) == DW_TAG_inlined_subroutine) {
      const char* file = dwarf_filesrc(files, number_in(entry, DW_AT_call_file), nullptr, nullptr);
      if (file != nullptr && !is_system_header(file))
        place = {file, static_cast<std::uint32_t>(number_in(entry, DW_AT_call_line))};
    }
    find_caller(entry, offset, files, place);
  }
}

std::optional<FileAndLine> find_in_unit(Dwarf_Die& unit, Dwarf_Addr start) {
  // Code that the optimizer merged or made up has line 0, and takes the next line that follows.
  constexpr Dwarf_Addr reach = 64;
  for (Dwarf_Addr offset = start; offset < start + reach; ++offset) {
    Dwarf_Line* row = dwarf_getsrc_die(&unit, offset);
    int line = 0;
    if (row == nullptr || dwarf_lineno(row, &line) != 0 || line == 0) continue;
    const char* file = dwarf_linesrc(row, nullptr, nullptr);
    if (file == nullptr) continue;
    FileAndLine place{file, static_cast<std::uint32_t>(line)};
    Dwarf_Files* files = nullptr;
    if (is_system_header(file) && dwarf_getsrcfiles(&unit, &files, nullptr) == 0)
      find_caller(unit, offset, files, place);
    return place;
  }
  return std::nullopt;
}

}  // namespace

struct SourceLines::Reader {
  int file = -1;
  /// Null if there is no debug information.
  Dwarf* dwarf = nullptr;
};

SourceLines::SourceLines(const std::string& path) : reader_(std::make_unique<Reader>()) {
  reader_->file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (reader_->file >= 0) reader_->dwarf = dwarf_begin(reader_->file, DWARF_C_READ);
}

SourceLines::~SourceLines() {
  dwarf_end(reader_->dwarf);
  if (reader_->file >= 0) close(reader_->file);
}

std::optional<FileAndLine> SourceLines::find(std::uintptr_t offset) const {
  // dwarf_addrdie would need .debug_aranges, which clang leaves out.
  Dwarf_CU* unit = nullptr;
  Dwarf_Die root;
  while (dwarf_get_units(reader_->dwarf, unit, &unit, nullptr, nullptr, &root, nullptr) == 0) {
    if (dwarf_haspc(&root, offset) == 1) return find_in_unit(root, offset);
  }
  return std::nullopt;
}

}  // namespace tmfuzz::detail
