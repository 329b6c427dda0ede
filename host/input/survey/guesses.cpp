// What the fields of a table that is no standard message are likely to be, by their names and
// sizes.

#include <algorithm>

#include "host/input/logs/geodetic.hpp"
#include "host/input/logs/plausibility.hpp"
#include "host/input/survey/survey.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

bool mentions(const std::string& name, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(
      words, [&](std::string_view word) { return name.find(word) != std::string::npos; });
}

void guess_time(TableSurvey& table) {
  auto time = std::ranges::find_if(table.fields, [](const FieldSurvey& field) {
    const std::string name = lower_case(field.name);
    return name == "t" || name == "gpst" || mentions(name, {"time", "stamp"});
  });
  if (time == table.fields.end() && !table.fields.empty() && table.fields[0].name == "1")
    time = table.fields.begin();
  if (time == table.fields.end()) return;
  table.time = time->name;
  const std::vector<double>& sample = time->sample;
  if (!time->unit.empty() || sample.size() < 2) return;
  const double step = (time->most - time->least) / static_cast<double>(table.rows);
  const bool is_whole = std::ranges::all_of(sample, [](double x) { return x == std::round(x); });
  // A Unix time tells its unit. Otherwise rows are seldom over a second apart.
  const bool is_unix_seconds = time->least > 1e9 && time->most < 2.2e9 && step < 100;
  time->likely_unit = time->least > 1e18 || step > 1e6             ? "ns"
                      : time->least > 1e15 || step > 1e3           ? "us"
                      : is_whole && step > 1.5 && !is_unix_seconds ? "ms"
                                                                   : "s";
}

/// What three names share, if they end in x, y and z, or in 0, 1 and 2.
std::optional<std::string> stem_of(std::span<const FieldSurvey> three) {
  std::string stem = lower_case(three[0].name);
  const std::size_t at = stem.find_last_of("x0");
  if (at == std::string::npos) return std::nullopt;
  for (const FieldSurvey& next : three.subspan(1)) {
    ++stem[at];
    if (lower_case(next.name) != stem) return std::nullopt;
  }
  return stem.erase(at, 1);
}

std::string nearest_unit(double size, std::initializer_list<std::pair<double, const char*>> sizes) {
  for (const auto& [usual, unit] : sizes) {
    if (size > usual / 2 && size < usual * 1.5) return unit;
  }
  return "counts";
}

void guess_vector(std::span<FieldSurvey> three, const std::string& stem, TableSurvey& table) {
  std::vector<double> lengths;
  for (std::size_t i = 0;
       i < std::min({three[0].sample.size(), three[1].sample.size(), three[2].sample.size()}); ++i)
    lengths.push_back(std::hypot(three[0].sample[i], three[1].sample[i], three[2].sample[i]));
  const double usual = quantile_of(lengths, 0.5);
  const std::vector<std::string> words = words_of(stem, "_.[]");
  const std::string first_word = words.empty() ? "" : words[0];
  Offer offer{Quantity::position, {three[0].name, three[1].name, three[2].name}};
  std::string unit = "m";
  if (mentions(stem, {"bias", "cov", "sigma", "std"})) return;
  if (mentions(stem, {"acc", "gravity"}) || first_word == "a") {
    offer.quantity = Quantity::specific_force;
    unit = nearest_unit(usual, {{9.8, "m/s^2"}, {1, "g"}, {1000, "mg"}});
  } else if (mentions(stem, {"gyr", "angular", "omega"}) || first_word == "g" ||
             first_word == "w") {
    offer.quantity = Quantity::angular_rate;
    unit = quantile_of(lengths, 0.99) > 8 ? "deg/s" : "rad/s";
  } else if (mentions(stem, {"mag"}) || first_word == "m") {
    offer.quantity = Quantity::magnetic_field;
    unit = nearest_unit(usual, {{5e-5, "T"}, {0.5, "gauss"}, {50, "uT"}, {500, "mG"}, {5e4, "nT"}});
  } else if (!mentions(stem, {"gnss", "gps", "fix"})) {
    return;
  }
  for (FieldSurvey& field : three) field.likely_unit = field.unit.empty() ? unit : "";
  table.offers.push_back(offer);
}

void guess_fix(TableSurvey& table) {
  std::vector<FieldSurvey*> axes;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const auto found = std::ranges::find_if(table.fields, [&](const FieldSurvey& field) {
      return std::ranges::count(geodetic_headings(axis), lower_case(field.name)) > 0;
    });
    if (found == table.fields.end()) break;
    axes.push_back(&*found);
  }
  if (axes.size() < 2) return;
  const double latitude = std::max(std::abs(axes[0]->least), std::abs(axes[0]->most));
  const double longitude = std::max(std::abs(axes[1]->least), std::abs(axes[1]->most));
  // In degrees, this would be the open sea south of Ghana.
  const char* const unit = latitude > 90                           ? "deg/1e7"
                           : latitude < 1.571 && longitude < 3.142 ? "rad"
                                                                   : "deg";
  Offer offer{Quantity::position};
  for (FieldSurvey* axis : axes) {
    if (axis->unit.empty())
      axis->likely_unit = offer.fields.size() < 2 ? unit : latitude > 90 ? "mm" : "m";
    offer.fields.push_back(axis->name);
  }
  table.offers.push_back(offer);
}

}  // namespace

void guess_meaning(TableSurvey& table) {
  if (!table.has_own_time) guess_time(table);
  // A flight log has many topics with such names that are no sensor's.
  if (table.is_standard || table.rows == 0 || (table.has_own_time && table.time == "timestamp"))
    return;
  table.offers.clear();
  guess_fix(table);
  for (std::size_t i = 0; i + 2 < table.fields.size(); ++i) {
    const auto three = std::span(table.fields).subspan(i, 3);
    if (const auto stem = stem_of(three)) guess_vector(three, *stem, table);
  }
  // A column of a few words may say whose each row is.
  const auto tag = std::ranges::find_if(table.fields, [](const FieldSurvey& field) {
    return field.texts.size() > 1 && field.texts.size() <= 12 && std::isnan(field.least);
  });
  if (tag != table.fields.end() && table.type.empty()) table.tag = tag->name;
}

}  // namespace kfleet
