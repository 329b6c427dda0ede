#include "host/input/equations/model.hpp"

namespace kfleet {

std::string_view starter_equations() {
  return R"toml(# A pendulum in gusts, and a camera that sees how far it has swung. Change it into your own system,
# and try it with `kfleet run FILE`. `kfleet init FILE` then lists every key that it takes.
# A bare number is in SI; a string may carry a unit.

runs = 4096                              # Simulated runs, each with its own noise
duration = 30                            # Seconds
rates = { step = 100, camera = 10 }      # Hz: of the process, and of each measurement
initial_state.angle = "30 deg"           # The true start; a state that is not named starts at 0
initial_sigma = { angle = "2 deg", rate = "2 deg/s" }  # The error of the filter's first estimate

[model]
name = "pendulum"
# Each has an SI unit, or is an "angle" or a "rotation". A vector is { unit = "m", size = 3 }.
states = { angle = "angle", rate = "rad/s" }
parameters = { length = "1 m", gravity = "9.81 m/s^2" }

[model.process]
# An input is measured, as by an IMU, or is taken for 0. Its noise is the process noise.
inputs = { gust = "rad/s^2" }
# x' is a derivative in time. A discrete step is next(x) = ..., and may use dt.
equations = """
angle' = rate
rate' = gust - gravity / length * sin(angle)
"""

# One table for each set of sensors that are read together.
[model.measurements.camera]
sensors = { side = "m" }
equations = "side = length * sin(angle)"

# The true noise, as the sigma of one reading. A bias_sigma also gives the filter a bias state.
[sensors]
gust = { noise = 0.2 }
side = { noise = "1 cm", bias = "random", bias_sigma = "3 cm" }

# The filter assumes all of the above, unless you say otherwise here.
[filter]
# sensors.side.noise = "5 mm"
# parameters.length = "1.05 m"
)toml";
}

}  // namespace kfleet
