#include "host/engine/plan/filter_type.hpp"

#include <algorithm>

#include "host/engine/cache/kernels.hpp"
#include "host/engine/plan/delays.hpp"
#include "host/engine/plan/modes.hpp"
#include "host/support/distributions.hpp"
#include "kernels/forms/workspace.hpp"

namespace kfleet {
namespace {

bool turns_with_the_world(const StateBlock& block) {
  return block.role != Role::attitude && block.role != Role::other && block.dof >= 2;
}

bool has_outliers(const Study& study, const Plan& plan) {
  for (int s = 1; s < plan.layout().sources; ++s) {
    for (const Sensor& sensor : plan.description.sources[s].sensors) {
      if (plan.scenario.readings[s].simulated && study.has(keys::sensor.outlier_share.of(sensor)))
        return true;
    }
  }
  return false;
}

/// Empty if the model can have this kind of filter.
std::string why_not(const KindTraits& kind, const Description& description) {
  if (description.maps() && !kind.can_map)
    return R"(a model that maps landmarks takes "extended" or "invariant")";
  if (!kind.takes_a_pose || (description.block(Role::attitude) != nullptr &&
                             std::ranges::any_of(description.core, turns_with_the_world)))
    return "";
  return "the invariant filter takes a pose: a state named heading or attitude, and one named "
         "position or velocity with 2 or 3 axes";
}

void refuse_combinations(const Study& study, const Plan& plan) {
  struct Choice {
    bool is_made;
    AnyKey key;
    const char* name;
  };
  const FilterType& filter_type = plan.layout().filter_type;
  const Choice factored{filter_type.is_factored, keys::filter.covariance, "a factored covariance"};
  const Choice smoother{plan.smooths, keys::filter.smooth, "the smoother"};
  const Choice modes{filter_type.modes > 0, keys::hypotheses.transition, "an IMM"};
  const Choice joint{filter_type.matches_jointly, keys::filter.association, "joint compatibility"};
  const Choice kind{!filter_type.is(FilterKind::extended), keys::filter.kind,
                    "this kind of filter"};
  const auto refuse_with = [&](bool holds, const char* other, std::initializer_list<Choice> all) {
    for (const Choice& choice : all) {
      if (holds && choice.is_made)
        study.reject(choice.key, fmt::format("{} does not go with {}", choice.name, other));
    }
  };
  if (const std::string why = why_not(filter_type.traits(), plan.description); !why.empty())
    study.reject(keys::filter.kind, why);
  refuse_with(plan.description.maps(), "a model that maps landmarks", {factored, smoother, modes});
  refuse_with(!filter_type.traits().is_gaussian, "a particle filter",
              {factored, smoother, modes, joint});
  refuse_with(modes.is_made, "an IMM, which mixes whole covariances", {factored, smoother});
  refuse_with(
      plan.description.offers_feedforward && study[keys::filter.form] == Correction::feedforward,
      "the feedforward form", {kind, factored, smoother, modes});
  refuse_with(plan.description.maps() && study[keys::filter.first_estimates],
              "filter.first_estimates, which cures the same fault", {kind});
}

bool can_be_factored(const Study& study, const Plan& plan) {
  const FilterType& filter_type = plan.layout().filter_type;
  return can_be_compiled(*plan.model) && !plan.description.maps() &&
         filter_type.traits().is_gaussian && filter_type.modes == 0 &&
         !(plan.description.offers_feedforward &&
           study[keys::filter.form] == Correction::feedforward);
}

void set_outliers(const Study& study, const Plan& plan, Numbers& row) {
  for (int s = 1; s < plan.layout().sources; ++s) {
    for (const Sensor& sensor : plan.description.sources[s].sensors) {
      const NumberKey given = keys::sensor.outlier_share.of(sensor);
      const bool has_any = plan.scenario.readings[s].simulated && study.has(given);
      const double share = has_any ? study[given] : 0;
      const double factor = has_any ? study[keys::sensor.outlier_factor.of(sensor)] : 1;
      for (int c = sensor.first_channel; c < sensor.first_channel + sensor.dof; ++c) {
        row[plan.layout().outlier(c, OutlierField::below)] =
            share == 0 ? -HUGE_VAL : (share == 1 ? HUGE_VAL : normal_quantile(share));
        row[plan.layout().outlier(c, OutlierField::factor)] = factor;
      }
    }
  }
}

/// The statistics see each NIS cut off at the limit, and expect that.
double expected_nis_of(int rows, double gate, double limit) {
  if (gate <= limit) return chi_square_mean_below(rows, gate);
  const double passing = std::isfinite(gate) ? chi_square_head(rows, gate) : 1;
  const double share = chi_square_head(rows, limit);
  return (share * chi_square_mean_below(rows, limit) + (passing - share) * limit) / passing;
}

void set_robust_limits(const Study& study, const Plan& plan, Numbers& row) {
  const Layout& layout = plan.layout();
  const double share = study[keys::filter.robust_share];
  if (share == 0)
    study.reject(keys::filter.robust_share, "no reading would count; expected about 0.95");
  for (int s = 1; s < layout.sources; ++s) {
    const int rows = plan.description.sources[s].rows;
    const double limit = row[layout.robust_limit(s)] = chi_square_quantile(rows, share);
    const double gate = row[layout.source(s, SourceField::gate)];
    if (gate > limit)
      row[layout.source(s, SourceField::expected_nis)] = expected_nis_of(rows, gate, limit);
  }
}

/// For readings with fewer rows than their source has. The cost of an absent row is taken back.
void set_parts(const Study& study, const Plan& plan, Numbers& row) {
  using enum SourceField;
  const Layout& layout = plan.layout();
  for (int s = 1; s < layout.sources; ++s) {
    const Source& source = plan.description.sources[s];
    for (int rows = 1; rows < source.rows && source.use != SourceUse::off; ++rows) {
      const auto at = [&](SourceField field) -> double& {
        return row[layout.part(source.sensors[0].first_channel + rows - 1, field)];
      };
      const double absent = source.rows - rows;
      at(gate) = chi_square_quantile(rows, study[keys::filter.gate]);
      at(expected_nis) = expected_nis_of(
          rows, at(gate), layout.filter_type.is_robust ? row[layout.robust_limit(s)] : HUGE_VAL);
      at(outlier_cost) = row[layout.source(s, outlier_cost)] -
                         2 * absent / source.rows * std::log(plan.reading_volumes[s]);
      at(scale_cost) = row[layout.source(s, scale_cost)] -
                       absent * std::log(2 * pi * absent_sigma * absent_sigma);
    }
  }
}

void require_noise(const Study& study, const Description& description) {
  for (const Source& source : std::span(description.sources).subspan(1)) {
    for (const Sensor& sensor : source.sensors) {
      if (source.use == SourceUse::off) continue;
      if (const AssumedNoise noise = assumed_noise_of(study, sensor);
          std::ranges::min(noise.sizes) == 0)
        study.reject(noise.key, "no particle fits a reading without noise; expected more than 0");
    }
  }
}

}  // namespace

void choose_filter_type(const Study& study, Plan& plan) {
  const Description& description = plan.description;
  FilterType& filter_type = plan.description.layout.filter_type;
  filter_type.kind = study[keys::filter.kind];
  filter_type.is_factored = study[keys::filter.covariance] == CovarianceForm::factored;
  filter_type.is_robust = study[keys::filter.robust] == Weighting::huber;
  filter_type.matches_jointly =
      description.uses_landmarks() && study[keys::filter.association] == Association::joint;
  ReadingTraits& traits = plan.description.layout.readings;
  traits.has_outliers = has_outliers(study, plan);
  for (int s = 1; s < description.layout.sources; ++s) {
    const bool is_late = delay_of(study, description.sources[s], plan.scenario.readings[s]) != 0;
    traits.has_delays = traits.has_delays || (is_late && description.steps_truth);
  }
  traits.has_per_sample_noise = std::ranges::any_of(
      plan.scenario.readings, [](const Readings& readings) { return !readings.sigmas.empty(); });
  plan.mode_names = mode_names(study);
  filter_type.modes = static_cast<int>(plan.mode_names.size());
  plan.smooths = study[keys::filter.smooth];
  refuse_combinations(study, plan);
  if (study[keys::filter.covariance] == CovarianceForm::automatic && plan.numerics.is_factored)
    filter_type.is_factored = can_be_factored(study, plan);
  if (filter_type.is(FilterKind::particle))
    plan.particles = static_cast<int>(study[keys::filter.particles]);
  for (int b = 0; b < std::ssize(description.core) && filter_type.traits().takes_a_pose; ++b) {
    if (&description.core[b] == description.block(Role::attitude)) filter_type.attitude = b;
    if (turns_with_the_world(description.core[b])) filter_type.turning |= std::uint64_t{1} << b;
  }
}

void set_filter_type_parameters(const Study& study, const Plan& plan, FilterSetup& setup) {
  const Layout& layout = plan.layout();
  const FilterType& filter_type = layout.filter_type;
  const auto at = [&](TypeSetting field) -> double& {
    return setup.parameters[layout.setting(field)];
  };
  const auto states =
      static_cast<double>(std::ranges::count(setup.states, true, &StateInfo::estimated));
  if (filter_type.is(FilterKind::iterated))
    at(TypeSetting::iterations) = static_cast<double>(study[keys::filter.iterations]);
  if (filter_type.is(FilterKind::unscented)) {
    const double squared = std::pow(study[keys::unscented.alpha], 2);
    at(TypeSetting::point_spread) = squared * (states + study[keys::unscented.kappa]);
    at(TypeSetting::centre_weight) = study[keys::unscented.beta] - squared;
    if (!(at(TypeSetting::point_spread) > 0))
      study.reject(keys::unscented.kappa,
                   fmt::format("expected more than -{}, the number of states", states));
  }
  if (filter_type.is(FilterKind::particle)) {
    require_noise(study, plan.description);
    // Silverman's rule, which is the best for a normal density
    if (study[keys::filter.regularize])
      at(TypeSetting::bandwidth) = std::pow(4 / (plan.particles * (states + 2)), 1 / (states + 4));
    at(TypeSetting::collapse_below) = 2 * (states + 1);
  }
  if (filter_type.matches_jointly) {
    const double passing = study[keys::filter.gate];
    if (passing == 1)
      study.reject(keys::filter.gate, "joint compatibility takes a gate, such as 0.999");
    at(TypeSetting::joint_sigmas) = normal_quantile(passing);
    at(TypeSetting::joint_tests) = static_cast<double>(study[keys::filter.joint_tests]);
  }
  if (filter_type.is_robust) set_robust_limits(study, plan, setup.parameters);
  if (layout.readings.has_per_sample_noise) set_parts(study, plan, setup.parameters);
  if (layout.readings.has_outliers) set_outliers(study, plan, setup.parameters);
}

std::size_t workspace_of(const Plan& plan) {
  const Layout& layout = plan.layout();
  std::size_t joint = 0;
  for (int s = 1; s < layout.sources && layout.filter_type.matches_jointly; ++s) {
    const Source& source = plan.description.sources[s];
    if (source.sights_landmarks)
      joint = std::max(joint, JointPlaces{source.rows, layout.dof, layout.landmark_dof}.numbers(
                                  plan.map.most_readings));
  }
  return own_workspace(layout, plan.timeline.epochs.size(), plan.particles) + joint;
}

Numbers rows_for(const Layout& wanted, const Layout& given, const Numbers& rows) {
  const std::size_t count = rows.size() / given.parameters();
  Numbers fitted(count * wanted.parameters());
  for (std::size_t row = 0; row < count; ++row)
    std::copy_n(&rows[row * given.parameters()], std::min(wanted.parameters(), given.parameters()),
                &fitted[row * wanted.parameters()]);
  return fitted;
}

Plan as_plain_ekf(Plan plan) {
  plan.description.layout.filter_type = {};
  plan.description.layout.readings = {};
  plan.filter.parameters.resize(plan.layout().parameters());
  plan.particles = 0;
  return plan;
}

Plan smoother_of(Plan plan) {
  plan.description.layout.filter_type.smooths = true;
  plan.filter.parameters.resize(plan.layout().parameters());
  plan.analysis = {};
  Timeline& timeline = plan.timeline;
  timeline.record_size = 0;
  std::vector<Event> epochs;
  for (Event& event : timeline.events) {
    if (event.kind == Event::epoch) epochs.push_back(event);
    if (event.kind == Event::epoch) event.kind = Event::save;
    event.flags &= ~Event::per_block;
  }
  for (auto epoch = epochs.rbegin() + 1; epoch != epochs.rend(); ++epoch)
    timeline.events.emplace_back(*epoch).kind = Event::smooth;
  for (const Event& epoch : epochs) {
    timeline.epochs[epoch.sample].event = timeline.events.size();
    timeline.events.push_back(epoch);
  }
  timeline.event_times.resize(timeline.events.size(), plan.scenario.duration);
  return plan;
}

}  // namespace kfleet
