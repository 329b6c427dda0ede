#include "host/input/logs/topic_tables.hpp"

#include <algorithm>
#include <deque>
#include <set>

#include "host/input/recordings/recording.hpp"
#include "host/input/study/by_name.hpp"
#include "host/input/tables/table_builder.hpp"
#include "host/input/tables/text_table.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// With or without the first slash, as ulog2csv numbers an instance, one of several arrays, or the
/// struct that has them.
bool is_called(const std::string& topic, const std::string& wanted) {
  const auto bare = [](const std::string& name) {
    return name.substr(name.starts_with('/') ? 1 : 0);
  };
  if (bare(topic) == bare(wanted) || topic + "/0" == wanted || topic + "_0" == wanted) return true;
  std::string numbered = topic;
  if (const std::size_t slash = topic.rfind('/'); slash != std::string::npos) numbered[slash] = '_';
  return numbered == wanted ||
         (topic.starts_with(wanted + ".") && topic.find(',') != std::string::npos) ||
         std::ranges::count(words_of(topic, ", "), wanted) > 0;
}

std::string some_of(const std::vector<std::string>& names) {
  constexpr std::size_t most = 40;
  return fmt::format(
      "{:.1000}{}",
      fmt::format("{}", fmt::join(std::span(names).first(std::min(most, names.size())), ", ")),
      names.size() > most ? ", ..." : "");
}

/// The rows of one topic, for one request.
class TopicRows {
 public:
  TopicRows(const std::string& file, const TableFormat& format, const Topic& topic, bool is_input)
      : builder_(fmt::format("{} ({})", file, topic.name), format),
        topic_(topic),
        is_input_(is_input) {}

  void use(const Topic& topic, TableLayout layout, std::vector<bool>& uses) {
    topic_ = topic;
    for (const auto& place : layout.places) uses[place.cell] = true;
    for (const std::size_t cell : layout.tags) uses[cell] = true;
    for (const auto& time : {layout.time, layout.rest_of_time}) {
      if (time) uses[time->cell] = true;
    }
    const bool has_its_own_time = layout.time && layout.time->found.name == topic.time;
    sample_time_ = has_its_own_time ? topic.place_of(topic.sample_time) : std::nullopt;
    is_a_mean_ = has_its_own_time && topic.is_a_mean;
    period_ = topic.place_of(topic.period);
    quality_ = topic.place_of(topic.quality);
    if (quality_ && std::ranges::count(layout.tags, *quality_) > 0) quality_.reset();
    if (quality_) uses[*quality_] = true;
    builder_.use(std::move(layout));
  }

  void add(const TableLayout& layout, TopicRow row, bool continues) {
    // Each publisher of a topic may have its own version of the message.
    if (current_ != &layout) builder_.use(*(current_ = &layout));
    messages_ += continues ? 0 : 1;
    for (std::size_t i = 0; i < layout.tags.size(); ++i) {
      const Cell& tag = row[layout.tags[i]];
      const RowFilter& filter = builder_.format().where[i];
      if (!(std::isnan(tag.number) ? filter.passes(tag.text) : filter.passes(tag.number))) return;
    }
    if (const auto tag = topic_.place_of(topic_.tag); tag && tags_.size() < 100)
      tags_.emplace(row[*tag].text);
    for (std::size_t i = 0; i < layout.places.size(); ++i)
      builder_.set(i, row[layout.places[i].cell].number, false);
    const Nanoseconds time = time_of_the_reading(row, time_in(row, layout.time));
    if (!builder_.has_values() ||
        (quality_ && std::ranges::count(topic_.unmeasured, row[*quality_].number) > 0)) {
      ++without_values_;
      return builder_.pass_over();
    }
    builder_.add(messages_, time, time_in(row, layout.rest_of_time));
    const std::vector<Nanoseconds>& times = builder_.table().times;
    is_unstamped_ = is_unstamped_ && topic_.time == "header.stamp" && layout.time &&
                    layout.time->found.name == topic_.time && times.back() == times.front();
    if (is_unstamped_) logged_.push_back(row[0].whole.value_or(0));
  }

  FoundTable finish(const Study& study, const TableRequest& request, Warnings& warnings) {
    Table& table = builder_.table();
    if (tags_.size() > 1)
      by_name(study).reject(
          request.key("where"),
          fmt::format("{} has several frames; expected one, as {{ {} = \"{}\" }}, of {}",
                      table.file, topic_.tag, *tags_.begin(),
                      some_of({tags_.begin(), tags_.end()})));
    if (is_unstamped_ && logged_.size() > 1) {
      warnings.add(
          "{}: its headers all have one stamp, so the times at which it was recorded are used, as "
          "with columns.time = \"{}\"",
          table.file, Topic::log_time);
      table.times = logged_;
    }
    if (without_values_ > 0)
      warnings.add("{}: left out {} that have no valid reading", table.file,
                   counted(without_values_, "row"));
    return {builder_.finish(warnings), !topic_.offers.empty(),  topic_.points_down,
            !topic_.time.empty(),      topic_.is_from_gps_time, topic_.is_above_geoid};
  }

 private:
  /// For a mean, an input holds from the start of its period, and a measurement is of the middle.
  Nanoseconds time_of_the_reading(TopicRow row, Nanoseconds stamp) {
    constexpr double longest = 1e9;
    const auto since_the_last = static_cast<double>(stamp - std::exchange(last_stamp_, stamp));
    double earlier =
        sample_time_ ? static_cast<double>(stamp) - 1e3 * row[*sample_time_].number : 0;
    if (is_a_mean_) {
      const double period = period_ ? row[*period_].number : 0;
      // It is in seconds up to PX4 1.7, and since then in µs.
      earlier = !(period > 0) ? since_the_last : period < 1 ? 1e9 * period : 1e3 * period;
      if (!is_input_) earlier /= 2;
    }
    const bool is_set = earlier > 0 && earlier <= std::min(longest, static_cast<double>(stamp));
    return is_set ? stamp - std::llround(earlier) : stamp;
  }

  Nanoseconds time_in(TopicRow row, const std::optional<TableLayout::Time>& place) {
    if (!place) return 0;
    const Cell& cell = row[place->cell];
    const long double time = (cell.whole ? static_cast<long double>(*cell.whole) : cell.number) *
                             powl(10, place->exponent);
    if (!(std::abs(time) < longest_seconds * 1e9))
      refuse("{}:{}: found the time {}; expected under 4e9 s, or its unit in `units.time`",
             builder_.table().file, messages_, cell.number);
    return std::llroundl(time);
  }

  TableBuilder builder_;
  Topic topic_;
  bool is_input_;
  bool is_a_mean_ = false;
  std::optional<std::size_t> sample_time_;  ///< These three are places in a row.
  std::optional<std::size_t> period_;
  std::optional<std::size_t> quality_;
  Nanoseconds last_stamp_ = 0;
  const TableLayout* current_ = nullptr;
  int messages_ = 0;
  std::size_t without_values_ = 0;
  std::set<std::string> tags_;
  bool is_unstamped_ = true;
  std::vector<Nanoseconds> logged_;
};

/// A request that names no topic takes the only one that has its columns.
class TopicCollector final : public TopicVisitor {
 public:
  TopicCollector(const Study& study, const std::vector<const TableRequest*>& requests,
                 Warnings& warnings)
      : study_(study), warnings_(warnings) {
    for (const TableRequest* request : requests) {
      const std::string key = request->key("topic");
      wishes_.emplace_back(*request, by_name(study).has(key) ? by_name(study).text(key) : "");
    }
  }

  bool wants(const std::string& name, const std::string& /*type*/) override {
    names_.insert(name);
    return std::ranges::any_of(wishes_, [&](const Wish& wish) { return wish.takes(name); });
  }

  RowTaker begin(const Topic& topic) override {
    std::vector<std::pair<TopicRows*, const TableLayout*>> all;
    std::vector<bool> uses(topic.fields.size());
    for (Wish& wish : wishes_) {
      if (!wish.takes(topic.name)) continue;
      const std::string file = wish.request.path.string();
      const TableFormat format = format_in(wish, topic);
      std::vector<Heading> headings;
      headings.reserve(topic.fields.size());
      for (const TopicField& field : topic.fields)
        headings.push_back({heading_name(field.name), field.unit});
      if (const Column* const lacking = lacking_column(headings, format);
          lacking != nullptr || !topic.problem.empty()) {
        wish.lack =
            fmt::format("{} ({}): {}", file, topic.name, lack_of(topic, lacking, wish.request));
        // A struct's other arrays may yet have it.
        if (!wish.topic.empty() && !topic.type.empty()) throw InputError(wish.lack);
        continue;
      }
      const TableLayout& layout = layouts_.emplace_back(layout_of_headings(
          headings, format, fmt::format("{} ({})", file, topic.name), warnings_));
      if (layout.places.empty() && wish.topic.empty()) continue;
      TopicRows& rows =
          wish.found.try_emplace(topic.name, file, format, topic, wish.request.is_input)
              .first->second;
      rows.use(topic, layout, uses);
      all.emplace_back(&rows, &layout);
    }
    if (all.empty()) return {};
    const auto add = [all](TopicRow row, bool continues) {
      for (const auto& [rows, layout] : all) rows->add(*layout, row, continues);
    };
    return {add, uses};
  }

  std::vector<FoundTable> finish() {
    std::vector<FoundTable> tables;
    const std::vector<std::string> names(names_.begin(), names_.end());
    for (Wish& wish : wishes_) {
      const std::string file = wish.request.path.string();
      const std::string key = wish.request.key("topic");
      std::vector<std::string> fitting;
      fitting.reserve(wish.found.size());
      for (const auto& [name, rows] : wish.found) fitting.push_back(name);
      if (wish.found.contains(wish.topic)) fitting = {wish.topic};
      if (fitting.size() > 1)
        by_name(study_).reject(key, fmt::format("several topics of {} would do; expected one of {}",
                                                file, some_of(fitting)));
      if (fitting.empty() && (!wish.topic.empty() || names.size() == 1) && !wish.lack.empty())
        throw InputError(wish.lack);
      if (fitting.empty() && wish.topic.empty())
        by_name(study_).reject(
            key, fmt::format("no topic of {} has its columns. See `kfleet inspect`", file));
      if (fitting.empty() &&
          std::ranges::any_of(names, [&](const auto& name) { return wish.takes(name); }))
        by_name(study_).reject(key, file + " has no message of it");
      if (fitting.empty())
        by_name(study_).reject(key, fmt::format("{} has no such topic; it has {}", file,
                                                names.empty() ? "none" : some_of(names)));
      tables.push_back(wish.found.at(fitting[0]).finish(study_, wish.request, warnings_));
    }
    return tables;
  }

 private:
  struct Wish {
    Wish(const TableRequest& wanted, std::string named)
        : request(wanted), topic(std::move(named)) {}

    const TableRequest& request;
    std::string topic;
    std::map<std::string, TopicRows> found;
    std::string lack;

    bool takes(const std::string& name) const { return topic.empty() || is_called(name, topic); }
  };

  /// Where the topic is one of several arrays, the numbers of columns count from its first.
  static TableFormat format_in(const Wish& wish, const Topic& topic) {
    TableFormat format = format_for(wish.request, topic);
    const std::size_t first = topic.place_of(wish.topic + "[0]").value_or(0);
    for (Column& column : format.columns) column.number += column.number > 0 ? first : 0;
    for (RowFilter& filter : format.where)
      filter.column.number += filter.column.number > 0 ? first : 0;
    return format;
  }

  static std::string lack_of(const Topic& topic, const Column* column,
                             const TableRequest& request) {
    if (!topic.problem.empty()) return "cannot be decoded: " + topic.problem;
    std::vector<std::string> fields;
    fields.reserve(topic.fields.size());
    for (const TopicField& field : topic.fields) fields.push_back(field.name);
    return fmt::format("found no field for '{}'; expected {} to name one of {}",
                       column->headings.empty() ? column->name : column->headings[0],
                       request.key("columns"), some_of(fields));
  }

  const Study& study_;
  Warnings& warnings_;
  std::deque<Wish> wishes_;
  std::deque<TableLayout> layouts_;
  std::set<std::string> names_;
};

}  // namespace

std::vector<FoundTable> find_tables(const Study& study,
                                    const std::vector<const TableRequest*>& requests,
                                    Warnings& warnings) {
  std::vector<FoundTable> tables;
  const auto read_as_text = [&](InputFile& file) {
    for (const TableRequest* request : requests) {
      if (by_name(study).has(request->key("topic")))
        by_name(study).reject(request->key("topic"),
                              file.name() + " is a plain table, which has no topics");
      TableFormat format = request->format;
      format.is_shared = requests.size() > 1;
      tables.push_back({tables.empty() ? table_of_bytes(file.bytes(), file.name(), format, warnings)
                                       : read_table(request->path, format, warnings)});
    }
  };
  TopicCollector collector(study, requests, warnings);
  const bool is_text =
      read_recording(requests[0]->path, collector, warnings, read_as_text) == nullptr;
  return is_text ? std::move(tables) : collector.finish();
}

}  // namespace kfleet
