#pragma once

#include "workloads/access.hpp"

namespace tmfuzz::bench {

/// The unbalanced tree of Brown and Ravi's experiments. Its checksum is that of the keys and the values.
class SearchTree {
 public:
  bool contains(auto& access, Word key) { return find(access, key).node != nullptr; }

  Word insert(auto& access, Word key) {
    const Place place = find(access, key);
    if (place.node != nullptr) return 0;
    access.write(*place.link, access.template create<Node>(key));
    return key;
  }

  Word remove(auto& access, Word key) {
    const Place place = find(access, key);
    Node* node = place.node;
    if (node == nullptr) return 0;
    const Word removed = key + access.read(node->value);
    Node* left = access.read(node->left);
    Node* right = access.read(node->right);
    if (left == nullptr || right == nullptr) {
      access.write(*place.link, left == nullptr ? right : left);
      access.destroy(node);
      return 0 - removed;
    }
    Node** link = &node->right;
    Node* successor = right;
    while (Node* smaller = access.read(successor->left)) {
      link = &successor->left;
      successor = smaller;
    }
    access.write(node->key, access.read(successor->key));
    access.write(node->value, access.read(successor->value));
    access.write(*link, access.read(successor->right));
    access.destroy(successor);
    return 0 - removed;
  }

  /// Adds one to the value of each key in [low, high].
  Word range_increment(auto& access, Word low, Word high) {
    return increment(access, access.read(root_), low, high);
  }

  /// Checks the invariants, frees the nodes and returns their checksum.
  Word dismantle() { return dismantle(root_, 0, ~Word{0}); }

 private:
  struct Node {
    explicit Node(Word its_key) : key(its_key) {}

    Word key;
    Node* left = nullptr;
    Node* right = nullptr;
    Word value = 0;
  };

  struct Place {
    Node** link;
    Node* node;
  };

  [[gnu::always_inline]] Place find(auto& access, Word key) {
    Node** link = &root_;
    Node* node = access.read(*link);
    for (; node != nullptr; node = access.read(*link)) {
      const Word found = access.read(node->key);
      if (found == key) break;
      link = key < found ? &node->left : &node->right;
    }
    return {link, node};
  }

  static Word increment(auto& access, Node* node, Word low, Word high) {
    if (node == nullptr) return 0;
    const Word key = access.read(node->key);
    Word count = 0;
    if (low < key) count += increment(access, access.read(node->left), low, high);
    if (key < high) count += increment(access, access.read(node->right), low, high);
    if (key < low || high < key) return count;
    access.write(node->value, access.read(node->value) + 1);
    return count + 1;
  }

  /// The keys must lie in [low, high).
  static Word dismantle(const Node* node, Word low, Word high) {
    if (node == nullptr) return 0;
    const Word key = node->key;
    require(low <= key && key < high, "the keys are out of order");
    const Word sum =
        key + node->value + dismantle(node->left, low, key) + dismantle(node->right, key + 1, high);
    delete node;
    return sum;
  }

  Node* root_ = nullptr;
};

}  // namespace tmfuzz::bench
