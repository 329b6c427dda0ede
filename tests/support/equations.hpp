#pragma once

// Studies in equations, which between them take every path through the generated code.

#include <fmt/format.h>

#include <cmath>
#include <string>

namespace kfleet::test {

/// Rotations, correlated noise, biases, the time, and an input in a measurement.
inline constexpr const char* drone_study = R"toml(duration = 10
runs = 2048
rates = { step = 50, gps = 5, star = 2 }
initial_sigma = { position = 1, velocity = 0.2, attitude = "1 deg" }
initial_correlation.position = [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]]
inputs.gyro = { amplitude = [0.3, 0.2, 0.5], period = [3, 5, 7] }
inputs.accel.table = [[0, 0.3, 0, 9.81], [0.5, 0, -0.4, 9.9]]
[model]
states = { position = { unit = "m", size = 3 }, velocity = { unit = "m/s", size = 3 }, attitude = "rotation" }
parameters = { g = "9.81 m/s^2", arm = [0.5, 0, 0.2] }
[model.process]
inputs = { gyro = { unit = "rad/s", size = 3 }, accel = { unit = "m/s^2", size = 3 } }
equations = """
position' = velocity
velocity' = to_world(attitude, accel) - [0, 0, g] + [0.1 * cos(3 * t), 0, 0]
attitude' = gyro
"""
[model.measurements.gps]
sensors = { fix = { unit = "m", size = 3 } }
equations = "fix = position + attitude * arm + [sin(t), 0, 0.5 * gyro.z]"
[model.measurements.star]
sensors = { seen = "rotation" }
equations = "seen = turned(attitude, [0.1, 0, 0])"
[sensors]
gyro = { noise_density = 0.002, bias = "random", bias_sigma = 0.005 }
accel.covariance = [[0.01, 0.01, 0], [0.01, 0.01, 0], [0, 0, 0.02]]
fix.covariance = [[0.1, 0.08, 0], [0.08, 0.1, 0], [0, 0, 0.2]]
seen.noise = "1 deg"
)toml";

inline constexpr const char* mapper_study = R"toml(duration = 20
runs = 2048
rates = { step = 10, scan = 5 }
initial_sigma = { position = 0.01, heading = 0.001 }
[model]
states = { position = { unit = "m", size = 2 }, heading = "angle" }
[model.process]
inputs = { speed = "m/s", turn_rate = "rad/s" }
equations = """
position' = speed * direction(heading)
heading' = turn_rate
"""
path_inputs = """
speed = norm(path_displacement) / dt
turn_rate = path_turn / dt
"""
[model.measurements.scan]
landmarks = "mapped"
locate = "landmark = position + range * direction(heading + bearing)"
sensors = { range = "m", bearing = "angle" }
equations = """
ray = landmark - position
range = norm(ray)
bearing = atan2(ray.y, ray.x) - heading
"""
[sensors]
speed.noise = 0.05
turn_rate.noise = 0.01
range = { noise = 0.1, max = 20 }
bearing.noise = "0.5 deg"
)toml";

/// Each side has a state, an input and a parameter that the other lacks.
inline constexpr const char* mismatched_study = R"toml(duration = 20
rates = { step = 10, camera = 2 }
initial_state = { wind = 0.5, twist = [0.8, 0.6, 0, 0] }
initial_sigma = { position = 1, velocity = 1, drift = 0.2 }
process_noise.wind = 0.3
[model]
states = { wind = "m/s^2", position = "m", twist = "rotation", velocity = "m/s" }
parameters = { calm = "5 s", gain = 1.1 }
[model.process]
inputs = { stir = "m/s^3", push = "m/s^2" }
equations = """
position' = velocity
velocity' = gain * push + wind * to_world(twist, [0, 1, 0]).y
wind' = stir - wind / calm
twist' = [0.1, 0, 0]
"""
[model.measurements.camera]
sensors = { fix = "m", spare = "m" }
equations = """
fix = position
spare = wind
"""
[sensors]
stir.noise = 0.2
push.noise = 0.3
slip.noise = 0.05
fix.noise = 0.5
[filter.model]
states = { velocity = "m/s", drift = "m/s^2", position = "m" }
parameters = { gain = 1, memory = 0.2 }
measurements.camera = { sensors = { fix = "m" }, equations = "fix = position" }
[filter.model.process]
inputs = { push = "m/s^2", slip = "m/s^3" }
equations = """
position' = velocity
velocity' = gain * push + drift
drift' = slip - memory * drift
"""
)toml";

/// Heat along a rod of so many cells, each with an input of its own.
inline std::string rod_study(int cells) {
  std::string step;
  for (int i = 0; i < cells; ++i) {
    step += fmt::format("next(x[{0}]) = 0.5 * x[{0}] + 0.2 * (x[{1}] + x[{2}]) + w[{0}]\n", i,
                        (i + 1) % cells, (i + cells - 1) % cells);
  }
  return fmt::format(R"toml(duration = 6
runs = 256
rates = {{ step = 1, probe = 1 }}
initial_sigma.x = 1
sensors = {{ w.noise = 0.3, z.noise = 0.1 }}
[model]
states.x = {{ unit = "K", size = {0} }}
measurements.probe = {{ sensors.z = {{ unit = "K", size = 4 }}, equations = "z = [x[0], x[5], x[11], x[{1}]]" }}
process.inputs.w = {{ unit = "K", size = {0} }}
process.equations = """
{2}"""
)toml",
                     cells, cells - 1, step);
}

/// A dense matrix turns the state and shrinks it, so with no readings each σ is exp(−t / 10).
inline std::string spiral_study(int states, int readings) {
  const auto matrix = [&](int rows, const auto& entry) {
    std::string text = "[";
    for (int i = 0; i < rows; ++i) {
      text += "[";
      for (int j = 0; j < states; ++j) text += fmt::format("{}, ", entry(i, j));
      text += "], ";
    }
    return text + "]";
  };
  return fmt::format(
      R"toml(duration = 3
rates = {{ step = 20, probe = 2 }}
initial_sigma.x = 1
sensors.z.noise = 0.5
filter.share_covariance = false
[model]
states.x = {{ unit = "1", size = {} }}
parameters = {{ a = {}, h = {} }}
process.equations = "x' = a * x"
measurements.probe = {{ sensors.z = {{ unit = "1", size = {} }}, equations = "z = h * x" }}
)toml",
      states,
      matrix(states, [](int i, int j) { return i == j ? -0.1 : std::sin(i * i - j * j) / 8; }),
      matrix(readings, [](int i, int j) { return std::cos(1 + i * j + j); }), readings);
}

}  // namespace kfleet::test
