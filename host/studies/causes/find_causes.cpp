#include "host/studies/causes/find_causes.hpp"

#include "host/studies/causes/arithmetic.hpp"
#include "host/studies/causes/in_a_log.hpp"
#include "host/studies/causes/in_a_simulation.hpp"

namespace kfleet {

Causes find_causes(const Study& study, const Plan& plan, const Summary& summary,
                   const Execution& execution, double seconds) {
  const Trials trials(plan, summary, execution, seconds);
  try {
    if (Causes rounding = blame_on_f32(study, plan, summary.verdict, trials);
        !rounding.lines.empty())
      return rounding;
    return plan.replays ? causes_in_a_log(study, plan, summary, trials)
                        : causes_in_a_simulation(study, plan, summary.verdict, trials);
  } catch (const Interrupted&) {
    if (!trials.is_out_of_time()) throw;
    return {{}, {"The search for a cause ran out of time; try a shorter duration."}};
  }
}

}  // namespace kfleet
