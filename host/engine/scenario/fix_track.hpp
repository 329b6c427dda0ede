#pragma once

#include <set>

#include "host/engine/scenario/scenario.hpp"

namespace kfleet {

/// The source in use whose first sensor reads a position, in a model on the Earth. Null if none.
const Source* source_of_fixes(const Description& description);

/// Those of any of its sensors, each once and in order: from and to, in seconds.
std::set<std::pair<double, double>> outages_of(const Study& study, const Source& source);

/// How fast a log's fixes say that the vehicle moves. Those that are withheld have no say.
class FixTrack {
 public:
  struct Speed {
    Nanoseconds time;
    double speed;
  };

  /// Times are the log's own. Outages count from `first_input`.
  FixTrack(const Study& study, const Description& description, const Log& log,
           Nanoseconds first_input);

  std::optional<Nanoseconds> first_fix() const;
  /// The first fix that moves fast enough to have a course.
  std::optional<Nanoseconds> first_moving() const;
  /// The last that is known by this time.
  std::optional<Speed> last_speed(Nanoseconds time) const;

 private:
  struct Fix {
    Nanoseconds time;
    Eigen::Vector2d place;
    double speed;  ///< The receiver's own, or NaN
  };

  double way(std::size_t from, std::size_t to) const {
    return (fixes_[to].place - fixes_[from].place).norm();
  }
  double span(std::size_t from, std::size_t to) const {
    return to_seconds(fixes_[to].time - fixes_[from].time);
  }

  std::vector<Fix> fixes_;
  double sure_way_ = 0;  ///< That the fixes' noise cannot feign
};

}  // namespace kfleet
