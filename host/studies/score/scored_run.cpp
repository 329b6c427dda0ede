#include "host/studies/score/scored_run.hpp"

#include "host/engine/scenario/core_state.hpp"
#include "host/engine/scenario/recorded_path.hpp"
#include "host/engine/scenario/slow_truth.hpp"
#include "host/engine/scenario/state_path.hpp"
#include "host/input/logs/mapped_file.hpp"
#include "host/support/text.hpp"

namespace kfleet {

ScoredRun::ScoredRun(const Study& study, const RunFiles& files, Warnings& warnings)
    : description_(study.model().info.description),
      estimates_(study, description_, files.estimates, warnings) {
  const Table& table = estimates_.table();
  if (table.rows() == 0) refuse("{}: found no rows", table.file);
  Table truth = read_mapped(study, "log.truth", files.truth, truth_format(description_),
                            groups_of_truth(description_), warnings);
  if (description_.layout.propagates_truth) {
    truth_ = std::make_unique<StatePath>(study, std::move(truth), time(0), warnings);
  } else {
    truth_ = std::make_unique<RecordedPath>(std::move(truth), time(0), study[keys::log.truth_gap],
                                            warnings);
  }
  std::size_t uncovered = 0;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (row + 1 < table.rows() && time(row + 1) == time(row)) continue;
    if (truth_->covers(seconds_at(row))) rows_.push_back(row);
    if (!truth_->covers(seconds_at(row))) ++uncovered;
  }
  if (rows_.size() < 2) {
    refuse(
        "{} runs from {} to {} s, and {} covers {} of its rows; expected their clocks to overlap, "
        "with no gap in the truth over log.truth_gap",
        table.file, format_time(time(0)), format_time(table.times.back()), files.truth.string(),
        rows_.size());
  }
  if (uncovered > 0)
    warnings.add("{}: left out {} at times that the truth does not cover", table.file,
                 counted(uncovered, "row"));

  for (const StateBlock& block : description_.core)
    is_scored_.insert(is_scored_.end(), block.dof, is_known(block, truth_->known()));
  for (const Source& source : description_.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis)
        is_scored_.push_back(
            truth_->bias(bias_names_.emplace_back(sensor.bias_name(axis)), seconds_at(rows_[0]))
                .has_value());
    }
  }
  for (std::size_t i = 0; i < is_scored_.size(); ++i)
    is_scored_[i] = is_scored_[i] && estimates_.has_state()[i];
  if (std::ranges::count(is_scored_, true) == 0)
    refuse("{} and {} have no state in common; expected the truth of what is estimated", table.file,
           files.truth.string());

  const std::size_t vague = std::erase_if(rows_, [&](std::size_t row) {
    const auto covariance = estimates_.covariance(row);
    Numbers variances(is_scored_.size());
    for (int i = 0; i < std::ssize(variances); ++i)
      variances[i] = is_scored_[i] ? covariance(i, i) : 0;
    return nees_of_interpolation(description_, *study.model().info.functions, *truth_,
                                 seconds_at(row), variances) > most_nees_of_interpolation;
  });
  if (rows_.size() < 2)
    refuse(
        "{}: its rows are too far apart to be interpolated within the σ of {}; expected a faster "
        "truth, or estimates at its own times",
        files.truth.string(), table.file);
  if (vague > 0)
    warnings.add("{}: left out {} where the truth is too slow to be interpolated within their σ",
                 table.file, counted(vague, "row"));
}

Numbers ScoredRun::truth(std::size_t row) const {
  Numbers state = state_at(description_, *truth_, seconds_at(row));
  for (std::size_t b = 0; b < bias_names_.size(); ++b)
    state[description_.core_size + b] = truth_->bias(bias_names_[b], seconds_at(row)).value_or(0);
  return state;
}

}  // namespace kfleet
