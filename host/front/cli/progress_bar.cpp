#include "host/front/cli/progress_bar.hpp"

#include <fmt/format.h>

#include <cmath>
#include <string>

namespace kfleet {
namespace {

std::string spoken(double seconds) {
  const auto whole = std::llround(std::ceil(seconds));
  if (whole < 60) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
  return fmt::format("{} h {:02} min", whole / 3600, whole / 60 % 60);
}

}  // namespace

void ProgressBar::show(double share, double seconds) {
  if (!first_) first_ = {share, seconds};
  if (share >= 1) erase();
  if (seconds < next_draw_ || share <= first_->first || share >= 1) return;
  next_draw_ = seconds + (is_terminal_ ? 0.1 : std::max(5.0, seconds / 10));

  constexpr int width = 24;
  const double left = (seconds - first_->second) * (1 - share) / (share - first_->first);
  const std::string line =
      fmt::format("[{:<{}}] {:3.0f} %, {} left", std::string(static_cast<int>(share * width), '#'),
                  width, std::floor(100 * share), spoken(left));
  stream_ << (is_terminal_ ? "\r" + line + "\x1B[K" : line + "\n") << std::flush;
  is_drawn_ = is_terminal_;
}

void ProgressBar::erase() {
  if (is_drawn_) stream_ << "\r\x1B[K" << std::flush;
  is_drawn_ = false;
}

}  // namespace kfleet
