// One machine's part of a pass: prices blocks as they come, and copies the columns worth offering.
#pragma once

#include "rip2alm/wide/shortlist.hpp"

namespace rip2alm {

class Scan {
 public:
  /// `sense` is −1 if the blocks' costs are to be maximised. The request has to outlive the scan.
  /// `share` is the part of each row's shortlist that these blocks may fill, if not all.
  Scan(const PricingRequest& request, double sense, const Vec& share = {});

  /// Takes a valid block. Returns the positions of the columns that may be offered in the end.
  std::vector<int> add_listed(int block, const ColumnBlock& columns);
  /// Takes what a pricing function found, with the position that each has among all its finds.
  void add_found(int block, const ColumnBlock& columns, std::span<const int> positions);
  /// Takes the offer of another machine, for other blocks.
  void absorb(const Offer& other);
  Offer finish();

 private:
  void count(double reduced_cost, double scale, double upper);
  void take(const SparseView& a, int j, double cost, double upper, ColumnId id, double score);
  void leave_out(ColumnId id, double score);
  void trim();

  const PricingRequest& request_;
  double sense_;
  Offer offer_;
  Shortlists lists_;
  std::vector<double> scores_;  // of the offer's columns
  Offset trim_at_;
};

}  // namespace rip2alm
