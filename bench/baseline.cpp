// Usage: baseline planar-localization|inertial-localization|gnss-ins|unscented RUNS
// Times a hand-written filter, and prints JSON.

#include <iostream>
#include <string>

#include "bench/baselines.hpp"
#include "bench/timing.hpp"

int main(int count, char** arguments) {
  using namespace kfleet::bench;
  if (count != 3) return 2;
  const std::string name = arguments[1];
  const auto baseline = name == "planar-localization" ? planar_baseline
                        : name == "unscented"         ? unscented_baseline
                        : name == "gnss-ins"          ? gnss_baseline
                                                      : inertial_baseline;
  Figures figures = baseline(1, 1);  // The first call computes the truth.
  const double seconds = seconds_of([&] { figures = baseline(std::stoi(arguments[2]), 1); });
  std::cout << R"({"seconds": )" << seconds << R"(, "nees": )" << figures.nees << R"(, "sigma": )"
            << std::sqrt(figures.variance) << "}\n";
}
