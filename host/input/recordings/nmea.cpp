// NMEA 0183. The sentences of one instant make one row: GGA, GNS, GLL, RMC, VTG, GST, HDT and ZDA.

#include <algorithm>
#include <array>
#include <charconv>
#include <numbers>

#include "host/input/bytes/line_reader.hpp"
#include "host/input/recordings/recording.hpp"
#include "host/support/text.hpp"
#include "host/support/time.hpp"

namespace kfleet {
namespace {

constexpr Nanoseconds nmea_day = 86'400'000'000'000;

struct Sentence {
  std::vector<std::string> words;  ///< The first is its type, without the talker.
  bool has_checksum = false;
  bool is_intact = true;

  std::string_view word(std::size_t i) const {
    return i < words.size() ? words[i] : std::string_view();
  }
  double number(std::size_t i) const { return parse_number(word(i)).value_or(NAN); }

  /// From degrees and minutes, with the hemisphere after them.
  double angle(std::size_t i) const {
    const double degrees = std::floor(number(i) / 100);
    const double sign = word(i + 1) == "S" || word(i + 1) == "W" ? -1 : 1;
    return sign * (degrees + (number(i) - 100 * degrees) / 60);
  }

  std::optional<Nanoseconds> time_of_day(std::size_t i) const {
    const std::string_view text = word(i);
    // A spreadsheet drops the leading zeros.
    const std::size_t digits = std::min({text.find('.'), text.size(), std::size_t{6}});
    if (text.empty()) return std::nullopt;
    return parse_iso_time(fmt::format("19700101T{}{}", std::string(6 - digits, '0'), text));
  }
};

/// Loggers put their own words before and after it, and spreadsheets their own marks between.
std::optional<Sentence> sentence_in(std::string_view line) {
  constexpr std::size_t address = 6;
  const std::size_t start = line.rfind('$');
  if (start == std::string::npos || line.size() < start + address + 1) return std::nullopt;
  std::string text(line.substr(start + 1));
  std::erase(text, '"');
  const auto is_capital = [](char letter) { return letter >= 'A' && letter <= 'Z'; };
  if (text.size() < address || !std::all_of(text.begin(), text.begin() + address - 1, is_capital))
    return std::nullopt;
  const char delimiter = text[address - 1];
  if (delimiter != ',' && delimiter != ';' && delimiter != '\t') return std::nullopt;
  if (delimiter != ',') std::ranges::replace(text, ',', '.');
  std::ranges::replace(text, delimiter, ',');

  Sentence sentence{{""}};
  const std::size_t star = std::min(text.find('*'), text.size());
  unsigned sum = 0;
  for (const unsigned char letter : text.substr(0, star)) {
    sum ^= letter;
    letter == ',' ? sentence.words.emplace_back().clear() : sentence.words.back().push_back(letter);
  }
  for (std::string& word : sentence.words) word = std::string(trimmed(word));
  sentence.words[0].erase(0, 2);
  sentence.has_checksum = star < text.size();
  if (sentence.has_checksum) {
    const std::string digits = text.substr(star + 1, 2);
    unsigned stated = 256;
    std::from_chars(digits.data(), digits.data() + digits.size(), stated, 16);
    sentence.is_intact = digits.size() == 2 && stated == sum;
  }
  return sentence;
}

class NmeaFixes {
 public:
  void add(const Sentence& s) {
    const std::string_view type = s.word(0);
    if (type == "VTG" && !epochs_.empty() && s.word(9) != "N") set_motion(s.number(5), s.number(1));
    if (type == "HDT" && !epochs_.empty()) set(heading, s.number(1));
    const bool has_time = type == "GGA" || type == "GNS" || type == "RMC" || type == "GLL" ||
                          type == "GST" || type == "ZDA";
    const auto time = has_time ? s.time_of_day(type == "GLL" ? 5 : 1) : std::nullopt;
    if (!time) return;
    if (epochs_.empty() || epochs_.back().of_day != *time) epochs_.emplace_back(*time);
    if (type == "GGA" || type == "GNS") {
      if (type == "GGA" ? s.number(6) == 0 : s.word(6).find_first_not_of('N') == std::string::npos)
        return;
      set_position(s, 2);
      type == "GGA" ? set(quality, s.number(6)) : set_mode(s.word(6));
      set(satellites, s.number(7));
      set(hdop, s.number(8));
      set(altitude, s.number(9));
      const double separation = s.number(type == "GGA" ? 11 : 10);
      set(geoid_separation, separation);
      set(height, s.number(9) + (std::isnan(separation) ? 0 : separation));
    } else if (type == "RMC") {
      const std::string date = fmt::format("{:0>6}", s.word(9));
      set_date(fmt::format("{}{}{}{}", date.substr(4) >= "80" ? 19 : 20, date.substr(4),
                           date.substr(2, 2), date.substr(0, 2)));
      if (s.word(2) != "A" || s.word(12) == "N") return;
      set_mode(s.word(12));
      set_position(s, 3);
      set_motion(s.number(7), s.number(8));
    } else if (type == "GLL") {
      if (s.word(6) != "A" || s.word(7) == "N") return;
      set_mode(s.word(7));
      set_position(s, 1);
    } else if (type == "GST") {
      set(sigma_north, s.number(6));
      set(sigma_east, s.number(7));
      set(sigma_up, s.number(8));
    } else {
      set_date(fmt::format("{}{:0>2}{:0>2}", s.word(4), s.word(3), s.word(2)));
    }
  }

  /// Returns false if no sentence has a date. Times then count from the first midnight before them.
  bool date_epochs() {
    const auto first = std::ranges::find_if(epochs_, [](const Epoch& e) { return e.has_date; });
    const auto follow = [](Epoch& epoch, const Epoch& neighbour) {
      const Nanoseconds step = epoch.of_day - neighbour.of_day;
      epoch.day = neighbour.day + (step < -nmea_day / 2 ? 1 : step > nmea_day / 2 ? -1 : 0);
    };
    for (auto at = first; first != epochs_.end() && at != epochs_.begin(); --at)
      follow(at[-1], *at);
    for (std::size_t i = 1; i < epochs_.size(); ++i) {
      if (!epochs_[i].has_date) follow(epochs_[i], epochs_[i - 1]);
    }
    return first != epochs_.end() || epochs_.empty();
  }

  void visit(TopicVisitor& visitor) const {
    const Topic topic{
        .name = "fixes",
        .fields = {{"time", "ns"},
                   {"latitude", "deg"},
                   {"longitude", "deg"},
                   {"height", "m"},
                   {"altitude", "m"},
                   {"geoid_separation", "m"},
                   {"quality"},
                   {"satellites"},
                   {"hdop"},
                   {"speed", "m/s"},
                   {"course", "deg"},
                   {"velocity_east", "m/s"},
                   {"velocity_north", "m/s"},
                   {"sigma_east", "m"},
                   {"sigma_north", "m"},
                   {"sigma_up", "m"},
                   {"heading", "deg"},
                   {"yaw", "deg"}},
        .time = "time",
        .is_above_geoid = std::ranges::all_of(
            epochs_, [](const Epoch& epoch) { return std::isnan(epoch.values[geoid_separation]); }),
        .quality = "quality",
        .unmeasured = {dead_reckoning, typed_in},
        .offers = {{Quantity::position,
                    {"latitude", "longitude", "height"},
                    {"sigma_east", "sigma_north", "sigma_up"}},
                   {Quantity::height, {"height"}, {"sigma_up"}},
                   {Quantity::velocity, {"velocity_east", "velocity_north"}},
                   {Quantity::speed, {"speed"}},
                   {Quantity::heading, {"yaw"}}}};
    const RowTaker taker = visitor.wants(topic.name, "") ? visitor.begin(topic) : RowTaker();
    std::array<Cell, count + 2> row;
    for (const Epoch& epoch : epochs_) {
      if (!taker.add || (std::isnan(epoch.values[latitude]) && std::isnan(epoch.values[heading])))
        continue;
      constexpr std::int64_t last_day = 100'000;
      row[0] = Cell::of_whole(std::clamp(epoch.day, -last_day, last_day) * nmea_day + epoch.of_day);
      for (int i = 0; i < count; ++i) row[1 + i] = {epoch.values[i]};
      row.back() = {std::remainder(90 - epoch.values[heading], 360)};
      taker.add(row, false);
    }
  }

 private:
  static constexpr double dead_reckoning = 6;
  static constexpr double typed_in = 7;

  enum Value {
    latitude,
    longitude,
    height,
    altitude,
    geoid_separation,
    quality,
    satellites,
    hdop,
    speed,
    course,
    velocity_east,
    velocity_north,
    sigma_east,
    sigma_north,
    sigma_up,
    heading,
    count
  };

  struct Epoch {
    explicit Epoch(Nanoseconds time) : of_day(time) { values.fill(NAN); }

    Nanoseconds of_day;
    std::int64_t day = 0;
    bool has_date = false;
    std::array<double, count> values{};
  };

  /// The first sentence that has it counts.
  void set(Value value, double number) {
    double& own = epochs_.back().values[value];
    if (std::isnan(own)) own = number;
  }

  /// GNS has a letter for each constellation, and N for one that is not used.
  void set_mode(std::string_view letters) {
    if (letters.find_first_not_of("NEM") != std::string::npos) return;
    if (letters.find('E') != std::string::npos) set(quality, dead_reckoning);
    if (letters.find('M') != std::string::npos) set(quality, typed_in);
  }

  void set_position(const Sentence& sentence, std::size_t first) {
    if (std::isnan(sentence.angle(first) + sentence.angle(first + 2))) return;
    set(latitude, sentence.angle(first));
    set(longitude, sentence.angle(first + 2));
  }

  void set_motion(double knots, double degrees) {
    const double over_ground = knots * 1852 / 3600;
    set(speed, over_ground);
    set(course, degrees);
    set(velocity_east, over_ground * std::sin(degrees * std::numbers::pi / 180));
    set(velocity_north, over_ground * std::cos(degrees * std::numbers::pi / 180));
  }

  void set_date(const std::string& date) {
    const auto midnight = parse_iso_time(date + "T000000");
    if (!midnight) return;
    epochs_.back().day = *midnight / nmea_day;
    epochs_.back().has_date = true;
  }

  std::vector<Epoch> epochs_;
};

}  // namespace

bool is_nmea_line(std::string_view line) {
  const auto sentence = sentence_in(line);
  return sentence && sentence->words.size() > 6 &&
         std::string_view("GGA GNS RMC GLL GSA GSV").find(sentence->word(0)) != std::string::npos;
}

void read_nmea(const Pass& pass) {
  LineReader lines(pass.file.bytes(), pass.file.name());
  lines.take_any_bytes();  // A receiver may mix in its binary messages.
  NmeaFixes fixes;
  bool has_checksums = false;
  std::size_t broken = 0;
  int first_broken = 0;
  while (const auto line = lines.next()) {
    const auto sentence = sentence_in(*line);
    if (!sentence) continue;
    has_checksums = has_checksums || sentence->has_checksum;
    if (sentence->is_intact && sentence->has_checksum == has_checksums) {
      fixes.add(*sentence);
    } else if (broken++ == 0) {
      first_broken = lines.number();
    }
  }
  if (broken > 0)
    pass.warnings.add(
        "{}:{}: left out {} with a wrong checksum or none, of which this is the first",
        pass.file.name(), first_broken, counted(broken, "sentence"));
  if (!fixes.date_epochs())
    pass.warnings.add(
        "{}: no RMC or ZDA sentence gives the date, so its times count from midnight, UTC; "
        "`time_offset` moves them",
        pass.file.name());
  fixes.visit(pass.visitor);
  if (lines.was_cut_off()) throw CutOff();
}

}  // namespace kfleet
