// The queue of an ordering.
#pragma once

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// Nodes by integer score, with constant-time insertion and removal.
class Buckets {
 public:
  Buckets(int nodes, int scores) : head_(scores, -1), links_(nodes) {}

  void insert(int node, int score) {
    links_[node] = {-1, head_[score], score};
    if (head_[score] >= 0) links_[head_[score]].previous = node;
    head_[score] = node;
    least_ = std::min(least_, score);
  }
  void remove(int node) {
    const Link& link = links_[node];
    (link.previous >= 0 ? links_[link.previous].next : head_[link.score]) = link.next;
    if (link.next >= 0) links_[link.next].previous = link.previous;
  }
  int pop() {
    while (head_[least_] < 0) ++least_;
    const int node = head_[least_];
    remove(node);
    return node;
  }

 private:
  struct Link {
    int previous, next, score;
  };
  std::vector<int> head_;
  std::vector<Link> links_;
  int least_ = 0;
};

}  // namespace rip2alm
