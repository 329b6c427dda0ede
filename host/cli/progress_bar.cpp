#include "host/cli/progress_bar.hpp"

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

void ProgressBar::advance(std::uint64_t runs, double seconds) {
  done_ += runs;
  if (done_ == total_) erase();
  if (seconds < next_draw_ || done_ == 0 || done_ == total_) return;
  next_draw_ = seconds + (is_terminal_ ? 0.1 : std::max(5.0, seconds / 10));

  constexpr int width = 24;
  const double share = static_cast<double>(done_) / static_cast<double>(total_);
  const std::string line =
      fmt::format("[{:<{}}] {:3.0f} %  {} of {} runs, {} left",
                  std::string(static_cast<int>(share * width), '#'), width, std::floor(100 * share),
                  done_, total_, spoken(seconds * (1 - share) / share));
  stream_ << (is_terminal_ ? "\r" + line + "\x1B[K" : line + "\n") << std::flush;
  is_drawn_ = is_terminal_;
}

void ProgressBar::erase() {
  if (is_drawn_) stream_ << "\r\x1B[K" << std::flush;
  is_drawn_ = false;
}

}  // namespace kfleet
