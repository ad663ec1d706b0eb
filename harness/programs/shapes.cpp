#include <array>

#include "tmfuzz/harness/programs/generator.hpp"

namespace tmfuzz::detail {
namespace {

/// Section 4.4 of the NesTM paper. A flat TM gets the 14 threads side by side.
Recipe paper14(Random& /*random*/, bool nested) {
  return nested ? Recipe{.depth = 3} : Recipe{.top_threads{14, 14}};
}

/// Varies what the shape of the tree leaves open.
Recipe seasoned(Recipe recipe, Random& random, bool nested) {
  if (!nested) recipe.depth = 1;
  recipe.words = random.pick({1U, 2U, 2U, 2U, 3U, 3U, 4U, 8U});
  recipe.write_percent = random.pick({25U, 50U, 50U, 70U});
  recipe.abort_percent = random.pick({0U, 0U, 10U, 30U});
  return recipe;
}

Recipe tiny(Random& random, bool nested) {
  return seasoned(
      {.top_threads{2, 3}, .depth = 2, .children{1, 3}, .fork_percent = 60, .operations{nested ? 0U : 1U, 3}},
      random, nested);
}

/// Few words, and parents that do little themselves: the leaves meet often, and no conflict higher up aborts
/// them before a race between them has shown.
Recipe contended(Random& random, bool nested) {
  Recipe recipe{.top_threads{3, 4}, .children{2, 4}, .fork_percent = 50, .most_threads = 14};
  recipe.depth = nested ? random.pick({2U, 2U, 2U, 3U}) : 1;
  recipe.words = random.pick({1U, 1U, 2U, 2U, 3U});
  recipe.operations = {1, random.between(recipe.words, recipe.words + 1)};
  recipe.operations_around_fork = {0, random.below(recipe.words + 1)};
  recipe.abort_percent = random.pick({0U, 0U, 25U});
  // A thread's next transaction reuses its descriptor, which a stalled thread may still be looking at.
  if (random.one_in(nested ? 8 : 2)) {
    recipe.top_threads = {2, 3};
    recipe.transactions_per_thread = {1, 3};
  }
  return recipe;
}

/// Transactions read some words and then write others. Write skew and read skew need that of two at once,
/// which independent operations give in about one pair of a hundred.
Recipe skewed(Random& random, bool nested) {
  Recipe recipe{.top_threads{2, 3}, .children{1, 3}, .fork_percent = 50, .sweeps = true};
  recipe.depth = nested ? random.pick({1U, 2U, 2U}) : 1;
  recipe.words = random.pick({2U, 2U, 3U});
  recipe.operations = {2, random.pick({2U, 2U, 3U})};
  recipe.operations_around_fork = {0, random.below(3)};
  return recipe;
}

Recipe wide(Random& random, bool nested) {
  const Range top = nested ? Range{1, 3} : Range{8, 20};
  return seasoned({.top_threads = top, .depth = 2, .children{3, 8}, .fork_percent = 70, .operations{0, 3}},
                  random, nested);
}

/// A flat TM gets long transactions in place of deep ones.
Recipe deep(Random& random, bool nested) {
  const Range operations = nested ? Range{0, 2} : Range{2, 10};
  return seasoned({.depth = random.between(4, 6),
                   .children{1, 2},
                   .fork_percent = 80,
                   .operations = operations,
                   .most_threads = 20},
                  random, nested);
}

Recipe flat(Random& random, bool /*nested*/) {
  return seasoned({.top_threads{2, 6}, .operations{1, 4}}, random, false);
}

Recipe sequences(Random& random, bool nested) {
  return seasoned({.top_threads{2, 4},
                   .depth = 2,
                   .children{1, 2},
                   .fork_percent = 30,
                   .transactions_per_thread{1, 4},
                   .operations{1, 3},
                   .most_threads = 10},
                  random, nested);
}

Recipe mixed(Random& random, bool nested) {
  // Without a tree to vary, more depends on the pattern of the operations.
  const std::uint32_t percent = random.below(100);
  if (percent < (nested ? 46 : 26)) return contended(random, nested);
  if (percent < 58) return skewed(random, nested);
  return random.pick({paper14, tiny, tiny, wide, deep, flat, sequences})(random, nested);
}

template <std::uint32_t Transactions>
Recipe long_running(Random& /*random*/, bool /*nested*/) {
  constexpr std::uint32_t each = (Transactions + 13) / 14;
  return {.top_threads{14, 14},
          .transactions_per_thread{each, each},
          .operations{1, 4},
          .words = 32,
          .write_percent = 40};
}

}  // namespace

std::span<const Shape> shapes() {
  static constexpr std::array all{
      Shape{"mixed", "any of the short shapes below, with the TM's parameters drawn too", mixed},
      Shape{"paper14", "the NesTM paper's test: 14 threads, up to four operations each, two words", paper14,
            false},
      Shape{"tiny", "two or three small trees", tiny},
      Shape{"contended", "three or four trees whose leaves share one to three words", contended},
      Shape{"skewed", "transactions that read some words and then write others", skewed},
      Shape{"wide", "forks of up to eight children", wide},
      Shape{"deep", "trees up to six levels deep", deep},
      Shape{"flat", "two to six transactions without children", flat},
      Shape{"sequences", "several transactions in each thread", sequences},
      Shape{"long", "100,000 transactions in 14 threads", long_running<100'000>},
      Shape{"long-1m", "1,000,000 transactions in 14 threads", long_running<1'000'000>},
  };
  return all;
}

}  // namespace tmfuzz::detail
