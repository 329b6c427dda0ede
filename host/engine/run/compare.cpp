#include "host/engine/run/compare.hpp"

#include <algorithm>
#include <limits>

namespace kfleet {

double largest_difference(const Plan& plan, const Batch& a, const Batch& b) {
  constexpr double infinite = std::numeric_limits<double>::infinity();
  const Layout& layout = plan.layout();
  double largest = 0;
  const auto note = [&](double difference, double scale) {
    if (difference == 0) return;
    const double ratio = std::abs(difference / scale);
    largest = std::isnan(ratio) ? infinite : std::max(largest, ratio);
  };
  for (std::uint32_t run = 0; run < a.runs; ++run) {
    if ((a.status(layout, run) == Status::ok) != (b.status(layout, run) == Status::ok))
      return infinite;
    if (a.status(layout, run) != Status::ok) continue;
    const auto note_relative = [&](int column) {
      note(a.at(column, run) - b.at(column, run),
           std::max(std::abs(a.at(column, run)), std::abs(b.at(column, run))));
    };
    for (int column = 0; column < Layout::run(RunSum::count); ++column) note_relative(column);
    for (int i = 0; i < layout.dof; ++i) {
      // A smoothed constant has one error for the whole run, which may be next to nothing.
      const double usual =
          a.at(layout.final_variance(i), run) * static_cast<double>(plan.timeline.epochs.size());
      const int column = Layout::run_squared_error(i);
      note(
          a.at(column, run) - b.at(column, run),
          std::max({a.at(column, run), b.at(column, run), layout.filter_type.smooths ? usual : 0}));
    }
    for (int column = layout.run(MapResult{}); column < layout.cost(); ++column)
      note_relative(column);
    // These sums may be near zero, so their scale has a floor.
    for (int column = layout.cost(); column < layout.sampled(0, StateSum{}); ++column)
      note(a.at(column, run) - b.at(column, run), std::abs(a.at(column, run)) + 10);
    for (int column = layout.run(ParticleResult{}); column < layout.run_columns(); ++column)
      note_relative(column);
    const Numbers apart =
        plan.functions().minus(a.final_estimate(layout, run), b.final_estimate(layout, run));
    for (int i = 0; i < layout.dof; ++i) {
      note_relative(layout.final_variance(i));
      const double variance = a.at(layout.final_variance(i), run);
      note(apart[i], variance > 0 ? std::sqrt(variance) : 1);
    }
  }
  return largest;
}

}  // namespace kfleet
