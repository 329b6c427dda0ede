#include "host/analysis/step/candidates.hpp"

#include <algorithm>

#include "host/engine/dense/sensors.hpp"
#include "host/engine/plan/thinning.hpp"

namespace kfleet {
namespace {

void add_distances(const Linearization& step, const std::vector<int>& slots, int dof,
                   Eigen::MatrixXd& sums) {
  const auto channels = static_cast<int>(slots.size()) - dof;
  for (int i = 0; i < sums.rows(); ++i) {
    for (int j = 0; j < dof; ++j)
      sums(i, j) += std::abs(step.jacobian[i * dof + j] - (i == j ? 1 : 0));
    for (int c = 0; c < channels; ++c) {
      if (slots[dof + c] >= dof) sums(i, dof + c) += std::abs(step.by_noise[i * channels + c]);
    }
  }
}

}  // namespace

StepStructure::StepStructure(const Plan& plan) : plan_(plan) {
  constexpr std::uint32_t samples = 24;
  constexpr double shortening = 64;
  const Description& description = plan.description;
  const Layout& layout = plan.layout();
  const std::vector<int> slots = slots_of_the_step(description);
  half_as_brief_ = brief_ = whole_.setZero(description.core_dof, std::ssize(slots));

  // Errors in the state and the inputs bring out the entries that vanish on a level or still path.
  const DenseSetup setup{description, plan.functions(), plan.filter.parameters.data(),
                         plan.timeline.values.data(), RunNormals(0, 0)};
  const DenseSensors sensors(setup);
  Numbers model_parameters = setup.model_parameters();
  Linearization step;
  std::uint32_t truth = Layout::initial_truth;
  for (const Event& event : plan.timeline.events) {
    if (event.kind == Event::epoch) truth = event.values;
    if (event.kind != Event::predict || event.step % (plan.timeline.steps / samples + 1) != 0)
      continue;
    Numbers error(layout.dof);
    for (int i = 0; i < layout.dof; ++i)
      error[i] = plan.filter.states[i].initial_sigma *
                 setup.normal(Streams::initial_error, event.step * layout.dof + i);
    const Numbers state =
        plan.functions().plus({setup.values + truth, setup.values + truth + layout.size}, error);
    const Numbers inputs = sensors.read(event, 0);
    const double dt = setup.values[event.values + EventValues::dt];
    description.set_time(model_parameters, setup.values + event.values);
    for (const auto& [length, sums] : {std::pair(dt, &whole_), std::pair(dt / shortening, &brief_),
                                       std::pair(dt / shortening / 2, &half_as_brief_)}) {
      plan.functions().linearize_step(state, inputs.data(), length, model_parameters, step);
      add_distances(step, slots, layout.dof, *sums);
    }
  }
}

bool StepStructure::keeps(const Sparsity& sparsity, int row, int slot) const {
  return whole_(row, slot) != 0 && !sparsity.drops(row, slot);
}

int StepStructure::entries(const Sparsity& sparsity) const {
  int count = 0;
  for (int i = 0; i < whole_.rows(); ++i) {
    for (int j = 0; j < whole_.cols(); ++j) count += keeps(sparsity, i, j) ? 1 : 0;
  }
  return count;
}

/// With the step an entry of first order halves, and one of second falls to a quarter. One that was
/// always zero stays: it costs nothing if it must be, and it may be of a branch that was not taken.
Sparsity StepStructure::without_higher_orders() const {
  constexpr double rounding = 1e-13;
  Sparsity sparsity;
  for (int i = 0; i < whole_.rows(); ++i) {
    for (int j = 0; j < whole_.cols(); ++j) {
      if (whole_(i, j) > 0 &&
          (brief_(i, j) < rounding || half_as_brief_(i, j) < 0.35 * brief_(i, j)))
        sparsity.dropped[i] |= std::uint64_t{1} << j;
    }
  }
  // A kernel that knows of a 1 on the diagonal saves its product with the levels above.
  for (int i = 0; i < whole_.rows() && !plan_.description.steps_truth; ++i)
    sparsity.dropped[i] |= whole_(i, i) == 0 ? std::uint64_t{1} << i : 0;
  return sparsity;
}

/// Those by which one block's error moves another far less than a third block's does, as the
/// Earth's rate beside the bias of a MEMS gyro.
Sparsity StepStructure::without_weak_couplings(Sparsity sparsity, double weak) const {
  const std::vector<StateGroup> groups = plan_.description.groups();
  for (const StateBlock& moved : plan_.description.core) {
    Numbers strengths;
    for (const StateGroup& by : groups) {
      double& strength = strengths.emplace_back();
      for (int i = moved.first_state; i < moved.first_state + moved.dof; ++i) {
        for (int j = by.first_state; j < by.first_state + by.dof; ++j) {
          if (keeps(sparsity, i, j))
            strength = std::max(strength, whole_(i, j) * plan_.filter.states[j].initial_sigma);
        }
      }
    }
    for (std::size_t g = 0; g < groups.size(); ++g) {
      if (strengths[g] == 0 || strengths[g] >= weak * std::ranges::max(strengths)) continue;
      for (int i = moved.first_state; i < moved.first_state + moved.dof; ++i)
        sparsity.dropped[i] |= ((std::uint64_t{1} << groups[g].dof) - 1) << groups[g].first_state;
    }
  }
  return sparsity;
}

/// A row lies above those that drive it, by the entries of `strong`, unless it drives them too.
Sparsity StepStructure::in_levels(Sparsity sparsity, const Sparsity& strong) const {
  constexpr int most_levels = 4;
  const auto rows = static_cast<int>(whole_.rows());
  std::vector<std::uint64_t> drivers(rows);
  const auto drives = [&](int k, int i) { return ((drivers[i] >> k) & 1U) != 0; };
  for (int i = 0; i < rows; ++i) {
    for (int k = 0; k < rows; ++k) drivers[i] |= keeps(strong, i, k) ? std::uint64_t{1} << k : 0;
  }
  for (int k = 0; k < rows; ++k) {
    for (int i = 0; i < rows; ++i) drivers[i] |= drives(k, i) ? drivers[k] : 0;
  }
  for (int level = 1; level < most_levels; ++level) {
    const Sparsity before = sparsity;
    for (int cell = 0; cell < rows * rows; ++cell) {
      const int i = cell / rows;
      const int k = cell % rows;
      if (drives(k, i) && !drives(i, k) && before.level[k] == level - 1) sparsity.level[i] = level;
    }
  }
  return sparsity;
}

std::vector<Sparsity> StepStructure::candidates() const {
  const Source& inputs = plan_.description.sources[0];
  const bool takes_levels = inputs.dof <= most_unlooped_channels &&
                            std::ranges::all_of(inputs.sensors, [](const Sensor& input) {
                              return input.first_correlation < 0;
                            });
  const Sparsity first_order = without_higher_orders();
  // A run with a truth of its own may get to where a coupling is no longer weak.
  const Numbers thresholds = plan_.description.steps_truth ? Numbers{0} : Numbers{1e-2, 3e-4, 0};
  const Sparsity strong = without_weak_couplings(first_order, thresholds[0]);
  std::vector<Sparsity> all;
  for (const double weak : thresholds) {
    const Sparsity one_level = without_weak_couplings(first_order, weak);
    for (const Sparsity& each : {one_level, in_levels(one_level, strong)}) {
      if (!each.is_exact() && 4 * entries(each) <= 3 * entries({}) &&
          (takes_levels || each.levels() == 1) && std::ranges::count(all, each) == 0)
        all.push_back(each);
    }
  }
  return all;
}

}  // namespace kfleet
