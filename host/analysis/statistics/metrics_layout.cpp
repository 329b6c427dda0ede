#include "host/analysis/statistics/metrics_layout.hpp"

#include <algorithm>

namespace kfleet {
namespace {

/// The index of an item that is added unless it is there.
template <class Item>
int index_in(std::vector<Item>& items, const Item& item) {
  const auto found = std::ranges::find(items, item) - items.begin();
  if (found == std::ssize(items)) items.push_back(item);
  return static_cast<int>(found);
}

DerivedColumn squared_error_of(const StateBlock* block) {
  if (block == nullptr) return {DerivedColumn::total};
  return {DerivedColumn::total, Layout::run_squared_error(block->first_state), block->dof};
}

}  // namespace

MetricsLayout::Stages MetricsLayout::stages_for(const Plan& plan, std::uint32_t runs) {
  return plan.replays || runs == 1 ? Stages{block_ends(plan.timeline)} : Stages{};
}

MetricsLayout::MetricsLayout(const Plan& plan, Stages stages, const Extras& extras)
    : plan_(plan), checklist_(plan), has_spread_(extras.spread), stages_(std::move(stages)) {
  for (const Epoch& epoch : std::span(plan.timeline.epochs).subspan(stages_.first_epoch)) {
    truth_epochs_ += epoch.has_truth ? 1 : 0;
    nees_epochs_ += epoch.has_truth && epoch.past_burn_in ? 1 : 0;
    sampled_epochs_ += (plan.timeline.events[epoch.event].flags & Event::per_block) != 0 ? 1 : 0;
  }
  for (const StateInfo& state : plan.filter.states) {
    scores_position_ = scores_position_ || (state.scored && state.role == Role::position);
    scores_attitude_ = scores_attitude_ || (state.scored && state.role == Role::attitude);
  }
  const Layout& layout = plan.layout();
  reduction_ = {.layout = layout,
                .stages = std::max(1, static_cast<int>(stages_.ends.size())),
                .skipped_stages = stages_.skipped,
                .main_error = squared_error_of(&main_block()),
                .attitude_error = squared_error_of(plan.description.block(Role::attitude))};
  derived_ = {{DerivedColumn::one}, {DerivedColumn::one}};
  runs = place_of(reduction_.own_columns(), reduction_.own_columns());
  finished_column_ = reduction_.own_columns() + 1;
  finished = sum_of(finished_column_);
  diverged = sum_of(column_of({DerivedColumn::not_negative, layout.run(RunOutcome::diverged_at)}));
  columns.assign(layout.run_columns(), -1);
  add_columns(0, layout.run_sums());
  add_columns(layout.run(MapResult{}), layout.cost() + 1);
  nees = ratio_of(total(Layout::run(RunSum::nees)), total(Layout::run(RunSum::nees_dof)));
  nis = ratio_of(total(Layout::run(RunSum::nis)), total(Layout::run(RunSum::nis_expected)));
  if (layout.landmark_dof > 0) {
    map_nees = ratio_of(total(layout.run(MapResult::nees)), total(layout.run(MapResult::nees_dof)));
    map_mean_square =
        sum_of(column_of({DerivedColumn::quotient, layout.run(MapResult::squared_error),
                          layout.run(MapResult::scored)}));
  }
  if (plan.particles > 0) {
    add_columns(layout.run(ParticleResult{}), layout.run(ParticleResult::count));
    collapsed = sum_of(column_of({DerivedColumn::positive, layout.run(ParticleResult::collapses)}));
  }
  add_checks();
  add_stages();
  for (int stage = 0; stage < reduction_.stages && extras.stage_costs; ++stage)
    stage_costs.push_back(sum_of(stage * layout.run_columns() + layout.cost()));
  for (const StateGroup& group : extras.groups)
    squared_errors.push_back(
        ratio_of(total(Layout::run_squared_error(group.first_state), group.dof), finished_column_));
  if (extras.final_estimate) {
    add_block_sums();
    add_estimate();
  }
  reduction_.derived = derived_.data();
  reduction_.derived_count = static_cast<int>(derived_.size());
  reduction_.terms = terms_.data();
  reduction_.term_count = static_cast<int>(terms_.size());
}

const StateBlock& MetricsLayout::main_block() const {
  const StateBlock* const position = plan_.description.block(Role::position);
  return position != nullptr ? *position : plan_.description.core[0];
}

double MetricsLayout::factor_of_sensor(int sensor, const double* parameters) const {
  return expected_nis_factor(plan_.description, checklist_.sensors()[sensor], parameters);
}

int MetricsLayout::column_of(const DerivedColumn& derived) {
  if (derived.kind == DerivedColumn::total && derived.other == 1 && reduction_.stages == 1)
    return derived.column;
  return reduction_.own_columns() + index_in(derived_, derived);
}

int MetricsLayout::place_of(int left, int right) { return index_in(terms_, Term{left, right}); }

MetricsLayout::RatioPlaces MetricsLayout::ratio_of(int found, int expected) {
  if (!has_spread_) return {sum_of(found), sum_of(expected)};
  return {sum_of(found), sum_of(expected), place_of(found, found), place_of(found, expected),
          place_of(expected, expected)};
}

void MetricsLayout::add_columns(int first, int end) {
  for (int column = first; column < end; ++column) columns[column] = sum_of(total(column));
}

void MetricsLayout::add_checks() {
  const Layout& layout = plan_.layout();
  const auto of = [&](int index, auto found, auto expected) {
    const int first = total(layout.sampled(index, found));
    return ratio_of(first, total(layout.sampled(index, expected)));
  };
  add_columns(layout.sampled_used(0), layout.sampled_instants());
  for (int block = 0; block < layout.blocks; ++block)
    blocks.push_back(of(block, BlockSum::nees, BlockSum::dof));
  for (const SensorRows& sensor : checklist_.sensors()) {
    const int found = total(layout.sampled_nis(sensor.first_channel), sensor.rows);
    const auto [first, count] = expected_nis_columns(layout, sensor);
    sensors.push_back(ratio_of(found, total(first, count)));
  }
  const int instants = total(layout.sampled_instants());
  for (int i = 0; i < layout.dof; ++i) {
    normalized_errors.push_back(ratio_of(total(layout.sampled(i, StateSum::normalized)), instants));
    add_columns(layout.sampled(i, StateSum::error), layout.sampled(i, StateSum::error) + 1);
  }
  for (int k = 0; k < time_windows; ++k) {
    nees_windows.push_back(of(k, WindowSum::nees, WindowSum::dof));
    nis_windows.push_back(of(k, WindowSum::nis, WindowSum::nis_expected));
  }
}

void MetricsLayout::add_stages() {
  const Layout& layout = plan_.layout();
  for (int stage = stages_.skipped; stage < std::ssize(stages_.ends); ++stage) {
    const auto add = [&](int column) {
      stage_sums.push_back(sum_of(stage * layout.run_columns() + column));
    };
    for (const RunSum column : {RunSum::nees, RunSum::nees_dof, RunSum::nis, RunSum::nis_expected})
      add(Layout::run(column));
    add(layout.sampled_instants());
    for (int i = 0; i < layout.dof; ++i) {
      add(layout.sampled(i, StateSum::normalized));
      add(layout.sampled(i, StateSum::squared_normalized));
    }
  }
}

void MetricsLayout::add_block_sums() {
  const Layout& layout = plan_.layout();
  for (int i = 0; i < layout.dof; ++i) {
    errors.push_back(ratio_of(total(layout.sampled(i, StateSum::error)), finished_column_));
    add_columns(layout.sampled(i, StateSum::within_1_sigma),
                layout.sampled(i, StateSum::within_3_sigma) + 1);
  }
}

void MetricsLayout::add_estimate() {
  const Layout& layout = plan_.layout();
  for (const StateBlock& block : plan_.description.core) {
    const int first = layout.final_estimate(block.first_stored);
    for (int column = first; column < first + block.size; ++column) {
      if (block.geometry == Geometry::linear) estimate.push_back(sum_of(column));
      if (block.geometry == Geometry::angles) {
        for (const auto kind : {DerivedColumn::sine, DerivedColumn::cosine})
          estimate.push_back(sum_of(column_of({kind, column})));
      }
      for (int other = first; block.geometry == Geometry::rotation && other <= column; ++other)
        estimate.push_back(place_of(column, other));
    }
  }
  for (int i = plan_.description.core_size; i < layout.size; ++i)
    estimate.push_back(sum_of(layout.final_estimate(i)));
}

}  // namespace kfleet
