#include "host/output/results/tables.hpp"

#include <fmt/ranges.h>

#include "host/engine/world/motion_state.hpp"
#include "host/output/results/on_earth.hpp"

namespace kfleet {
namespace {

std::vector<int> estimated_states(const Plan& plan) {
  std::vector<int> states;
  for (int i = 0; i < plan.layout().dof; ++i) {
    if (plan.filter.states[i].estimated) states.push_back(i);
  }
  return states;
}

const char* name_of(Status status, bool diverged) {
  if (status == Status::ok) return diverged ? "diverged" : "ok";
  return status == Status::indefinite ? "indefinite" : "non-finite";
}

}  // namespace

std::string time_of(const Plan& plan, std::size_t score) {
  return format_time(plan.world.origin + plan.timeline.scores[score].time);
}

RunsTable::RunsTable(const Plan& plan)
    : plan_(plan), position_(plan, Role::position), attitude_(plan, Role::attitude) {
  for (const Score& score : plan.timeline.scores)
    nees_scores_ += score.has_truth && score.past_burn_in ? 1 : 0;
}

void RunsTable::add_header(TableText& text) const {
  text.cell("run,status,nees,nis,position_rmse,attitude_rmse,diverged_at,failed_at");
  if (plan_.description.maps())
    text.cell("landmarks,map_rmse,map_nees,false_landmarks,wrong_matches");
}

void RunsTable::add(const Batch& batch, std::uint32_t instance, std::uint32_t number,
                    TableText& text) const {
  const Layout& layout = plan_.layout();
  const auto add_time = [&](double score) {
    text.cell(score < 0 ? "" : time_of(plan_, static_cast<std::size_t>(score)));
  };
  const Status status = batch.status(layout, instance);
  const double diverged_at = batch.at(layout.run(RunOutcome::diverged_at), instance);
  const auto sum = [&](RunSum column) { return batch.at(Layout::run(column), instance); };
  const auto squared_error = [&](int state) {
    return batch.at(Layout::run_squared_error(state), instance);
  };
  const auto figure = [&](bool applies, std::optional<double> value) {
    text.cell(status == Status::ok && applies ? value : std::nullopt);
  };
  text.cell(std::to_string(number));
  text.cell(name_of(status, diverged_at >= 0));
  figure(sum(RunSum::nees_dof) > 0, sum(RunSum::nees) / nees_scores_);
  figure(sum(RunSum::nis_count) > 0, sum(RunSum::nis) / sum(RunSum::nis_count));
  const auto fit = rigid_fit(plan_, batch.trace);
  figure(true, fit ? fit->position_rmse : position_.of(squared_error, 1));
  figure(true, attitude_.of(squared_error, 1));
  add_time(diverged_at);
  add_time(batch.at(layout.run(RunOutcome::failed_at), instance));
  if (plan_.description.maps()) {
    const auto of_map = [&](MapResult column) { return batch.at(layout.run(column), instance); };
    figure(true, of_map(MapResult::landmarks));
    figure(true, std::sqrt(of_map(MapResult::squared_error) / of_map(MapResult::scored)));
    figure(of_map(MapResult::nees_dof) > 0, of_map(MapResult::nees));
    figure(plan_.world.has_identities, of_map(MapResult::false_landmarks));
    figure(plan_.world.has_identities, of_map(MapResult::wrong_matches));
  }
}

void write_steps(const Plan& plan, const Steps& steps, const RunTally& tally,
                 const Analysis& analysis, OutputFile& file) {
  const std::vector<int> states = estimated_states(plan);
  file.cell("time,nees,nees_low,nees_high,nis,nis_low,nis_high");
  for (const int i : states)
    file.cell(fmt::format("{0}_error,{0}_rmse,{0}_sigma", plan.filter.states[i].name));
  file.cell("diverged,frozen_rank");
  for (const int i : states) file.cell(plan.filter.states[i].name + "_bound");
  file.end_row();
  double diverged = 0;
  for (std::size_t score = 0; score < steps.size(); ++score) {
    file.cell(time_of(plan, score));
    for (const Statistic statistic : {Statistic::nees, Statistic::nis}) {
      if (const auto banded = steps.banded(statistic, score)) {
        for (const double number : {banded->mean, banded->band.low, banded->band.high})
          file.cell(number);
      } else {
        file.cell(",,");
      }
    }
    for (const int i : states) {
      file.cell(steps.mean_error(i, score));
      file.cell(steps.rms_error(i, score));
      file.cell(steps.sigma(i, score));
    }
    file.cell(diverged += tally.diverged_at_score()[score]);
    file.cell(analysis.observability ? analysis.observability->frozen_ranks[score] : NAN);
    for (const int i : states)
      file.cell(analysis.bound.empty() ? NAN : analysis.bound[score * plan.layout().dof + i]);
    file.end_row();
  }
}

void write_modes(const Plan& plan, const Steps& steps, OutputFile& file) {
  const int modes = plan.layout().form.modes;
  file.cell("time");
  for (int mode = 0; mode < modes; ++mode) file.cell(fmt::format("mode_{}", mode));
  file.end_row();
  for (std::size_t score = 0; score < steps.size(); ++score) {
    file.cell(time_of(plan, score));
    for (int mode = 0; mode < modes; ++mode) file.cell(steps.probability(mode, score));
    file.end_row();
  }
}

void write_observability(const Plan& plan, const std::optional<Observability>& observability,
                         OutputFile& file) {
  file.write("time,rank,window_rank,stripped_rank,frozen_rank\n");
  if (!observability) return;
  for (const Observability::Instant& at : observability->over_time) {
    file.write(fmt::format("{},{},{},{},{}\n", time_of(plan, at.score), at.rank, at.window_rank,
                           at.stripped_rank, observability->frozen_ranks[at.score]));
  }
}

void write_trajectory(const Plan& plan, const Numbers& trace, OutputFile& csv, OutputFile& tum) {
  const Layout& layout = plan.layout();
  const std::vector<int> states = estimated_states(plan);
  csv.cell("time");
  for (const int i : states) csv.cell(fmt::format("{0},{0}_sigma", plan.filter.states[i].name));
  std::optional<LocalFrame> frame;
  if (has_track(plan)) frame.emplace(plan.world.place.value_or(Geodetic()));
  if (frame) csv.cell("latitude,longitude,height");
  csv.end_row();
  for (std::size_t score = 0; score < plan.timeline.scores.size(); ++score) {
    const double* const row = &trace[score * layout.trace_columns()];
    const Numbers estimate(row, row + layout.size);
    const Numbers coordinates = coordinates_of(plan, estimate);
    csv.cell(time_of(plan, score));
    for (const int i : states) {
      csv.cell(coordinates[i]);
      csv.cell(std::sqrt(row[layout.size + i]));
    }
    const Kinematics pose = pose_of(plan.description, estimate);
    if (frame) {
      const Geodetic place = frame->geodetic_of(pose.position);
      for (const double number : {place.latitude, place.longitude, place.height}) csv.cell(number);
    }
    csv.end_row();

    const Eigen::Vector4d& xyzw = pose.world_from_body.coeffs();
    if (!pose.position.allFinite() || !xyzw.allFinite()) continue;
    tum.write(fmt::format("{} {} {}\n", time_of(plan, score), fmt::join(pose.position, " "),
                          fmt::join(xyzw, " ")));
  }
}

}  // namespace kfleet
