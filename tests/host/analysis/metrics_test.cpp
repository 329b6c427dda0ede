// The sums over runs: their values, and that no cut of the runs changes a digit of them.

#include <mutex>
#include <numbers>
#include <numeric>
#include <random>
#include <thread>

#include "tests/kernels/cuda/stand_in/control.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::DoubleNear;
using testing::NanSensitiveDoubleNear;
using testing::Pointwise;

TEST(PairwiseSum, HasTheSameDigitsHoweverItsRowsAreSharedOut) {
  std::mt19937_64 random(7);
  std::normal_distribution<double> normal;
  int unlike_in_a_row = 0;
  for (std::uint64_t rows = 1; rows < 200; ++rows) {
    Numbers values(rows);
    for (double& value : values) value = std::exp(5 * normal(random)) * normal(random);
    const auto sum_of = [&](std::uint64_t first, std::uint64_t end) {
      PairwiseSum tree;
      for (std::uint64_t row = first; row < end; ++row) tree.add({row}, {values[row]});
      return tree.total();
    };
    PairwiseSum shared;
    for (std::uint64_t first = 0; first < rows;) {
      const Subtree part = Subtree::within(first, 1 + random() % 64);
      shared.add(part, sum_of(first, std::min(rows, first + part.size)));
      first += part.size;
    }
    EXPECT_EQ(shared.total(), sum_of(0, rows)) << rows;
    const double in_a_row = std::accumulate(values.begin(), values.end(), 0.0);
    EXPECT_NEAR(shared.total()[0], in_a_row, 1e-12 * std::abs(std::ranges::max(values, {}, fabs)));
    unlike_in_a_row += shared.total()[0] == in_a_row ? 0 : 1;
  }
  EXPECT_GT(unlike_in_a_row, 50);  // So the order does tell.
}

TEST(Metrics, AreThoseOfTheRunsThatDidNotFail) {
  const Plan plan = plan_of(planar, {"duration=2", "runs=100"});
  const Layout& layout = plan.layout();
  Batch batch = Launcher(plan, best_cpu(plan), Precision::f64).run({.runs = 100}, {});
  for (const int run : {0, 41}) {
    batch.results[100 * layout.run(RunOutcome::status) + run] =
        static_cast<int>(Status::non_finite);
    batch.results[100 * Layout::run(RunSum::nees) + run] = NAN;
  }
  Ratio nees;
  double squares = 0;
  for (std::uint32_t run = 0; run < 100; ++run) {
    if (run == 0 || run == 41) continue;
    nees.add(batch.at(Layout::run(RunSum::nees), run),
             batch.at(Layout::run(RunSum::nees_dof), run));
    squares +=
        batch.at(Layout::run_squared_error(0), run) + batch.at(Layout::run_squared_error(1), run);
  }
  RunTally tally(plan);
  reduce(tally.layout().reduction(), batch);
  tally.add(batch, {});
  EXPECT_EQ(tally.failed(), 2);
  EXPECT_EQ(tally.first_failure(), 0);
  EXPECT_NEAR(tally.nees().value(), nees.value(), 1e-13);
  EXPECT_NEAR(*tally.nees().half_width(), *nees.half_width(), 1e-13);
  EXPECT_NEAR(*tally.rmse(Role::position), std::sqrt(squares / 98 / 20), 1e-13);
}

/// The mean of runs that ended at these estimates of the model's first block.
Numbers mean_of(const std::string& model, const std::vector<Numbers>& ends) {
  const Plan plan = plan_of(model, {"duration=1"});
  Batch batch{0, static_cast<std::uint32_t>(ends.size()),
              Numbers(ends.size() * plan.layout().run_columns())};
  for (std::size_t run = 0; run < ends.size(); ++run) {
    batch.results[ends.size() * plan.layout().run(RunOutcome::diverged_at) + run] = -1;
    for (int i = 0; i < std::ssize(ends[run]); ++i)
      batch.results[ends.size() * plan.layout().final_estimate(i) + run] = ends[run][i];
  }
  RunTally tally(plan);
  reduce(tally.layout().reduction(), batch);
  tally.add(batch, {});
  Numbers mean = tally.mean_final_estimate();
  mean.resize(ends[0].size());
  return mean;
}

TEST(Metrics, AverageAnglesAcrossTheWrapAndRotationsWhateverTheirSign) {
  constexpr double half_turn = std::numbers::pi;
  EXPECT_NEAR(mean_of("heading", {{half_turn - 0.3}, {0.1 - half_turn}})[0], half_turn - 0.1,
              1e-12);
  const auto about_y = [](double angle, double sign) {
    return Numbers{sign * std::cos(angle / 2), 0, sign * std::sin(angle / 2), 0};
  };
  EXPECT_THAT(mean_of("attitude", {about_y(0.5, 1), about_y(1.5, -1)}),
              Pointwise(DoubleNear(1e-12), about_y(1, 1)));
}

class MetricsOnADevice : public InFolder {
 protected:
  MetricsOnADevice() { stand_in::reset(); }
};

TEST_F(MetricsOnADevice, AreTheCpusAndKeepTheirDigitsInLittleMemory) {
  const Plan plan = plan_of(planar, {"duration=0.3"});
  for (const std::uint32_t runs : {1U, 37U, 600U}) {
    const auto layout = MetricsLayout::of_points(plan, runs, MetricsLayout::stages_for(plan, runs));
    PointRows points{{}, plan.filter.switches, runs, runs / 3};
    const std::uint32_t instances = runs == 600 ? 1100 : 150;
    for (std::uint32_t i = 0; i < points.skipped + instances; i += runs) points.add(plan.filter);
    const auto on = [&](const Backend& backend) {
      const Launcher launcher(plan, backend, Precision::f64);
      const BatchRequest request{.runs = instances, .sums_steps = false, .points = &points};
      Batch batch = std::move(run_together({layout.order_for(launcher, request)}, {})[0]);
      for (const RunFigures& run : batch.figures) batch.sums.push_back(run.nees);
      return batch.sums;
    };
    stand_in::reset();
    const Numbers whole = on(stand_in_device(plan));
    EXPECT_THAT(whole, Pointwise(NanSensitiveDoubleNear(1e-6), on(best_cpu(plan)))) << runs;
    stand_in::reset({.bytes = runs == 37 ? 300'000U : 600'000U});
    EXPECT_EQ(on(stand_in_device(plan)), whole) << runs;
    EXPECT_GT(stand_in::machine().launches, 1) << runs;
  }
}

TEST_F(MetricsOnADevice, DependNeitherOnItsSizeNorOnTheirNumber) {
  const Plan plan = plan_of("heading", {"duration=0.2", "runs=5700"});
  const auto on = [&](int multiprocessors, std::size_t devices) {
    Backend device = stand_in_device(plan);
    device.device.multiprocessors = multiprocessors;
    device.devices.resize(devices);
    stand_in::reset();
    const RunTally tally = tally_of(plan, {device, 4});
    Numbers all = tally.step_sums();
    all.insert(all.end(), {tally.nees().value(), *tally.nees().half_width(),
                           tally.mean_final_estimate()[0], tally.worst_runs()[4].ratio});
    return all;
  };
  const Numbers in_one_launch = on(108, 1);
  EXPECT_EQ(stand_in::machine().launches, 1);
  EXPECT_EQ(on(1, 1), in_one_launch);
  EXPECT_EQ(stand_in::machine().launches, 12);
  EXPECT_EQ(on(2, 3), in_one_launch);
}

TEST(TurnsThatFillADevice, HaveItOneAfterAnother) {
  const Plan plan = plan_of("heading", {"duration=0.2"});
  Execution execution{stand_in_device(plan), 4};
  execution.backend.device.multiprocessors = 1;
  std::mutex mutex;
  std::vector<std::uint64_t> slices;
  const auto compute = [&](Units units, const Resources& resources) {
    for (int slice = 0; slice < 5 && resources.progress.reaches(slice / 5.0); ++slice) {
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
      const std::scoped_lock lock(mutex);
      slices.push_back(units.first);
    }
    return ChunkResult();
  };
  run_in_order({6, compute, [](ChunkResult& /*chunk*/) {}, {&plan, 512}}, execution);
  EXPECT_EQ(slices.size(), 30);
  EXPECT_TRUE(std::ranges::is_sorted(slices));  // So a stop halfway finds half of them done.
}

class SweptPoints : public InFolder {};

TEST_F(SweptPoints, HaveTheSameBytesInTurnsOfAnySize) {
  for (const char* runs : {"1", "100", "700"}) {
    const auto on = [&](const char* threads) {
      const std::string samples = std::to_string(9000 / std::stoi(runs));
      return kfleet({"run", "heading", "--runs", runs, "--threads", threads, "--out", threads,
                     "--set", "duration=0.3", "--set",
                     "sweep={design='latin', samples=" + samples +
                         ", vary={'sensors.heading.noise'={from=0.01, to=0.1}}}"});
    };
    ASSERT_EQ(on("1").exit, 0);
    ASSERT_EQ(on("9").exit, 0);
    expect_the_same("1", "9");
    EXPECT_EQ(column_in("1/points.csv", "point").back(), 9000 / std::stoi(runs) - 1);
  }
}

}  // namespace
}  // namespace kfleet::test
