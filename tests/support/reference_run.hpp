#pragma once

#include "host/engine/reference/filter.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {

/// Takes the reference filter through a plan's first run, for the cross terms that the kernels do
/// not report. Calls `after_event(filter)` on the way, and returns the last covariance.
template <class AfterEvent>
Eigen::MatrixXd follow_reference(const Plan& plan, const AfterEvent& after_event) {
  const DenseSetup setup{plan.description, plan.functions(), plan.filter.parameters.data(),
                         plan.timeline.values.data(), RunNormals(plan.seed, 0)};
  DenseSensors sensors(setup);
  ReferenceFilter filter(setup, sensors);
  for (const Event& event : plan.timeline.events) {
    if (event.kind == Event::predict) {
      filter.predict(event, sensors.read(event, 0));
      sensors.walk_biases(event);
    }
    for (int n = 0; n < event.readings; ++n) {
      filter.update(filter.innovation(event, sensors.read(event, n), sensors.landmark(event, n)),
                    event.kind);
    }
    filter.end_event();
    after_event(filter);
  }
  return filter.covariance();
}

}  // namespace kfleet::test
