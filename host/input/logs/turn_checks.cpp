// An attitude must turn as the gyro says, and leave gravity pointing down.

#include <algorithm>

#include "host/input/logs/cross_checks.hpp"
#include "host/input/tables/clock.hpp"
#include "host/support/angles.hpp"

namespace kfleet {
namespace {

using Eigen::Quaterniond;

/// One way in which the streams may have been misread.
struct Misreading {
  std::string advice;
  int order = 0;  ///< 1 if the quaternion's w is last, and −1 if it was only taken for that
  bool is_inverse = false;
  bool attitude_is_down = false;
  bool imu_is_down = false;
  double gyro_scale = 1;
};

class TurnCheck {
 public:
  struct Agreement {
    double turn = 0;       ///< The turn of the attitude, in a usual stretch
    double gyro_turn = 0;  ///< The same by the gyro
    double apart = 0;      ///< Between the two
    double tilt = 0;       ///< The tilt of gravity from down

    double share() const { return apart / std::max({turn, gyro_turn, 0.1}); }
  };

  TurnCheck(const Stream& attitude, const Stream* gyro, const Stream* force)
      : attitude_(attitude),
        gyro_(gyro),
        force_(force),
        is_level_(!attitude.group.is_quaternion() ||
                  (gyro != nullptr && gyro->group.columns.size() == 1)) {}

  bool is_level() const { return is_level_; }

  /// Over stretches of at least so many seconds.
  Agreement agreement(const Misreading& misreading, double seconds) const {
    constexpr std::size_t stretches = 60;
    const Table& table = attitude_.table;
    std::vector<double> turns;
    std::vector<double> gyro_turns;
    std::vector<double> aparts;
    std::vector<double> tilts;
    for (const std::size_t row : some_rows(table, stretches)) {
      const Quaterniond from = attitude_at(row, misreading);
      if (const auto at =
              force_ == nullptr ? std::nullopt : row_at(force_->table, table.times[row])) {
        const Eigen::Vector3d up = from * in_our_axes(force_->vector_at(*at), misreading);
        tilts.push_back(std::atan2(up.head<2>().norm(), up.z()));
      }
      const auto end =
          std::ranges::lower_bound(table.times, table.times[row] + to_nanoseconds(seconds));
      if (gyro_ == nullptr || end == table.times.end() ||
          to_seconds(*end - table.times[row]) > 4 * seconds)
        continue;
      const auto by_gyro = gyro_turn(table.times[row], *end, misreading);
      if (!by_gyro) continue;
      const Quaterniond turn =
          from.conjugate() * attitude_at(end - table.times.begin(), misreading);
      turns.push_back(turn.angularDistance(Quaterniond::Identity()));
      gyro_turns.push_back(by_gyro->angularDistance(Quaterniond::Identity()));
      aparts.push_back(turn.angularDistance(*by_gyro));
    }
    // A vehicle may go straight for most of the time.
    const auto usual = [](const std::vector<double>& all, double share) {
      return all.size() < 5 ? 0 : quantile_of(all, share);
    };
    return {usual(turns, 0.75), usual(gyro_turns, 0.75), usual(aparts, 0.75), usual(tilts, 0.5)};
  }

 private:
  static Eigen::Vector3d in_our_axes(const Eigen::Vector3d& vector, const Misreading& misreading) {
    return misreading.imu_is_down ? forward_right_down_turn() * vector : vector;
  }

  Quaterniond attitude_at(std::size_t row, const Misreading& misreading) const {
    Quaterniond q = attitude_in(attitude_, row);
    if (misreading.order > 0) q = {q.z(), q.w(), q.x(), q.y()};
    if (misreading.order < 0) q = {q.x(), q.y(), q.z(), q.w()};
    if (misreading.is_inverse) q = q.conjugate();
    if (misreading.attitude_is_down) q = north_east_down_turn() * q * forward_right_down_turn();
    return is_level_ ? from_roll_pitch_yaw({0, 0, roll_pitch_yaw_of(q).z()}) : q;
  }

  std::optional<Quaterniond> gyro_turn(Nanoseconds from, Nanoseconds to,
                                       const Misreading& misreading) const {
    constexpr std::size_t most_steps = 100;
    const Table& table = gyro_->table;
    const auto first = row_at(table, from);
    const auto last = row_at(table, to);
    if (!first || !last) return std::nullopt;
    const std::size_t stride = 1 + (*last - *first) / most_steps;
    Quaterniond turn = Quaterniond::Identity();
    for (std::size_t row = *first; row <= *last; row += stride) {
      const Nanoseconds until = row + stride <= *last ? table.times[row + stride] : to;
      Eigen::Vector3d rate = gyro_->vector_at(row);
      if (is_level_) rate = {0, 0, gyro_->group.columns.size() == 1 ? rate.x() : rate.z()};
      const Eigen::Vector3d step = in_our_axes(rate, misreading) * misreading.gyro_scale *
                                   to_seconds(until - std::max(from, table.times[row]));
      turn = turn * Eigen::AngleAxisd(step.norm(), step.normalized());
    }
    return turn;
  }

  const Stream& attitude_;
  const Stream* gyro_;
  const Stream* force_;
  bool is_level_;
};

/// The likeliest first.
std::vector<Misreading> misreadings_of(const Stream& attitude, const Stream* gyro,
                                       const Stream& imu, bool is_level) {
  const std::string whose = fmt::format("{}: {}", attitude.table.file, attitude.group.name);
  const std::string ned = fmt::format(R"({}.world = "north-east-down")", attitude.keys);
  const std::string frd = fmt::format(R"({}.body = "forward-right-down")", imu.keys);
  const std::string both =
      fmt::format(R"({} and {}.body = "forward-right-down")", ned, attitude.keys);
  std::vector<Misreading> all;
  if (is_level) {
    all.push_back({fmt::format("{} turns against {} of {}. If it is clockwise from north, set {}; "
                               "if {} is clockwise, negate its column",
                               whose, imu.group.name, imu.table.file, ned, imu.group.name),
                   0, true});
  } else {
    const std::string down =
        fmt::format("{}: the IMU is upside down against {}, and its z points down", imu.table.file,
                    attitude.table.file);
    const std::string unfit =
        fmt::format("{} does not turn as {} of {} says, but does as a quaternion", whose,
                    imu.group.name, imu.table.file);
    const std::string last =
        fmt::format(R"(list its columns, and set {}.quaternion = "xyzw")", attitude.keys);
    const char* const negate = "negate the columns of x, y and z";
    all = {
        {fmt::format("{}. Set {}", down, frd), 0, false, false, true},
        {fmt::format("{} in the other order. If its w is last, {}", unfit, last), 1},
        {fmt::format(R"({} in the other order. If its w is first, set {}.quaternion = "wxyz")",
                     unfit, attitude.keys),
         -1},
        {fmt::format("{} in north-east-down. Set {}; or if it goes from the world to the body, {}",
                     unfit, both, negate),
         0, false, true},
        {fmt::format("{} in the other direction. If it goes from the world to the body, {}", unfit,
                     negate),
         0, true},
        {fmt::format("{}, and so does that of the world. Set {}, {}", down, frd, both), 0, false,
         true, true},
        {fmt::format("{} in the other order and direction. If its w is last, {}; and {}", unfit,
                     last, negate),
         1, true},
        {fmt::format("{} in the other order, in north-east-down. If its w is last, {}, {}", unfit,
                     last, both),
         1, false, true}};
  }
  if (gyro == nullptr) return all;
  const std::string fits = fmt::format("{}: {} fits the turns of {} far better", gyro->table.file,
                                       gyro->group.name, attitude.table.file);
  all.push_back({.advice = fmt::format(R"({} in deg/s. If it is in that, set {} = "deg/s")", fits,
                                       gyro->units_key()),
                 .gyro_scale = pi / 180});
  all.push_back({.advice = fmt::format("{} as the turn since the row before. If its columns are "
                                       "increments, set {}.increments = true",
                                       fits, gyro->keys),
                 .gyro_scale = median_rate(gyro->table.times)});
  return all;
}

}  // namespace

void compare_turns(const Stream& attitude, const Stream* gyro, const Stream* force,
                   Warnings& warnings) {
  constexpr double far_from_down = 0.7;
  if (gyro == nullptr && force == nullptr) return;
  const TurnCheck check(attitude, gyro, force);
  const Stream& imu = gyro != nullptr ? *gyro : *force;
  const auto is_off = [](const TurnCheck::Agreement& found) {
    return found.share() > 0.35 || found.tilt > far_from_down;
  };
  // Noise hides a short turn, and a bias a long one.
  constexpr std::array spans = {0.3, 1.5, 6.0};
  std::vector<TurnCheck::Agreement> as_read;
  for (const double seconds : spans) {
    const TurnCheck::Agreement& found = as_read.emplace_back(check.agreement({}, seconds));
    if (!is_off(found) && found.turn > 0.1) return;
  }
  const std::vector<Misreading> misreadings = misreadings_of(attitude, gyro, imu, check.is_level());
  const Misreading* best = nullptr;
  double least = HUGE_VAL;
  for (const Misreading& misreading : misreadings) {
    for (std::size_t s = 0; s < spans.size(); ++s) {
      if (!is_off(as_read[s])) continue;
      const TurnCheck::Agreement found = check.agreement(misreading, spans[s]);
      const double cost = found.share() + found.tilt;
      const bool explains =
          found.turn > 0.1 || (as_read[s].tilt > far_from_down && misreading.gyro_scale == 1);
      if (!explains || is_off(found) || cost > (as_read[s].share() + as_read[s].tilt) / 2.5)
        continue;
      if (cost > least - (best == &misreading ? 0 : 0.03)) continue;
      best = &misreading;
      least = cost;
    }
  }
  if (best != nullptr) {
    warnings.add("{}", best->advice);
  } else if (force != nullptr && as_read[0].tilt > far_from_down) {
    warnings.add(
        "{}: by {}, {} has gravity {:.0f} deg from down. If the IMU is turned in the vehicle, give "
        "its angles in {}.mounting",
        force->table.file, attitude.table.file, force->group.name, as_read[0].tilt * 180 / pi,
        force->keys);
  } else if (const TurnCheck::Agreement& found = as_read[1];
             !check.is_level() && found.share() > 0.7 &&
             std::min(found.turn, found.gyro_turn) > 0.2) {
    warnings.add(
        "{}: {} does not turn as {} of {} says. Check `quaternion`, `mounting`, `units` and "
        "`time_offset` of {} and {}",
        attitude.table.file, attitude.group.name, imu.group.name, imu.table.file, attitude.keys,
        imu.keys);
  }
}

}  // namespace kfleet
