#include "host/input/logs/estimates_log.hpp"

#include <glob.h>

#include <algorithm>

#include "host/input/logs/mapped_file.hpp"
#include "host/input/study/by_name.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

namespace fs = std::filesystem;

constexpr const char* estimates_keys = "log.estimates";

/// Where the * is that the user wrote, since the study's own folder may have one in its name.
std::size_t star_in(const Study& study, const std::string& key) {
  if (!by_name(study).has(key)) return std::string::npos;
  const auto stars = std::ranges::count(by_name(study).find(key)->written.text, '*');
  if (stars > 1) by_name(study).reject(key, "expected one * at most");
  return stars == 0 ? std::string::npos : by_name(study).text(key).rfind('*');
}

/// What the * stands for.
std::vector<std::string> matches_of(const Study& study, const std::string& key) {
  const std::string path = by_name(study).text(key);
  const std::size_t star = star_in(study, key);
  std::string pattern;
  for (std::size_t i = 0; i < path.size(); ++i)
    pattern +=
        (i != star && std::string_view("*?[\\").find(path[i]) != std::string_view::npos ? "\\"
                                                                                        : "") +
        path.substr(i, 1);
  glob_t found{};
  std::vector<std::string> matches;
  if (glob(pattern.c_str(), 0, nullptr, &found) == 0) {
    for (const std::string_view each : std::span(found.gl_pathv, found.gl_pathc)) {
      if (key != "log.path" || fs::is_directory(each))
        matches.emplace_back(each.substr(star, each.size() + 1 - path.size()));
    }
  }
  globfree(&found);
  if (matches.empty()) by_name(study).reject(key, fmt::format("nothing matches {}", path));
  std::ranges::sort(matches, {},
                    [](const std::string& match) { return std::pair(match.size(), match); });
  return matches;
}

std::string covariance_name(const std::string& a, const std::string& b) {
  return fmt::format("cov_{}_{}", a, b);
}

/// The columns that log.estimates.columns.covariance stands for, by how many it has.
ColumnGroup listed_covariance(const Study& study, const std::vector<std::string>& names) {
  const std::string key = "log.estimates.columns.covariance";
  const std::size_t count = by_name(study).value(key).words.size();
  const std::size_t n = names.size();
  if (count != n * n && count != n * (n + 1) / 2)
    by_name(study).reject(
        key, fmt::format("found {} columns; expected {}, or {} for a triangle, of {}", count, n * n,
                         n * (n + 1) / 2, listed(names)));
  const bool is_full = count == n * n;
  const bool is_upper =
      !is_full && n > 2 && by_name(study).text("log.estimates.triangle") == "upper";
  ColumnGroup group{"covariance"};
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = is_upper ? i : 0; j < (is_full || is_upper ? n : i + 1); ++j)
      group.columns.push_back(covariance_name(names[i], names[j]));
  }
  return group;
}

}  // namespace

std::vector<RunFiles> files_to_score(const Study& study) {
  const bool has_folders = star_in(study, "log.path") != std::string::npos;
  const auto with_match = [&](const std::string& key, const std::string& match) {
    std::string path = by_name(study).text(key);
    const std::size_t star = star_in(study, key);
    return fs::path(star == std::string::npos ? path : path.replace(star, 1, match));
  };
  const auto file_of = [&](const std::string& name, const std::string& match) {
    const std::string key = "log." + name + ".file";
    if (!by_name(study).has(key)) {
      if (!by_name(study).has("log.path"))
        by_name(study).reject(key,
                              "expected it, or a folder in log.path that has " + name + ".csv");
      return with_match("log.path", match) / (name + ".csv");
    }
    if (!has_folders || star_in(study, key) != std::string::npos) return with_match(key, match);
    // Runs may share their truth.
    const fs::path own = with_match("log.path", match) / by_name(study).find(key)->written.text;
    return name == "truth" && !exists(own) ? fs::path(by_name(study).text(key)) : own;
  };
  const std::string key = has_folders ? "log.path" : "log.estimates.file";
  std::vector<RunFiles> runs;
  for (const std::string& match : star_in(study, key) == std::string::npos
                                      ? std::vector<std::string>(1)
                                      : matches_of(study, key))
    runs.push_back({file_of("estimates", match), file_of("truth", match)});
  if (runs.size() > 1 && runs[0].estimates == runs[1].estimates)
    by_name(study).reject("log.estimates.file",
                          "each run needs its own; expected a name within its folder, or a *");
  return runs;
}

EstimatesLog::EstimatesLog(const Study& study, const Description& description, const fs::path& file,
                           Warnings& warnings)
    : description_(description) {
  std::vector<ColumnGroup> groups = groups_of_estimates(description);
  std::vector<std::string> motion;
  for (const StateBlock& block : description.core)
    motion.insert(motion.end(), block.states.begin(), block.states.end());
  names_ = motion;
  for (const Source& source : description.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis)
        names_.push_back(sensor.bias_name(axis));
    }
  }
  TableFormat format{.keeps_failures = true};
  for (const ColumnGroup& group : groups) {
    for (const std::string& column : group.columns)
      format.columns.push_back({column, group.unit, column == "time"});
  }
  if (by_name(study).has("log.estimates.columns.covariance")) {
    // It is of the states that the file has.
    const Table without = read_mapped(study, estimates_keys, file, format, groups, warnings);
    std::vector<std::string> present;
    for (const std::string& name : names_) {
      const auto block =
          std::ranges::find(description.core, Geometry::rotation, &StateBlock::geometry);
      const bool is_rotation =
          block != description.core.end() && std::ranges::count(block->states, name) > 0;
      if (without.has(name) || (is_rotation && without.has("qw"))) present.push_back(name);
    }
    if (!present.empty()) groups.push_back(listed_covariance(study, present));
  }
  for (const std::string& a : names_) {
    for (const std::string& b : names_)
      format.columns.push_back({covariance_name(a, b), "", false});
  }
  table_ = read_mapped(study, estimates_keys, file, format, groups, warnings);
  find_states();
}

void EstimatesLog::find_states() {
  const auto rotation =
      std::ranges::find(description_.core, Geometry::rotation, &StateBlock::geometry);
  const auto has = [&](const char* column) { return table_.has(column); };
  if (rotation != description_.core.end() &&
      std::ranges::all_of(std::array{"qw", "qx", "qy", "qz"}, has))
    in_quaternions_ = &*rotation;
  for (const std::string& name : names_) {
    values_.push_back(cells_of(name));
    sigmas_.push_back(cells_of(name + "_sigma"));
    for (const std::string& other : names_)
      covariances_.push_back(cells_of(covariance_name(name, other)));
  }
  const std::size_t n = names_.size();
  for (std::size_t i = 0; i < n; ++i) {
    const bool has_value =
        values_[i] != nullptr ||
        (in_quaternions_ != nullptr && std::ranges::count(rotation->states, names_[i]) > 0);
    if (has_value && sigmas_[i] == nullptr && covariances_[i * n + i] == nullptr)
      refuse(
          "{0}: found {1} without its uncertainty; expected a column {1}_sigma or cov_{1}_{1}, or "
          "log.estimates.columns to name it",
          table_.file, names_[i]);
    has_state_.push_back(has_value);
    for (std::size_t j = 0; j < i; ++j) {
      if (has_value && has_state_[j] && covariances_[i * n + j] == nullptr &&
          covariances_[j * n + i] == nullptr)
        ++pairs_left_out_;
    }
  }
  if (std::ranges::count(has_state_, true) == 0)
    refuse(
        "{}: found no estimate; expected columns such as {}, or log.estimates.columns to name them",
        table_.file, listed(names_));
  for (const StateBlock& block : description_.core) {
    const auto first = has_state_.begin() + block.first_state;
    if (block.geometry == Geometry::rotation && std::count(first, first + 3, *first) != 3)
      refuse("{}: found a part of {}; expected all of {}", table_.file, block.name,
             listed(block.states));
  }
}

Numbers EstimatesLog::estimate(std::size_t row) const {
  Numbers coordinates(names_.size());
  for (std::size_t i = 0; i < names_.size(); ++i)
    coordinates[i] = values_[i] == nullptr ? 0 : (*values_[i])[row];
  Numbers state;
  for (const StateBlock& block : description_.core) {
    const double* const first = &coordinates[block.first_state];
    if (block.geometry != Geometry::rotation) {
      state.insert(state.end(), first, first + block.dof);
      continue;
    }
    Eigen::Vector4d q(1, 0, 0, 0);
    if (&block == in_quaternions_) {
      q = {table_.at("qw", row), table_.at("qx", row), table_.at("qy", row), table_.at("qz", row)};
      q /= q.norm();
    } else {
      Rotation::plus(q.data(), first);
    }
    state.insert(state.end(), q.begin(), q.end());
  }
  state.insert(state.end(), coordinates.begin() + description_.core_dof, coordinates.end());
  return state;
}

Eigen::MatrixXd EstimatesLog::covariance(std::size_t row) const {
  constexpr double asymmetry = 0.01;  // As a correlation
  const auto n = std::ssize(names_);
  Eigen::MatrixXd p = Eigen::MatrixXd::Zero(n, n);
  for (Eigen::Index i = 0; i < n; ++i) {
    if (!has_state_[i]) continue;
    const Cells variances = covariances_[i * n + i];
    p(i, i) = variances != nullptr ? (*variances)[row]
                                   : (*sigmas_[i])[row] * std::abs((*sigmas_[i])[row]);
    for (Eigen::Index j = 0; j < i; ++j) {
      const Cells below = covariances_[i * n + j];
      const Cells above = covariances_[j * n + i];
      if (!has_state_[j] || (below == nullptr && above == nullptr)) continue;
      const double lower = (*(below == nullptr ? above : below))[row];
      const double upper = (*(above == nullptr ? below : above))[row];
      if (std::abs(lower - upper) > asymmetry * std::sqrt(p(i, i) * p(j, j)))
        refuse("{}:{}: {} is {} and {} is {}; expected a symmetric covariance", table_.file,
               table_.lines[row], covariance_name(names_[i], names_[j]), lower,
               covariance_name(names_[j], names_[i]), upper);
      p(i, j) = p(j, i) = (lower + upper) / 2;
    }
  }
  return p;
}

}  // namespace kfleet
