// The two containers of Markowitz elimination.
#pragma once

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// Unordered lists in one block of memory. One that outgrows its room moves to the end.
template <class T>
class ListPool {
 public:
  explicit ListPool(int lists) : lists_(lists) {}

  /// Valid until the next `reserve` or `push`.
  std::span<T> operator[](int k) {
    return {pool_.data() + lists_[k].begin, pool_.data() + lists_[k].begin + lists_[k].size};
  }
  [[nodiscard]] int size(int k) const { return lists_[k].size; }

  void reserve(int k, int room) {
    List& list = lists_[k];
    if (room <= list.room) return;
    const Offset begin = std::ssize(pool_);
    list.room = 2 * room;
    pool_.resize(begin + list.room);
    std::copy_n(pool_.begin() + list.begin, list.size, pool_.begin() + begin);
    list.begin = begin;
  }
  void push(int k, const T& item) {
    reserve(k, size(k) + 1);
    pool_[lists_[k].begin + lists_[k].size++] = item;
  }
  /// The last item takes the place.
  void erase(int k, Offset place) {
    pool_[lists_[k].begin + place] = pool_[lists_[k].begin + --lists_[k].size];
  }
  /// Keeps the first `size` items.
  void clear(int k, int size = 0) { lists_[k].size = size; }

 private:
  struct List {
    Offset begin = 0;
    int size = 0;
    int room = 0;
  };
  std::vector<List> lists_;
  std::vector<T> pool_;
};

/// Items in linked lists by their counts.
class CountBuckets {
 public:
  CountBuckets(int items, int largest_count) : first_(largest_count + 1, -1), links_(items) {}

  /// −1 ends a list.
  [[nodiscard]] int first(int count) const { return count < length(first_) ? first_[count] : -1; }
  [[nodiscard]] int next(int item) const { return links_[item].next; }
  [[nodiscard]] bool empty() const { return filed_ == 0; }

  /// A count of 0 takes the item out.
  void file(int item, int count) {
    Link& link = links_[item];
    if (link.count > 0) {
      (link.previous < 0 ? first_[link.count] : links_[link.previous].next) = link.next;
      if (link.next >= 0) links_[link.next].previous = link.previous;
      --filed_;
    }
    link = {count, -1, first_[count]};
    if (count == 0) return;
    if (link.next >= 0) links_[link.next].previous = item;
    first_[count] = item;
    ++filed_;
  }

 private:
  struct Link {
    int count = 0;
    int previous = -1;
    int next = -1;
  };
  std::vector<int> first_;
  std::vector<Link> links_;
  int filed_ = 0;
};

}  // namespace rip2alm
