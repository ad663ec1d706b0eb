#include <deque>
#include <utility>

#include "tmfuzz/harness/support/input_error.hpp"
#include "tmfuzz/harness/targets/families.hpp"
#include "tmfuzz/harness/targets/target.hpp"

namespace tmfuzz::detail {
namespace {

struct Registry {
  Registry() {
    for (const auto family : {
             nestm_targets,
             tl2_targets,
             fantm_targets,
             orec_targets,
             hybrid_targets,
         }) {
      for (Target& target : family()) add(std::move(target));
    }
  }

  const Target& add(Target target) {
    listed.push_back(&owned.emplace_back(std::move(target)));
    return owned.back();
  }

  std::deque<Target> owned;
  std::vector<const Target*> listed;
};

Registry& registry() {
  static Registry instance;
  return instance;
}

}  // namespace

const std::vector<const Target*>& all_targets() { return registry().listed; }

const Target& register_target(Target target) {
  for (const Target* other : all_targets()) {
    if (other->name == target.name) throw InputError("there is already a TM named " + in_quotes(target.name));
  }
  return registry().add(std::move(target));
}

const Target& find_target(std::string_view name) { return find_named("TM", name, registry().owned); }

const Mutant& find_mutant(const Target& target, std::string_view name) {
  return find_named("mutant of " + target.name, name, target.mutants);
}

std::vector<std::uint64_t> standard_parameters(const Target& target) {
  std::vector<std::uint64_t> values;
  values.reserve(target.parameters.size());
  for (const Parameter& parameter : target.parameters) values.push_back(parameter.standard);
  return values;
}

}  // namespace tmfuzz::detail
