#include "host/analysis/statistics/check_rows.hpp"

#include <algorithm>
#include <utility>

#include "host/support/distributions.hpp"

namespace kfleet {
namespace {

/// The runs of a launch mostly share their gates.
double share_beyond(int rows, double gate) {
  struct Tail {
    int rows;
    double gate;
    double share;
  };
  thread_local std::array<Tail, 16> latest{};
  thread_local std::size_t next = 0;
  for (const Tail& known : latest) {
    if (known.rows == rows && known.gate == gate) return known.share;
  }
  Tail& known = latest[next++ % latest.size()];
  known = {rows, gate, chi_square_tail(rows, gate)};
  return known.share;
}

/// A replay that starts at its truth has less error at first than its filter allows for.
bool starts_too_well(const Plan& plan) {
  const Layout& layout = plan.layout();
  const double* const start = plan.timeline.values.data();
  if (!plan.replays || plan.ran_elsewhere() ||
      !std::equal(start, start + plan.description.motion_size, start + layout.initial_estimate()))
    return false;
  for (int i = 0; i < plan.description.motion_dof; ++i) {
    if (plan.filter.parameters[layout.state(i, StateField::initial_spread)] == 0 &&
        plan.filter.states[i].initial_sigma > 0)
      return true;
  }
  return false;
}

}  // namespace

CheckRows::CheckRows(const Plan& plan) : plan_(plan), sensors_(all_sensor_rows(plan.description)) {
  using enum CheckKind;
  subjects_ = {{diverged}, {gated}};
  for (int s = 1; s < plan.layout().sources; ++s)
    subjects_.push_back({gated, plan.description.sources[s].name, s});
  for (int i = 0; i < plan.layout().dof; ++i)
    subjects_.push_back({mean_error, plan.filter.states[i].name, i});
  for (const StateGroup& group : plan.description.groups())
    subjects_.push_back({block, group.name, group.block, group.first_state, group.dof});
  std::vector<CheckSubject> of_sensors;
  of_sensors.reserve(sensors_.size());
  for (int s = 0; s < std::ssize(sensors_); ++s)
    of_sensors.push_back({sensor, sensors_[s].name, s, 0, 0,
                          has_slack(plan, sensors_[s].source, sensors_[s].first_channel)});
  subjects_.insert(subjects_.end(), of_sensors.begin(), of_sensors.end());
  const bool any_slack = std::ranges::any_of(of_sensors, &CheckSubject::has_slack);
  for (const CheckKind kind : {nees_stretch, nis_stretch}) {
    for (int k = 0; k < stretches; ++k)
      subjects_.push_back({kind, std::to_string(k + 1), k, 0, 0,
                           kind == nis_stretch ? any_slack : starts_too_well(plan)});
  }
  for (const CheckSubject& each : of_sensors) subjects_.emplace_back(each).kind = whiteness;
}

double CheckRows::chance_of_divergence(const double* parameters) const {
  // NEES passes its limit at one instant in 10,000, and a long run has many tries.
  constexpr double at_an_instant = 1e-4;
  constexpr double least = 0.002;
  const double tries = static_cast<double>(plan_.timeline.scores.size()) /
                       (1 + parameters[Layout::setting(Setting::divergence_scores)]);
  return std::max(least, -std::expm1(-at_an_instant * tries));
}

/// `detail` is the share that is tolerated: what passes the gate if NIS is too large by the
/// tolerance, and the false readings that the filter reckons with.
void CheckRows::write_gate(int source, const double* parameters, double offered,
                           double* terms) const {
  const Layout& layout = plan_.layout();
  const double gate = parameters[layout.source(source, SourceField::gate)];
  if (!(gate > 0 && std::isfinite(gate))) return;
  const int rows = plan_.description.sources[source].rows;
  const double false_readings =
      plan_.reading_volumes[source] *
      std::exp(-parameters[layout.source(source, SourceField::outlier_cost)] / 2);
  const double tolerated =
      share_beyond(rows, gate / (1 + plan_.tolerance)) + false_readings / (1 + false_readings);
  terms[CheckTerms::expected] = offered * share_beyond(rows, gate);
  terms[CheckTerms::detail] = std::max(terms[CheckTerms::detail], offered * tolerated);
}

void CheckRows::write(const Batch& batch, std::uint32_t run, const double* parameters,
                      double* row) const {
  const Layout& layout = plan_.layout();
  const auto at = [&](int column) { return batch.at(column, run); };
  for (const CheckSubject& subject : subjects_) {
    double* const terms = std::exchange(row, row + CheckTerms::count);
    const auto set = [&](double found, double weight) {
      terms[CheckTerms::found] = found;
      terms[CheckTerms::weight] = weight;
      terms[CheckTerms::expected] = terms[CheckTerms::detail] = 0;
    };
    const int i = subject.index;
    if (subject.kind == CheckKind::diverged) {
      set(0, 1);
      terms[CheckTerms::detail] = chance_of_divergence(parameters);
    } else if (subject.kind == CheckKind::gated && i == 0) {
      // A sighting that matches nothing is a new landmark to a map, and otherwise is shut out.
      const double shut_out = at(Layout::run(RunSum::gated)) +
                              (plan_.description.maps() ? 0 : at(Layout::run(RunSum::unmatched)));
      set(shut_out, shut_out + at(Layout::run(RunSum::used)));
      for (int s = 1; s < layout.sources; ++s)
        write_gate(s, parameters, terms[CheckTerms::weight], terms);
    } else if (subject.kind == CheckKind::gated) {
      set(at(layout.depth_offered(i)) - at(layout.depth_used(i)), at(layout.depth_offered(i)));
      write_gate(i, parameters, terms[CheckTerms::weight], terms);
    } else if (subject.kind == CheckKind::mean_error) {
      set(at(layout.depth(i, DepthOfState::normalized)),
          parameters[layout.state(i, StateField::scored)] * at(layout.depth_instants()));
      terms[CheckTerms::detail] = at(layout.depth(i, DepthOfState::error));
    } else if (subject.kind == CheckKind::block) {
      set(at(layout.depth(i, DepthOfBlock::nees)), at(layout.depth(i, DepthOfBlock::dof)));
    } else if (subject.kind == CheckKind::sensor) {
      const auto [found, expected] = nis_of(plan_.description, sensors_[i], batch, run, parameters);
      set(found, expected);
    } else if (subject.kind == CheckKind::nees_stretch) {
      set(at(layout.depth(i, DepthOfStretch::nees)), at(layout.depth(i, DepthOfStretch::dof)));
    } else if (subject.kind == CheckKind::nis_stretch) {
      set(at(layout.depth(i, DepthOfStretch::nis)),
          at(layout.depth(i, DepthOfStretch::nis_expected)));
    }
  }
}

void CheckRows::write(const std::vector<Whiteness>& whiteness, double* row) const {
  for (const CheckSubject& subject : subjects_) {
    double* const terms = std::exchange(row, row + CheckTerms::count);
    if (subject.kind != CheckKind::whiteness) continue;
    const auto sensor = std::ranges::find(whiteness, sensors_[subject.index].first_channel,
                                          &Whiteness::first_channel);
    if (sensor == whiteness.end()) continue;
    const int lag = sensor->strongest_lag();
    const double pairs = sensor->independent_pairs[lag - 1];
    terms[CheckTerms::found] = pairs * sensor->autocorrelation[lag - 1];
    terms[CheckTerms::weight] = pairs;
    terms[CheckTerms::detail] = pairs * lag;
  }
}

}  // namespace kfleet
