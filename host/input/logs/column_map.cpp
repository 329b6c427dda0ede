#include "host/input/logs/column_map.hpp"

#include <algorithm>
#include <set>

#include "host/input/logs/geodetic.hpp"
#include "host/input/study/by_name.hpp"
#include "host/support/text.hpp"
#include "host/support/units.hpp"

namespace kfleet {
namespace {

Column* column_named(TableFormat& format, const std::string& name) {
  const auto found = std::ranges::find(format.columns, name, &Column::name);
  return found == format.columns.end() ? nullptr : &*found;
}

/// The headings of one axis of a vector that is called `name`.
std::vector<std::string> axis_headings(const std::string& name, const std::string& letter,
                                       std::size_t index) {
  std::vector<std::string> headings;
  for (const char* joint : {"_", "", "."})
    headings.push_back(fmt::format("{}{}{}", name, joint, letter));
  headings.push_back(fmt::format("{}[{}]", name, index));
  return headings;
}

std::string axis_letter(std::size_t axis, const ColumnGroup& group) {
  if (group.is_quaternion()) return {"wxyz"[axis]};
  return group.columns.size() <= 3 ? std::string{"xyz"[axis]} : std::to_string(axis);
}

/// Returns its heading, or nothing if the word is a number.
std::string map_column(std::string_view word, Column& column) {
  column.required = true;
  column.may_be_stated = false;
  column.other_headings.clear();
  if (word.starts_with('-')) {
    column.sign = -1;
    word.remove_prefix(1);
  }
  if (!word.empty() && word.size() < 7 &&
      word.find_first_not_of("0123456789") == std::string_view::npos) {
    column.number = static_cast<std::size_t>(parse_number(word).value_or(0));
    if (column.number > 0) return "";
  }
  column.headings = {split_headings(word, '\n')[0].name};
  return column.headings[0];
}

class ColumnMapper {
 public:
  ColumnMapper(const Study& study, TableRequest& request) : study_(study), request_(request) {}

  void map() {
    if (!request_.format.keeps_failures) add_sigmas();
    request_.has_mounting = has("mounting");
    for (ColumnGroup& group : request_.groups) {
      if (group.is_quaternion() && has("euler")) use_angles(group);
      if (group.name == "time") prepare_time(group);
      if (column_named(request_.format, group.columns[0]) == nullptr) continue;
      prepare(group);
      map_units(group);
      map_headings(group);
    }
    if (!has("where")) return;
    const std::vector<std::string>& words = by_name(study_).value(request_.key("where")).words;
    std::vector<RowFilter>& filters = request_.format.where;
    for (std::size_t i = 0; i + 1 < words.size(); i += 2) {
      if (filters.empty() || filters.back().column.name != words[i])
        map_column(words[i], filters.emplace_back(RowFilter{{words[i]}}).column);
      filters.back().values.push_back(words[i + 1]);
    }
  }

 private:
  bool has(const std::string& name) const { return by_name(study_).has(request_.key(name)); }
  bool is_on(const std::string& name) const {
    return has(name) && by_name(study_).flag(request_.key(name));
  }
  const std::vector<std::string>& words(const std::string& name) const {
    return by_name(study_).value(request_.key(name)).words;
  }
  Column& column(const ColumnGroup& group, std::size_t i) {
    return *column_named(request_.format, group.columns[i]);
  }

  void add_sigmas() {
    for (const ColumnGroup& group : std::vector(request_.groups)) {
      const ColumnGroup sigmas = sigmas_of(group);
      if (field_named(study_.schema(), request_.key("columns." + sigmas.name)) == nullptr ||
          (!has("columns." + sigmas.name) && !is_on("own_noise")))
        continue;
      request_.groups.push_back(sigmas);
      for (const std::string& name : sigmas.columns)
        request_.format.columns.push_back({name, sigmas.unit, false});
    }
  }

  void use_angles(ColumnGroup& group) {
    std::erase_if(request_.format.columns, [&](const Column& each) {
      return std::ranges::count(group.columns, each.name) > 0;
    });
    group = {group.name, "rad", euler_columns};
    if (words("euler")[0].starts_with("yaw")) std::ranges::reverse(group.columns);
    for (const std::string& name : group.columns) request_.format.columns.push_back({name, "rad"});
  }

  void prepare_time(ColumnGroup& group) {
    TableFormat& format = request_.format;
    if (has("rate")) format.rate = by_name(study_).number(request_.key("rate"));
    if (has("rate")) column(group, 0).required = false;
    if (!has("columns.time") || words("columns.time").size() == 1) return;
    if (has("rate"))
      by_name(study_).reject(request_.key("rate"), "expected one column that counts samples");
    group.columns.emplace_back(rest_of_time);
    format.columns.push_back({rest_of_time, "s"});
    format.counts_weeks = has("clock") && words("clock")[0] == "gps-since-1980";
  }

  void prepare(const ColumnGroup& group) {
    for (std::size_t i = 0; i < group.columns.size(); ++i) {
      Column& each = column(group, i);
      if (group.is_a_rate() && is_on("increments")) each.unit = "(" + each.unit + ")*s";
      each.is_range = group.quantity == SensorQuantity::range && group.columns.size() == 1;
      if (!may_be_geodetic(group) || request_.format.keeps_failures) continue;
      each.may_be_angle = i < 2;
      if (quantity_of(group) == Quantity::position)
        std::ranges::copy(geodetic_headings(i), std::back_inserter(each.other_headings));
    }
  }

  void map_units(const ColumnGroup& group) {
    std::string name = "units." + group.name;
    const bool is_borrowed = !has(name) && group.name.ends_with("_sigma");
    if (is_borrowed) name.resize(name.rfind('_'));
    if (!has(name)) return;
    if (group.is_quaternion())
      by_name(study_).reject(request_.key(name), "only angles, with `euler`, have a unit");
    const std::vector<std::string>& units = words(name);
    for (std::size_t i = 0; i < group.columns.size(); ++i) {
      Column& each = column(group, i);
      const std::string& unit = units[std::min(i, units.size() - 1)];
      const bool is_geodetic = may_be_geodetic(group) && is_unit_of(units[0], "rad");
      if ((is_geodetic && is_borrowed) ||
          (units.size() == 1 && (each.name == rest_of_time || (is_geodetic && i == 2))))
        continue;
      try {
        factor_of_column(unit, is_geodetic && i < 2 ? "rad" : each.unit);
      } catch (const InputError& error) {
        by_name(study_).reject(request_.key(name), error.what());
      }
      each.found_unit = unit;
    }
  }

  void map_headings(const ColumnGroup& group) {
    const std::string name = "columns." + group.name;
    if (!has(name)) return;
    const std::vector<std::string>& given = words(name);
    const std::size_t count = group.columns.size();
    const bool may_be_short =
        group.sense == Sense::in_world || (may_be_geodetic(group) && given.size() > 1);
    const bool is_prefix = given.size() == 1 && count >= 2 && !parse_number(given[0]);
    if (!is_prefix && (given.size() > count || (given.size() < count && !may_be_short)))
      by_name(study_).reject(request_.key(name),
                             fmt::format("expected a list of {} columns", count));
    const bool w_is_last =
        group.is_quaternion() && has("quaternion") && words("quaternion")[0] == "xyzw";
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t axis = w_is_last ? (i + 1) % count : i;
      Column& each = column(group, axis);
      if (!is_prefix && i >= given.size()) {
        each.required = false;
        each.other_headings.clear();
        continue;
      }
      const bool may_lack = is_prefix && i == 2 && count == 3 && !each.required;
      const std::string heading = map_column(given[is_prefix ? 0 : i], each);
      if (is_prefix) each.headings = axis_headings(heading, axis_letter(axis, group), i);
      // One σ may stand for every axis.
      if (is_prefix && group.name.ends_with("_sigma")) each.other_headings = {heading};
      if (is_prefix && count == 2 && i == 0 && group.sense == Sense::in_world)
        each.headings.push_back(heading);
      if (may_lack) each.required = false;
    }
  }

  const Study& study_;
  TableRequest& request_;
};

const Offer* offer_of(const Topic& topic, std::optional<Quantity> quantity) {
  const auto offer = std::ranges::find(
      topic.offers, quantity, [](const Offer& each) { return std::optional(each.quantity); });
  return offer == topic.offers.end() ? nullptr : &*offer;
}

/// An Odometry has its velocity in both frames.
const Offer* offer_for(const TableRequest& request, const ColumnGroup& group, const Topic& topic) {
  const Offer* const offer = offer_of(topic, quantity_of(group));
  if (offer == nullptr || offer->quantity != Quantity::velocity) return offer;
  const Offer* const in_body = offer_of(topic, Quantity::body_velocity);
  if (group.frame == Frame::body) return in_body;
  if (group.frame == Frame::unknown && group.sense != Sense::in_world && in_body != nullptr &&
      in_body->fields != offer->fields)
    refuse(
        "{} ({}): has a velocity in the body's axes, from {}, and one in the world's, from {}. The "
        "model does not tell which {} is; name its fields in {}",
        request.path.string(), topic.name, in_body->fields[0], offer->fields[0], group.name,
        request.key("columns." + group.name));
  return offer;
}

/// Null if it has none.
const std::vector<std::string>* offered_fields(const TableRequest& request,
                                               const ColumnGroup& group, const Topic& topic) {
  const auto sensor = std::ranges::find_if(
      request.groups, [&](const ColumnGroup& each) { return each.name + "_sigma" == group.name; });
  const bool is_sigma = sensor != request.groups.end();
  if (request.format.keeps_failures) return nullptr;
  const Offer* const offer = offer_for(request, is_sigma ? *sensor : group, topic);
  if (offer == nullptr) return nullptr;
  // A pose takes the whole attitude where there is one.
  if (offer->quantity == Quantity::heading &&
      std::ranges::any_of(request.groups, &ColumnGroup::is_quaternion) &&
      std::ranges::count(topic.offers, Quantity::attitude, &Offer::quantity) > 0)
    return nullptr;
  const std::vector<std::string>& fields = is_sigma ? offer->sigmas
                                           : request.has_mounting || offer->mounted.empty()
                                               ? offer->fields
                                               : offer->mounted;
  return fields.empty() ? nullptr : &fields;
}

}  // namespace

void map_columns(const Study& study, TableRequest& request) { ColumnMapper(study, request).map(); }

std::optional<Quantity> quantity_of(const ColumnGroup& group) {
  using enum Quantity;
  const std::size_t count = group.columns.size();
  const std::string& unit = group.unit;
  if (group.is_quaternion()) return attitude;
  if (count > 3 || group.name.ends_with("_sigma")) return std::nullopt;
  if (count == 1) {
    if (unit == "rad/s") return turn_rate;
    if (unit == "m/s" && group.sense == Sense::usual) return speed;
    if (unit == "m") return group.quantity == SensorQuantity::height ? height : distance;
    if (unit == "rad" &&
        (group.sense == Sense::heading || group.quantity == SensorQuantity::heading))
      return heading;
    return std::nullopt;
  }
  if (unit == "m" && group.name != "landmark") return position;
  if (unit == "m/s" && group.quantity != SensorQuantity::wheel_speeds) return velocity;
  if (count == 3 && unit == "rad/s") return angular_rate;
  if (count == 3 && unit == "m/s^2") return specific_force;
  if (count == 3 && unit == "T") return magnetic_field;
  return std::nullopt;
}

TableFormat format_for(const TableRequest& request, const Topic& topic) {
  TableFormat format = request.format;
  format.is_shared = true;
  std::set<const std::vector<std::string>*> taken;
  for (const ColumnGroup& group : request.groups) {
    Column* const first = column_named(format, group.columns[0]);
    if (first == nullptr || first->number > 0 || !first->headings.empty()) continue;
    if (group.name == "time") {
      if (!topic.time.empty() && format.rate == 0) first->headings = {heading_name(topic.time)};
      first->other_headings = {"times", "timestamps", "stamp", "stamps"};
      continue;
    }
    const auto* offered = offered_fields(request, group, topic);
    // Two sensors of one unit cannot both be that field.
    if (offered != nullptr && !group.name.ends_with("_sigma") && !taken.insert(offered).second)
      offered = nullptr;
    for (std::size_t i = 0; i < group.columns.size(); ++i) {
      Column& column = *column_named(format, group.columns[i]);
      if (offered != nullptr && i < offered->size()) {
        column.headings = {heading_name((*offered)[i])};
      } else if (offered != nullptr) {
        column.required = false;
      } else if (!topic.offers.empty() && !column.required) {
        column.headings = {"?"};  // A standard message has said all that it has.
        column.other_headings.clear();
      } else if (group.columns.size() > 1) {
        std::ranges::copy(axis_headings(heading_name(group.name), axis_letter(i, group), i),
                          std::inserter(column.other_headings, column.other_headings.begin()));
      } else {
        column.other_headings.push_back(heading_name(group.name));
      }
    }
  }
  return format;
}

}  // namespace kfleet
