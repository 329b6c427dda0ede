#include "host/input/study/layers.hpp"

#include <algorithm>

#include "host/support/errors.hpp"
#include "host/support/text_file.hpp"

namespace kfleet {
namespace {

bool is_under(const std::string& key, const std::string& table) {
  return key == table || key.starts_with(table + ".");
}

/// States keep the order in which they are written, and a TOML table has none.
std::vector<Assignment> in_written_order(std::vector<Assignment> assignments) {
  std::ranges::stable_sort(
      assignments, {}, [](const Assignment& each) { return std::pair(each.line, each.column); });
  return assignments;
}

/// No model's name has a dot or a slash.
bool names_a_file(const Assignment& assignment) {
  return assignment.value.kind == Written::Kind::text &&
         assignment.value.text.find_first_of("./") != std::string::npos;
}

/// The file has the table's keys, with or without the heading [model].
std::vector<Assignment> table_in_file(const std::string& file, const std::string& table) {
  std::vector<Assignment> all =
      in_written_order(parse_toml(read_text_file(file, settings_limits), file));
  if (all.empty()) refuse("{}: is empty; expected the keys of [model]", file);
  const auto is_headed = [](const Assignment& each) { return each.key.starts_with("model."); };
  const bool has_heading = std::ranges::any_of(all, is_headed);
  if (const auto stray = std::ranges::find_if_not(all, is_headed);
      has_heading && stray != all.end())
    refuse(
        "{}: found {:.120} in the file of a model; expected only [model], with the rest in the "
        "study",
        stray->origin, stray->key);
  for (Assignment& each : all)
    each.key = table + (has_heading ? each.key.substr(each.key.find('.')) : "." + each.key);
  return all;
}

std::vector<Assignment> take_table(std::vector<Layer>& layers, const std::string& table) {
  std::vector<Assignment> taken;
  const auto is_name = [&](const Assignment& each) {
    return each.key == table && each.value.kind != Written::Kind::empty_table &&
           !names_a_file(each);
  };
  const auto belongs = [&](const Assignment& each) {
    return is_under(each.key, table) && !is_name(each);
  };
  for (Layer& layer : layers) {
    if (std::ranges::any_of(layer.assignments, is_name)) taken.clear();
    std::vector<Assignment> own;
    std::ranges::copy_if(layer.assignments, std::back_inserter(own), belongs);
    std::erase_if(layer.assignments, belongs);
    const std::size_t earlier = taken.size();
    for (const Assignment& each : in_written_order(own)) {
      const auto end = taken.begin() + static_cast<std::ptrdiff_t>(std::min(earlier, taken.size()));
      if (each.key == table && names_a_file(each)) {
        taken = table_in_file(layer.folder / each.value.text, table);
      } else if (const auto same =
                     std::ranges::find(taken.begin(), end, each.key, &Assignment::key);
                 same != end) {
        *same = each;
      } else {
        taken.push_back(each);
      }
    }
  }
  return taken;
}

}  // namespace

std::optional<EquationModel> take_equations(std::vector<Layer>& layers) {
  const std::vector<Assignment> truth_model = take_table(layers, "model");
  if (truth_model.empty()) {
    for (const Layer& layer : layers) {
      for (const Assignment& each : layer.assignments) {
        if (each.key.starts_with("filter.model."))
          refuse(
              "{}: [filter.model] changes a model in equations; expected [model] to be a table too",
              each.origin);
      }
    }
    return std::nullopt;
  }
  const std::vector<Assignment> filter = take_table(layers, "filter.model");
  std::vector<Assignment> rest;
  for (Layer& layer : layers) {
    std::erase_if(layer.assignments, [](const Assignment& each) { return each.key == "model"; });
    rest.insert(rest.end(), layer.assignments.begin(), layer.assignments.end());
  }
  return model_of_equations(truth_model, filter, rest);
}

}  // namespace kfleet
