#pragma once

#include <cstdint>
#include <ostream>

namespace kfleet {

/// On a terminal, one line that is redrawn; in a file, a line now and then. Short work shows none.
class ProgressBar {
 public:
  ProgressBar(std::ostream& stream, bool is_terminal, std::uint64_t total)
      : stream_(stream),
        is_terminal_(is_terminal),
        total_(total),
        next_draw_(is_terminal ? 0.3 : 5) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { erase(); }

  /// `seconds` have passed since the work began.
  void advance(std::uint64_t runs, double seconds);

 private:
  void erase();

  std::ostream& stream_;
  bool is_terminal_;
  std::uint64_t total_;
  std::uint64_t done_ = 0;
  double next_draw_;
  bool is_drawn_ = false;
};

}  // namespace kfleet
