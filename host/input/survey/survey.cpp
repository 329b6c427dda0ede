#include "host/input/survey/survey.hpp"

#include <algorithm>
#include <map>

#include "host/input/recordings/recording.hpp"
#include "host/input/survey/text_topic.hpp"
#include "host/support/text_file.hpp"
#include "host/support/units.hpp"

namespace kfleet {
namespace {

/// One table, while its rows come.
class TableTally {
 public:
  TableSurvey table;

  /// Where its fields are among the table's.
  std::vector<std::size_t> begin(const Topic& topic) {
    std::vector<std::size_t> places;
    for (const TopicField& field : topic.fields) {
      const auto [place, is_new] = places_.try_emplace(field.name, table.fields.size());
      if (is_new) table.fields.push_back({field.name, field.unit});
      places.push_back(place->second);
    }
    table.problem = topic.problem;
    table.offers = topic.offers;
    table.is_standard = !topic.offers.empty();
    table.tag = topic.tag;
    table.has_own_time = !topic.time.empty();
    table.time = topic.time;
    if (table.time.empty()) guess_meaning(table);
    time_ = places_.contains(table.time) ? places_.at(table.time) : SIZE_MAX;
    return places;
  }

  void add(const std::vector<std::size_t>& places, TopicRow row, bool continues) {
    constexpr std::size_t most_texts = 13;
    constexpr std::size_t most_sampled = 256;
    table.rows += continues ? 0 : 1;
    const bool is_sampled = seen_++ % stride_ == 0;
    for (std::size_t i = 0; i < places.size(); ++i) {
      FieldSurvey& field = table.fields[places[i]];
      const double number = row[i].number;
      if (seen_ == 1) field.first = number;
      field.least = std::fmin(field.least, number);
      field.most = std::fmax(field.most, number);
      if (std::isnan(number) && !row[i].text.empty() && field.texts.size() < most_texts)
        field.texts.emplace(row[i].text.substr(0, 100));
      if (is_sampled) field.sample.push_back(number);
      if (places[i] == time_ && !continues && std::isfinite(number)) times_.push_back(number);
    }
    if (seen_ < stride_ * most_sampled) return;
    stride_ *= 2;
    for (FieldSurvey& field : table.fields) {
      std::size_t place = 0;
      std::erase_if(field.sample, [&](double /*number*/) { return place++ % 2 == 1; });
    }
  }

  TableSurvey finish() {
    std::erase_if(table.fields, [](const FieldSurvey& field) {
      return field.is_empty() && field.name.find('[') != std::string::npos;
    });
    guess_meaning(table);
    const FieldSurvey* const time = table.field(table.time);
    if (time == nullptr || times_.empty()) return std::move(table);
    const std::string& unit = time->unit.empty() ? time->likely_unit : time->unit;
    const double second = is_unit_of(unit, "s") ? factor_of_column(unit, "s") : 1;
    std::ranges::sort(times_);
    table.start = times_.front() * second;
    table.end = times_.back() * second;
    std::vector<double> periods;
    for (std::size_t i = 1; i < times_.size(); ++i) {
      if (times_[i] > times_[i - 1]) periods.push_back((times_[i] - times_[i - 1]) * second);
    }
    if (periods.empty()) return std::move(table);
    std::ranges::sort(periods);
    table.rate = 1 / periods[periods.size() / 2];
    table.gaps = periods.end() - std::ranges::upper_bound(periods, 10 / table.rate);
    table.longest_gap = table.gaps > 0 ? periods.back() : 0;
    return std::move(table);
  }

 private:
  std::map<std::string, std::size_t> places_;
  std::size_t time_ = SIZE_MAX;
  std::vector<double> times_;
  std::size_t seen_ = 0;
  std::size_t stride_ = 1;
};

class Surveyor final : public TopicVisitor {
 public:
  bool wants(const std::string& name, const std::string& type) override {
    tallies_[name].table.name = name;
    tallies_[name].table.type = type;
    return true;
  }

  RowTaker begin(const Topic& topic) override {
    TableTally& tally = tallies_[topic.name];
    return {[&tally, places = tally.begin(topic)](TopicRow row, bool continues) {
      tally.add(places, row, continues);
    }};
  }

  std::vector<TableSurvey> finish() {
    std::vector<TableSurvey> tables;
    tables.reserve(tallies_.size());
    for (auto& [name, tally] : tallies_) tables.push_back(tally.finish());
    return tables;
  }

 private:
  std::map<std::string, TableTally> tallies_;
};

}  // namespace

const FieldSurvey* TableSurvey::field(const std::string& called) const {
  const auto found = std::ranges::find(fields, called, &FieldSurvey::name);
  return found == fields.end() ? nullptr : &*found;
}

Survey survey_of(const std::filesystem::path& path, Warnings& warnings) {
  Surveyor surveyor;
  const char* const format = read_recording(path, surveyor, warnings,
                                            [&](InputFile& file) { visit_text(file, surveyor); });
  return {format == nullptr ? "table" : format, surveyor.finish()};
}

std::string printable(std::string_view text) {
  const bool is_utf8 = is_ascii(text) || to_utf8(text, "UTF-8");
  std::string shown(text);
  for (char& letter : shown) {
    const auto byte = static_cast<unsigned char>(letter);
    if (byte < ' ' || byte == 0x7F || (byte > 0x7F && !is_utf8)) letter = '?';
  }
  return shown;
}

}  // namespace kfleet
