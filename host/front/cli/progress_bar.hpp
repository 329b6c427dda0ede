#pragma once

#include <optional>
#include <ostream>
#include <utility>

namespace kfleet {

/// On a terminal, one line that is redrawn; in a file, a line now and then. Short work shows none.
class ProgressBar {
 public:
  ProgressBar(std::ostream& stream, bool is_terminal)
      : stream_(stream), is_terminal_(is_terminal), next_draw_(is_terminal ? 0.3 : 5) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { erase(); }

  /// `share` of the work is done, after `seconds`. The first call says where a resumed study began.
  void show(double share, double seconds);

 private:
  void erase();

  std::ostream& stream_;
  bool is_terminal_;
  std::optional<std::pair<double, double>> first_;
  double next_draw_;
  bool is_drawn_ = false;
};

}  // namespace kfleet
