#pragma once

#include <utility>
#include <vector>

#include "tmfuzz/delay_injection/random.hpp"

namespace tmfuzz::detail {

// Random edits of a list. Those that need an item do nothing to an empty one.

template <class Item>
void insert_anywhere(std::vector<Item>& items, Item item, Random& random) {
  items.insert(items.begin() + random.below(items.size() + 1), std::move(item));
}

template <class Item>
void erase_one(std::vector<Item>& items, Random& random) {
  if (!items.empty()) items.erase(items.begin() + random.below(items.size()));
}

template <class Item>
void swap_two(std::vector<Item>& items, Random& random) {
  if (items.empty()) return;
  Item& first = random.pick(items);
  std::swap(first, random.pick(items));
}

/// Keeps a random start of the list: anything from none of it to all.
template <class Item>
void cut_anywhere(std::vector<Item>& items, Random& random) {
  items.resize(random.below(items.size() + 1));
}

}  // namespace tmfuzz::detail
