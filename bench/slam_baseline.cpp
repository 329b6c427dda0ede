// EKF-SLAM that uses the sparsity: a predict touches three rows, H is never formed, a scan is one
// stacked update, and only the lower triangle of the map's covariance is kept.

#include "bench/planar_vehicle.hpp"

namespace kfleet::bench {
namespace {

using namespace planar;

constexpr int observations = 8;
constexpr int most_rows = 2 * observations;

class Slam {
 public:
  explicit Slam(int landmarks)
      : places_(landmarks),
        map_(2 * landmarks),
        truth_(2 * landmarks),
        cross_(2 * landmarks, 7),
        own_(2 * landmarks, 2 * landmarks),
        spread_(7 + 2 * landmarks, most_rows) {}

  void start() {
    std::fill(places_.begin(), places_.end(), -1);
    size_ = 0;
  }

  void propagate(const Covariance& f) {
    auto cross = cross_.topRows(size_);
    for (int i = 0; i < 2; ++i)
      cross.col(i) += f(i, 2) * cross.col(2) + f(i, 3) * cross.col(3) + f(i, 4) * cross.col(4);
    cross.col(2) += f(2, 3) * cross.col(3) + f(2, 4) * cross.col(4);
  }

  void scan(Run& run, const Step<observations>& step, Noise& noise) {
    std::array<Vector2d, observations> readings;
    for (int i = 0; i < observations; ++i) readings[i] = run.read(step.observations[i], noise);
    update(run, step, readings);
    for (int i = 0; i < observations; ++i) {
      if (places_[step.observations[i].identity] < 0) add(run, step.observations[i], readings[i]);
    }
  }

  /// Factors the covariance in place.
  double nees() {
    Eigen::Ref<Eigen::MatrixXd> own = own_.topLeftCorner(size_, size_);
    const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> factor(own);
    return factor.matrixL().solve((map_ - truth_).head(size_)).squaredNorm();
  }

 private:
  void update(Run& run, const Step<observations>& step,
              const std::array<Vector2d, observations>& readings) {
    std::array<Eigen::Matrix<double, 2, 7>, observations> hs;
    std::array<int, observations> at{};
    Eigen::Matrix<double, Eigen::Dynamic, 1, 0, most_rows> innovation(most_rows);
    int rows = 0;
    for (int i = 0; i < observations; ++i) {
      const int l = at[rows / 2] = places_[step.observations[i].identity];
      if (l < 0) continue;
      auto& h = hs[rows / 2];
      innovation.segment<2>(rows) = run.linearize(map_.segment<2>(l), readings[i], h);
      const Eigen::Matrix2d by_landmark = -h.leftCols<2>().transpose();
      own_(l, l + 1) = own_(l + 1, l);
      spread_.block<7, 2>(0, rows) =
          run.p * h.transpose() + cross_.middleRows<2>(l).transpose() * by_landmark;
      for (int m = 0; m < 2; ++m) {
        auto column = spread_.col(rows + m).segment(7, size_);
        const auto cross = cross_.topRows(size_);
        column = h(m, 0) * cross.col(0) + h(m, 1) * cross.col(1) + h(m, 2) * cross.col(2) +
                 cross.col(5 + m);
        column.head(l) +=
            (by_landmark(0, m) * own_.row(l).head(l) + by_landmark(1, m) * own_.row(l + 1).head(l))
                .transpose();
        column.tail(size_ - l) += by_landmark(0, m) * own_.col(l).segment(l, size_ - l) +
                                  by_landmark(1, m) * own_.col(l + 1).segment(l, size_ - l);
      }
      rows += 2;
    }
    if (rows == 0) return;

    auto spread = spread_.topLeftCorner(7 + size_, rows);
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, most_rows, most_rows> s(rows, rows);
    for (int r = 0; r < rows; r += 2) {
      const auto& h = hs[r / 2];
      s.middleRows<2>(r) = h.lazyProduct(spread.topRows<7>()) -
                           h.leftCols<2>().lazyProduct(spread.middleRows<2>(7 + at[r / 2]));
      s.diagonal().segment<2>(r) += observation_noise.cwiseAbs2();
    }
    const auto factor = s.llt();
    factor.matrixU().solveInPlace<Eigen::OnTheRight>(spread);
    innovation = factor.matrixL().solve(innovation.head(rows)).eval();
    const auto of_vehicle = spread.topRows<7>();
    const auto of_map = spread.bottomRows(size_);
    run.x.noalias() += of_vehicle * innovation;
    map_.head(size_).noalias() += of_map * innovation;
    run.p -= of_vehicle.lazyProduct(of_vehicle.transpose());
    cross_.topRows(size_).noalias() -= of_map * of_vehicle.transpose();
    own_.topLeftCorner(size_, size_).selfadjointView<Eigen::Lower>().rankUpdate(of_map, -1);
  }

  void add(const Run& run, const Observation& observation, const Vector2d& reading) {
    const Vector2d corrected = reading - run.x.tail<2>();
    const Vector2d along(std::cos(run.x[2] + corrected[1]), std::sin(run.x[2] + corrected[1]));
    const Vector2d ray =
        offset * Vector2d(std::cos(run.x[2]), std::sin(run.x[2])) + corrected[0] * along;
    Eigen::Matrix2d g;
    g << along, corrected[0] * Vector2d(-along.y(), along.x());
    Eigen::Matrix<double, 2, 7> j;
    j << Eigen::Matrix2d::Identity(), Vector2d(-ray.y(), ray.x()), Eigen::Matrix2d::Zero(), -g;

    map_.segment<2>(size_) = run.x.head<2>() + ray;
    truth_.segment<2>(size_) = observation.landmark;
    own_.middleRows<2>(size_).leftCols(size_) = j.lazyProduct(cross_.topRows(size_).transpose());
    cross_.middleRows<2>(size_) = j * run.p;
    own_.block<2, 2>(size_, size_) =
        j * run.p * j.transpose() + g * observation_noise.cwiseAbs2().asDiagonal() * g.transpose();
    places_[observation.identity] = size_;
    size_ += 2;
  }

  std::vector<int> places_;  ///< By identity: the first of a landmark's states
  int size_ = 0;
  Eigen::VectorXd map_;
  Eigen::VectorXd truth_;
  Eigen::Matrix<double, Eigen::Dynamic, 7> cross_;
  Eigen::MatrixXd own_;
  Eigen::MatrixXd spread_;  ///< P Hᵀ
};

}  // namespace

SlamFigures slam_baseline(int landmarks, int runs, std::uint64_t seed) {
  const auto truth = true_steps<observations>(landmarks, {15, 25});
  Noise noise(seed);
  Slam slam(landmarks);
  SlamFigures figures;
  for (int number = 0; number < runs; ++number) {
    Run run(noise, 0.01, 0.1 * degree);
    slam.start();
    for (int k = 0; k < steps; ++k) {
      slam.propagate(run.predict(noise));
      slam.scan(run, truth[k], noise);
      run.p.triangularView<Eigen::StrictlyUpper>() = run.p.transpose();
      const double step_nees = run.nees(truth[k].pose);
      if (k >= burn_in) figures.model_parameters.nees += step_nees / (steps - burn_in) / runs;
    }
    figures.model_parameters.variance += run.p(0, 0) / runs;
    figures.squared_variance += run.p(0, 0) * run.p(0, 0) / runs;
    figures.map_nees += slam.nees() / runs;
  }
  return figures;
}

}  // namespace kfleet::bench
