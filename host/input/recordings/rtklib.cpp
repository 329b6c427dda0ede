// RTKLIB's solutions, in any of its forms of time and position. Times become UTC.

#include <algorithm>

#include "host/input/bytes/line_reader.hpp"
#include "host/input/recordings/recording.hpp"
#include "host/support/earth.hpp"
#include "host/support/text.hpp"
#include "host/support/time.hpp"

namespace kfleet {
namespace {

/// Commas part the cells, unless a spreadsheet has made them the decimal mark.
std::vector<std::string> solution_words(std::string_view line) {
  std::string text(line);
  std::erase(text, '"');
  for (std::size_t at = 0; (at = text.find("\u00A0", at)) != std::string::npos;)
    text.replace(at, 2, " ");
  if (text.find_first_of(";\t") != std::string::npos && text.find('.') == std::string::npos)
    std::ranges::replace(text, ',', '.');
  return words_of(text, " \t,;%");
}

class Solutions {
 public:
  Solutions(std::string_view header, bool is_above_geoid) {
    const std::vector<std::string> headings = solution_words(header);
    topic_ = {.name = "solutions", .fields = {{headings[0], "ns"}}, .time = headings[0]};
    topic_.is_from_gps_time = headings[0] == "GPST";
    topic_.is_above_geoid = is_above_geoid;
    topic_.quality = "Q";
    topic_.unmeasured = {0, 7};  // No solution, and dead reckoning
    for (const std::string& heading : std::span(headings).subspan(1)) {
      const std::vector<std::string> parts = words_of(heading, "()");
      if (parts.empty()) continue;
      const std::string unit = parts.size() > 1 ? parts[1] : "";
      has_minutes_.push_back(unit.starts_with("d'"));
      topic_.fields.push_back({parts[0], has_minutes_.back()           ? "deg"
                                         : parts[0].starts_with("sdv") ? "m/s"
                                                                       : unit});
    }
    ecef_ = places_of({"x-ecef", "y-ecef", "z-ecef"});
    if (!ecef_.empty()) add_local_fields();
    const std::vector<std::string> sigmas = {"sde", "sdn", "sdu"};
    offer({Quantity::position, {"latitude", "longitude", "height"}, sigmas});
    offer({Quantity::position, {"e-baseline", "n-baseline", "u-baseline"}, sigmas});
    offer({Quantity::height, {"height"}, {"sdu"}});
    offer({Quantity::velocity, {"ve", "vn", "vu"}, {"sdve", "sdvn", "sdvu"}});
  }

  const Topic& topic() const { return topic_; }

  /// Empty for a line that is not whole.
  TopicRow row_of(const std::vector<std::string>& words) {
    const auto time = words.size() < 2 ? std::nullopt : time_of(words[0], words[1]);
    if (!time) return {};
    row_ = {Cell::of_whole(*time)};
    std::size_t next = 2;
    for (const bool has_minutes : has_minutes_) {
      double value = 0;
      for (int part = 0; part < (has_minutes ? 3 : 1); ++part) {
        const auto number = next < words.size() ? parse_number(words[next++]) : std::nullopt;
        if (!number) return {};
        value = part == 0 ? *number : value + std::copysign(*number / std::pow(60, part), value);
      }
      row_.push_back({value});
    }
    if (!ecef_.empty()) add_local_cells();
    return row_;
  }

 private:
  std::vector<std::size_t> places_of(const std::vector<std::string>& names) const {
    std::vector<std::size_t> places;
    for (const std::string& name : names) {
      if (const auto place = topic_.place_of(name)) places.push_back(*place);
    }
    if (places.size() < names.size()) places.clear();
    return places;
  }

  void offer(Offer offered) {
    if (places_of(offered.sigmas).empty()) offered.sigmas.clear();
    if (!places_of(offered.fields).empty()) topic_.offers.push_back(std::move(offered));
  }

  std::optional<Nanoseconds> time_of(const std::string& day, const std::string& within) const {
    constexpr Nanoseconds japan = 9 * 3'600'000'000'000;
    auto time = parse_iso_time(day + " " + within);
    if (!time) time = time_in_gps_week(parse_number(day).value_or(-1), parse_time(within, 9));
    if (!time) return std::nullopt;
    return topic_.time == "GPST" ? utc_of_gps(*time) : *time - (topic_.time == "JST" ? japan : 0);
  }

  void add_local_fields() {
    sigmas_ = places_of({"sdx", "sdy", "sdz", "sdxy", "sdyz", "sdzx"});
    velocity_ = places_of({"vx", "vy", "vz"});
    velocity_sigmas_ = places_of({"sdvx", "sdvy", "sdvz", "sdvxy", "sdvyz", "sdvzx"});
    auto& fields = topic_.fields;
    fields.insert(fields.end(), {{"latitude", "deg"}, {"longitude", "deg"}, {"height", "m"}});
    const auto add = [&](const std::vector<std::size_t>& from, const std::string& stem, auto unit) {
      for (const char axis : std::string_view(from.empty() ? "" : "enu"))
        fields.push_back({stem + axis, unit});
    };
    add(sigmas_, "sd", "m");
    add(velocity_, "v", "m/s");
    add(velocity_sigmas_, "sdv", "m/s");
  }

  void add_local_cells() {
    const auto vector_at = [&](const std::vector<std::size_t>& places) {
      return Eigen::Vector3d(row_[places[0]].number, row_[places[1]].number,
                             row_[places[2]].number);
    };
    const auto add = [&](const Eigen::Vector3d& numbers) {
      for (const double number : numbers) row_.push_back({number});
    };
    Eigen::Matrix3d local_from_earth;
    const Geodetic place = geodetic_of(vector_at(ecef_), local_from_earth);
    // Each is the root of a covariance, with that one's sign.
    const auto add_sigmas = [&](const std::vector<std::size_t>& roots) {
      Eigen::Matrix3d covariance;
      for (int i = 0; i < 6; ++i) {
        const double root = row_[roots[i]].number;
        const int other = i < 3 ? i : (i + 1) % 3;
        covariance(i % 3, other) = covariance(other, i % 3) = root * std::abs(root);
      }
      add((local_from_earth * covariance * local_from_earth.transpose()).diagonal().cwiseSqrt());
    };
    add({place.latitude, place.longitude, place.height});
    if (!sigmas_.empty()) add_sigmas(sigmas_);
    if (!velocity_.empty()) add(local_from_earth * vector_at(velocity_));
    if (!velocity_sigmas_.empty()) add_sigmas(velocity_sigmas_);
  }

  Topic topic_;
  std::vector<bool> has_minutes_;  ///< For each column after the time: it is three words.
  std::vector<std::size_t> ecef_;
  std::vector<std::size_t> sigmas_;
  std::vector<std::size_t> velocity_;
  std::vector<std::size_t> velocity_sigmas_;
  std::vector<Cell> row_;
};

}  // namespace

bool is_rtklib_header(std::string_view line) {
  const std::size_t mark = line.find('%');
  if (mark > 4) return false;  // A byte-order mark or a quote may come first.
  const std::vector<std::string> words = solution_words(line.substr(mark));
  return words.size() > 3 && (words[0] == "GPST" || words[0] == "UTC" || words[0] == "JST");
}

void read_rtklib(const Pass& pass) {
  LineReader lines(pass.file.bytes(), pass.file.name());
  std::optional<Solutions> solutions;
  RowTaker taker;
  std::string problem;
  bool is_above_geoid = false;
  while (const auto line = lines.next()) {
    if (line->find("height=") != std::string::npos) {
      is_above_geoid = line->find("/geodetic") != std::string::npos;
      if (line->find("height=Tokyo") != std::string::npos)
        refuse("{}:{}: its datum is Tokyo's; expected WGS84", pass.file.name(), lines.number());
    }
    if (is_rtklib_header(*line)) {
      const Topic& topic = solutions.emplace(line->substr(line->find('%')), is_above_geoid).topic();
      taker = pass.visitor.wants(topic.name, "") ? pass.visitor.begin(topic) : RowTaker();
    }
    if (!solutions || !taker.add || line->find_first_of("%#") <= 4) continue;
    const std::vector<std::string> words = solution_words(*line);
    if (words.empty()) continue;
    if (const TopicRow row = solutions->row_of(words); !row.empty()) {
      if (!problem.empty()) throw InputError(problem);
      taker.add(row, false);
    } else if (problem.empty()) {
      problem = fmt::format("{}:{}: found '{:.120}'; expected a time and a number for each heading",
                            pass.file.name(), lines.number(), trimmed(*line));
    }
  }
  if (!problem.empty()) pass.warnings.add("{}. Skipped the rows after the last whole one", problem);
  if (lines.was_cut_off()) throw CutOff();
}

}  // namespace kfleet
