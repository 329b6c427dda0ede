#pragma once

// What every format of recording is read into: topics, which are tables with named fields.

#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace kfleet {

struct Cell {
  double number = NAN;
  std::optional<std::int64_t> whole;  ///< The same exactly, as a timestamp needs
  std::string_view text;

  static Cell of_whole(std::int64_t value) { return {static_cast<double>(value), value}; }
};

struct TopicField {
  std::string name;
  std::string unit;  ///< Empty unless the format tells it
  bool is_text = false;
};

enum class Quantity {
  angular_rate,
  specific_force,
  magnetic_field,
  attitude,
  heading,
  position,
  velocity,
  body_velocity,
  speed,
  turn_rate,
  height,
  distance,
};

/// The fields in which a standard message has a quantity, and its σ if it has one.
struct Offer {
  Quantity quantity;
  std::vector<std::string> fields;
  std::vector<std::string> sigmas;
  /// In place of `fields` where the study gives no mounting: turned as the recording says.
  std::vector<std::string> mounted;
};

struct Topic {
  std::string name;
  std::string type;
  std::vector<TopicField> fields;
  std::string time;     ///< The field with its timestamps, if the format has one
  std::string problem;  ///< Why it has no fields

  const std::map<std::string, double>* parameters =
      nullptr;  ///< The parameters of a flight log, so far

  // Only for a standard message:
  std::string sample_time;  ///< A field that has when it was measured, before it was published
  bool is_a_mean = false;   ///< Over the period that ends at its timestamp
  std::string period;       ///< A field that has that period
  bool is_from_gps_time = false;  ///< Its times are UTC already.
  bool is_above_geoid = false;
  /// Rows with one of `unmeasured` in this field are left out, unless the study selects by it.
  std::string quality;
  std::vector<double> unmeasured;
  std::vector<Offer> offers;
  bool points_down = false;  ///< Its axes are forward-right-down and north-east-down.
  std::string tag;           ///< A field that tells whose each row is

  /// The name of the time at which a recorder got the message.
  static constexpr const char* log_time = "log_time";

  std::optional<std::size_t> place_of(std::string_view field) const {
    for (std::size_t i = 0; i < fields.size(); ++i) {
      if (fields[i].name == field) return i;
    }
    return std::nullopt;
  }
};

using TopicRow = std::span<const Cell>;

struct RowTaker {
  /// A message may have several rows; `continues` is false for its first. Null for none of them.
  std::function<void(TopicRow row, bool continues)> add;
  std::vector<bool> uses;  ///< By field. If given, the others need not be read.
};

/// What a recording is read for.
class TopicVisitor {
 public:
  virtual ~TopicVisitor() = default;

  /// Asked of every topic that the file names. If not, its messages are skipped unread.
  virtual bool wants(const std::string& name, const std::string& type) = 0;
  /// Before the first row, and again for each further publisher or file.
  virtual RowTaker begin(const Topic& topic) = 0;
};

}  // namespace kfleet
