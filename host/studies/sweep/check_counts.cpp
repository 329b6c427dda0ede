#include "host/studies/sweep/check_counts.hpp"

#include <fmt/ranges.h>

#include "host/support/text.hpp"

namespace kfleet {
namespace {

template <class Wanted>
std::string cell_of_checks(const std::vector<Check>& checks, const Wanted& wanted) {
  std::string cell;
  for (const Check& check : checks) {
    if (!wanted(check)) continue;
    cell.append(cell.empty() ? "" : " ").append(name_of(check.kind));
    if (!check.name.empty()) cell.append(":").append(check.name);
  }
  return cell;
}

}  // namespace

unsigned CheckCounts::add(const std::vector<Check>& checks) {
  unsigned made = 0;
  unsigned failed = 0;
  for (const Check& check : checks) {
    const unsigned bit = 1U << static_cast<unsigned>(check.kind);
    if (check.outcome != Check::Outcome::not_made) made |= bit;
    if (check.failed()) failed |= bit;
  }
  for (std::size_t k = 0; k < check_kinds; ++k) {
    passed_[k] += ((made & ~failed) >> k) & 1U;
    failed_[k] += (failed >> k) & 1U;
  }
  return failed;
}

Numbers CheckCounts::numbers() const {
  Numbers all(passed_.begin(), passed_.end());
  all.insert(all.end(), failed_.begin(), failed_.end());
  return all;
}

void CheckCounts::add(const Numbers& more) {
  for (std::size_t k = 0; k < check_kinds; ++k) {
    passed_[k] += static_cast<std::uint64_t>(more[k]);
    failed_[k] += static_cast<std::uint64_t>(more[check_kinds + k]);
  }
}

void CheckCounts::serialize(Archive& archive) {
  archive("sweep.passed", passed_);
  archive("sweep.failed", failed_);
}

Json CheckCounts::json(std::uint64_t points) const {
  Json all = Json::array();
  for (std::size_t k = 0; k < check_kinds; ++k) {
    const std::uint64_t unmade = points - passed_[k] - failed_[k];
    all.push_back(
        {{"check", name_of(static_cast<CheckKind>(k))},
         {"of", nullptr},
         {"outcome", failed_[k] > 0   ? "failed"
                     : passed_[k] > 0 ? "passed"
                                      : "not made"},
         {"finding", fmt::format("points: {} passed, {} failed, {} not checked", passed_[k],
                                 failed_[k], unmade)},
         {"points", {{"passed", passed_[k]}, {"failed", failed_[k]}, {"not_made", unmade}}}});
  }
  return all;
}

std::string CheckCounts::failures_in_words() const {
  std::vector<std::string> parts;
  for (std::size_t k = 0; k < check_kinds; ++k) {
    if (failed_[k] > 0)
      parts.push_back(fmt::format("{} in {}", name_of(static_cast<CheckKind>(k)),
                                  counted(failed_[k], "point")));
  }
  return listed(parts);
}

std::string CheckCounts::kinds_in_words(unsigned kinds) {
  std::vector<const char*> names;
  for (std::size_t k = 0; k < check_kinds; ++k) {
    if (((kinds >> k) & 1U) != 0) names.push_back(name_of(static_cast<CheckKind>(k)));
  }
  return fmt::format("{}", fmt::join(names, ", "));
}

std::string failed_checks_cell(const std::vector<Check>& checks) {
  return cell_of_checks(checks, [](const Check& check) { return check.failed(); });
}

std::string unmade_checks_cell(const std::vector<Check>& checks) {
  return cell_of_checks(
      checks, [](const Check& check) { return check.outcome == Check::Outcome::not_made; });
}

}  // namespace kfleet
