// Both halves of the C++ API: a whole study, and filters that are fed by a simulator of one's own.

#include <cmath>
#include <iostream>
#include <kfleet/kfleet.hpp>
#include <random>

int main() try {
  const kfleet::Results results = kfleet::run("heading", {.set = {{"runs", "1000"}}});
  std::cout << results.verdict() << ", with a mean NEES of " << results.number("nees.mean") << '\n';

  // A standing vehicle whose compass now and then jumps, which no study can say.
  kfleet::Filters filters("heading", 1000, {.set = {{"filter.initial_state.heading", "0"}}});
  std::mt19937_64 random(std::random_device{}());
  std::normal_distribution<double> normal;
  std::vector<double> readings(filters.count());
  for (int second = 0; second < 60; ++second) {
    for (double& gyro : readings) gyro = 0.01 * normal(random);
    filters.predict(1, readings);
    for (double& compass : readings) compass = (random() % 20 == 0 ? 0.5 : 0.05) * normal(random);
    filters.update("heading", readings);
  }
  double nees = 0;
  for (std::size_t i = 0; i < filters.count(); ++i)
    nees += std::pow(filters.estimate(i)[0], 2) / filters.covariance(i)[0];
  std::cout << "with jumps, the heading's NEES is " << nees / 1000 << " in place of 1\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
