#pragma once

#include <array>
#include <cstddef>

#include "workloads/access.hpp"

namespace tmfuzz::bench {

/// A set with look-up and insertion.
class RedBlackTree {
 public:
  bool contains(auto& access, Word key) const {
    for (const Node* node = access.read(root_); node != nullptr;) {
      const Word found = access.read(node->key);
      if (found == key) return true;
      node = access.read(node->children[side(key > found)]);
    }
    return false;
  }

  Word insert(auto& access, Word key) {
    Node* parent = nullptr;
    Node** link = &root_;
    for (Node* node = access.read(*link); node != nullptr; node = access.read(*link)) {
      const Word found = access.read(node->key);
      if (found == key) return 0;
      parent = node;
      link = &node->children[side(key > found)];
    }
    Node* node = access.template create<Node>(key, parent);
    access.write(*link, node);
    rebalance(access, node);
    return key;
  }

  /// Checks the invariants, frees the nodes and returns their checksum.
  Word dismantle() {
    require(root_ == nullptr || root_->colour == black, "the root is red");
    return dismantle(root_, nullptr, 0, ~Word{0}).sum;
  }

 private:
  static constexpr Word black = 0;
  static constexpr Word red = 1;

  struct Node {
    Node(Word its_key, Node* its_parent) : key(its_key), parent(its_parent) {}

    Word key;
    std::array<Node*, 2> children{};
    Node* parent;
    Word colour = red;
  };

  struct Subtree {
    Word sum = 0;
    unsigned black_height = 0;
  };

  static constexpr std::size_t side(bool right) { return right ? 1 : 0; }
  static bool is_red(auto& access, const Node* node) {
    return node != nullptr && access.read(node->colour) == red;
  }
  static std::size_t side_of(auto& access, const Node* lower, const Node* upper) {
    return side(access.read(upper->children[1]) == lower);
  }

  /// Rotates `node` into the place of its parent.
  void lift(auto& access, Node* node) {
    Node* parent = access.read(node->parent);
    Node* grandparent = access.read(parent->parent);
    const std::size_t from = side_of(access, node, parent);
    Node* inner = access.read(node->children[1 - from]);
    access.write(parent->children[from], inner);
    if (inner != nullptr) access.write(inner->parent, parent);
    access.write(grandparent == nullptr ? root_ : grandparent->children[side_of(access, parent, grandparent)],
                 node);
    access.write(node->parent, grandparent);
    access.write(node->children[1 - from], parent);
    access.write(parent->parent, node);
  }

  void rebalance(auto& access, Node* node) {
    for (;;) {
      Node* parent = access.read(node->parent);
      if (parent == nullptr) return access.write(node->colour, black);
      if (!is_red(access, parent)) return;
      Node* grandparent = access.read(parent->parent);
      const std::size_t parent_side = side_of(access, parent, grandparent);
      Node* uncle = access.read(grandparent->children[1 - parent_side]);
      access.write(grandparent->colour, red);
      if (!is_red(access, uncle)) {
        Node* middle = side_of(access, node, parent) == parent_side ? parent : node;
        if (middle == node) lift(access, node);
        lift(access, middle);
        return access.write(middle->colour, black);
      }
      access.write(parent->colour, black);
      access.write(uncle->colour, black);
      node = grandparent;
    }
  }

  /// The keys must lie in [low, high).
  static Subtree dismantle(const Node* node, const Node* parent, Word low, Word high) {
    if (node == nullptr) return {};
    const Word key = node->key;
    require(low <= key && key < high, "the keys are out of order");
    require(node->parent == parent, "a parent link is wrong");
    require(node->colour == black || parent->colour == black, "a red node has a red parent");
    const Subtree left = dismantle(node->children[0], node, low, key);
    const Subtree right = dismantle(node->children[1], node, key + 1, high);
    require(left.black_height == right.black_height, "black heights differ");
    const unsigned black_height = left.black_height + (node->colour == red ? 0 : 1);
    delete node;
    return {left.sum + key + right.sum, black_height};
  }

  Node* root_ = nullptr;
};

}  // namespace tmfuzz::bench
