#pragma once

#include <cstdint>
#include <span>

namespace tmfuzz::stm::detail::fantm {

enum class Permission : std::uint8_t { none, shared, exclusive };

/// The tags of a direct-mapped, coherent cache. The data stays in memory: all that matters to FaNTM is which
/// accesses hit, because no filter sees those.
class PrivateCache {
 public:
  struct Tag {
    std::uintptr_t line = 0;
    /// The tag is void unless this is the cache's.
    std::uint64_t era = 0;
    Permission permission = Permission::none;
  };

  PrivateCache() = default;
  /// The number of tags is a power of two.
  explicit PrivateCache(std::span<Tag> tags) : tags_(tags) {}

  bool permits(std::uintptr_t line, Permission wanted) const {
    const Tag& tag = tag_of(line);
    return tag.era == era_ && tag.line == line && tag.permission >= wanted;
  }

  void fill(std::uintptr_t line, Permission permission) { tag_of(line) = {line, era_, permission}; }

  /// Another processor was granted the line.
  void yield(std::uintptr_t line, Permission granted) {
    if (!permits(line, Permission::shared)) return;
    tag_of(line).permission = granted == Permission::shared ? Permission::shared : Permission::none;
  }

  void flush() { ++era_; }

 private:
  Tag& tag_of(std::uintptr_t line) const { return tags_[line & (tags_.size() - 1)]; }

  std::span<Tag> tags_;
  std::uint64_t era_ = 1;
};

}  // namespace tmfuzz::stm::detail::fantm
