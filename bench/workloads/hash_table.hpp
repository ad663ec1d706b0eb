#pragma once

#include <array>
#include <cstddef>

#include "workloads/access.hpp"

namespace tmfuzz::bench {

/// A set in sorted chains. Here and in the trees, an update returns what it adds to the checksum.
template <std::size_t Buckets>
class HashTable {
 public:
  bool contains(auto& access, Word key) const {
    for (const Node* node = access.read(buckets_[key % Buckets]); node != nullptr;
         node = access.read(node->next)) {
      if (const Word found = access.read(node->key); found >= key) return found == key;
    }
    return false;
  }

  /// Inserts the key, or removes it if it is there.
  Word toggle(auto& access, Word key) {
    Node** link = &buckets_[key % Buckets];
    Node* node = access.read(*link);
    for (; node != nullptr; node = access.read(*link)) {
      const Word found = access.read(node->key);
      if (found > key) break;
      if (found == key) {
        access.write(*link, access.read(node->next));
        access.destroy(node);
        return 0 - key;
      }
      link = &node->next;
    }
    access.write(*link, access.template create<Node>(key, node));
    return key;
  }

  /// Checks the invariants, frees the nodes and returns their checksum.
  Word dismantle() {
    Word sum = 0;
    for (std::size_t bucket = 0; bucket < Buckets; ++bucket) {
      for (const Node* node = buckets_[bucket]; node != nullptr;) {
        const Word key = node->key;
        const Node* next = node->next;
        require(key % Buckets == bucket, "a key is in the wrong bucket");
        require(next == nullptr || key < next->key, "a chain is out of order");
        sum += key;
        delete node;
        node = next;
      }
    }
    return sum;
  }

 private:
  struct Node {
    Node(Word its_key, Node* its_next) : key(its_key), next(its_next) {}

    Word key;
    Node* next;
  };

  std::array<Node*, Buckets> buckets_{};
};

}  // namespace tmfuzz::bench
