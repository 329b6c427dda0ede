#include "host/output/results/tables.hpp"

#include <fmt/ranges.h>

#include <cfloat>

#include "host/engine/scenario/core_state.hpp"
#include "host/output/results/on_earth.hpp"
#include "host/support/parallel.hpp"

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

std::string time_of(const Plan& plan, std::size_t epoch) {
  return format_time(plan.scenario.origin + plan.timeline.epochs[epoch].time);
}

void RunsTable::add_header(const Plan& plan, TableText& text) {
  text.cell("run,status,nees,nis,position_rmse,attitude_rmse,diverged_at,failed_at");
  if (plan.description.maps())
    text.cell("landmarks,map_rmse,map_nees,false_landmarks,wrong_matches");
}

void RunsTable::add(const Batch& batch, std::uint32_t instance, std::uint32_t number,
                    TableText& text) const {
  const RunFigures& run = batch.figures[instance];
  const bool is_ok = run.status() == Status::ok;
  const auto add_time = [&](int epoch) {
    epoch < 0 ? text.cell(NAN) : text.cell(time_of(plan_, epoch));
  };
  // Further digits would be rounding, and most of the file.
  const auto figure = [&](bool applies, double value) {
    if (!is_ok || !applies) value = NAN;
    const bool is_single = plan_.precision == Precision::f32 && std::abs(value) < FLT_MAX;
    is_single ? text.single_cell(static_cast<float>(value)) : text.cell(value);
  };
  const auto rmse = [&](double sum) { return std::sqrt(sum / layout_.truth_epochs()); };
  text.count_cell(number);
  text.cell(name_of(run.status(), run.diverged_at >= 0));
  figure(true, run.nees / layout_.nees_epochs());
  figure(true, run.nis);
  const auto fit = instance == 0 ? rigid_fit(plan_, batch.trace) : std::nullopt;
  figure(fit || layout_.scores(Role::position), fit ? fit->position_rmse : rmse(run.main_error));
  figure(layout_.scores(Role::attitude), rmse(run.attitude_error));
  add_time(run.diverged_at);
  add_time(run.failed_at);
  if (!plan_.description.maps()) return;
  const MapFigures& map = batch.map_figures[instance];
  const auto count = [&](bool applies, std::uint32_t value) {
    is_ok&& applies ? text.count_cell(value) : text.cell(NAN);
  };
  count(true, map.landmarks);
  figure(true, std::sqrt(map.mean_square));
  figure(true, map.nees);
  count(plan_.scenario.has_identities, map.false_landmarks);
  count(plan_.scenario.has_identities, map.wrong_matches);
}

std::vector<std::string> RunsTable::rows_of(const Batch& batch, int threads) const {
  constexpr std::uint32_t block_rows = 2048;
  std::vector<std::string> blocks((batch.runs + block_rows - 1) / block_rows);
  in_parallel(blocks.size(), threads, [&](std::size_t block) {
    const auto first = static_cast<std::uint32_t>(block * block_rows);
    TableText text;
    for (std::uint32_t run = first; run < std::min(first + block_rows, batch.runs); ++run) {
      add(batch, run, batch.first_run + run, text);
      text.end_row();
    }
    blocks[block] = text.text();
  });
  return blocks;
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
  for (std::size_t epoch = 0; epoch < steps.size(); ++epoch) {
    file.cell(time_of(plan, epoch));
    for (const Statistic statistic : {Statistic::nees, Statistic::nis}) {
      if (const auto banded = steps.banded(statistic, epoch)) {
        for (const double number : {banded->mean, banded->band.low, banded->band.high})
          file.cell(number);
      } else {
        file.cell(",,");
      }
    }
    for (const int i : states) {
      file.cell(steps.mean_error(i, epoch));
      file.cell(steps.rms_error(i, epoch));
      file.cell(steps.sigma(i, epoch));
    }
    file.cell(diverged += tally.diverged_at_epoch()[epoch]);
    file.cell(analysis.observability ? analysis.observability->frozen_ranks[epoch] : NAN);
    for (const int i : states)
      file.cell(analysis.bound.empty() ? NAN : analysis.bound[epoch * plan.layout().dof + i]);
    file.end_row();
  }
}

void write_modes(const Plan& plan, const Steps& steps, OutputFile& file) {
  const int modes = plan.layout().filter_type.modes;
  file.cell("time");
  for (int mode = 0; mode < modes; ++mode) file.cell(fmt::format("mode_{}", mode));
  file.end_row();
  for (std::size_t epoch = 0; epoch < steps.size(); ++epoch) {
    file.cell(time_of(plan, epoch));
    for (int mode = 0; mode < modes; ++mode) file.cell(steps.probability(mode, epoch));
    file.end_row();
  }
}

void write_observability(const Plan& plan, const std::optional<Observability>& observability,
                         OutputFile& file) {
  file.write("time,rank,window_rank,stripped_rank,frozen_rank\n");
  if (!observability) return;
  for (const Observability::Instant& at : observability->over_time) {
    file.write(fmt::format("{},{},{},{},{}\n", time_of(plan, at.epoch), at.rank, at.window_rank,
                           at.stripped_rank, observability->frozen_ranks[at.epoch]));
  }
}

void write_trajectory(const Plan& plan, const Numbers& trace, OutputFile& csv, OutputFile& tum) {
  const Layout& layout = plan.layout();
  const std::vector<int> states = estimated_states(plan);
  csv.cell("time");
  for (const int i : states) csv.cell(fmt::format("{0},{0}_sigma", plan.filter.states[i].name));
  std::optional<LocalFrame> frame;
  if (has_track(plan)) frame.emplace(plan.scenario.place.value_or(Geodetic()));
  if (frame) csv.cell("latitude,longitude,height");
  csv.end_row();
  for (std::size_t epoch = 0; epoch < plan.timeline.epochs.size(); ++epoch) {
    const double* const row = &trace[epoch * layout.trace_columns()];
    const Numbers estimate(row, row + layout.size);
    const Numbers coordinates = coordinates_of(plan, estimate);
    csv.cell(time_of(plan, epoch));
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
    tum.write(fmt::format("{} {} {}\n", time_of(plan, epoch), fmt::join(pose.position, " "),
                          fmt::join(xyzw, " ")));
  }
}

}  // namespace kfleet
