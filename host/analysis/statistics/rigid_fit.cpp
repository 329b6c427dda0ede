#include "host/analysis/statistics/rigid_fit.hpp"

#include <Eigen/SVD>

#include "host/engine/scenario/core_state.hpp"

namespace kfleet {
namespace {

Eigen::Isometry3d best_isometry(const Eigen::Matrix3Xd& from, const Eigen::Matrix3Xd& to,
                                bool level) {
  if (!level) return Eigen::Isometry3d(Eigen::umeyama(from, to, false));
  // In three dimensions, turning the plane over would fit a mirror image.
  const Eigen::Matrix3d mixed = (to.colwise() - to.rowwise().mean()) * from.transpose();
  Eigen::Isometry3d fit(Eigen::AngleAxisd(
      std::atan2(mixed(1, 0) - mixed(0, 1), mixed(0, 0) + mixed(1, 1)), Eigen::Vector3d::UnitZ()));
  fit.translation() = to.rowwise().mean() - fit.linear() * from.rowwise().mean();
  return fit;
}

}  // namespace

std::optional<RigidFit> rigid_fit(const Plan& plan, const Numbers& trace) {
  const Trajectory* const truth = plan.scenario.unaligned_truth.get();
  if (truth == nullptr || trace.empty()) return std::nullopt;
  const Layout& layout = plan.layout();
  const bool level =
      std::min(truth->known().position_axes, plan.description.block(Role::position)->dof) < 3;
  const Eigen::Vector3d kept(1, 1, level ? 0 : 1);

  Eigen::Matrix3Xd estimated(3, plan.timeline.epochs.size());
  Eigen::Matrix3Xd recorded(3, plan.timeline.epochs.size());
  Eigen::Index count = 0;
  for (std::size_t epoch = 0; epoch < plan.timeline.epochs.size(); ++epoch) {
    const double time = to_seconds(plan.timeline.epochs[epoch].time);
    if (!truth->covers(time)) continue;
    const double* const row = &trace[epoch * layout.trace_columns()];
    const Kinematics pose = pose_of(plan.description, {row, row + layout.size});
    estimated.col(count) =
        kept.cwiseProduct(pose.position + pose.world_from_body * plan.scenario.truth_offset);
    recorded.col(count++) = kept.cwiseProduct(truth->at(time).position);
  }
  estimated.conservativeResize(3, count);
  recorded.conservativeResize(3, count);
  if (count < 3 || !estimated.allFinite()) return std::nullopt;

  const auto rmse_of = [&](const Eigen::Matrix3Xd& from, const Eigen::Isometry3d& fit) {
    return (fit * from - recorded).norm() / std::sqrt(count);
  };
  const Eigen::Isometry3d fit = best_isometry(estimated, recorded, level);
  const Eigen::Matrix3Xd mirrored = Eigen::Vector3d(1, -1, 1).asDiagonal() * estimated;
  return RigidFit{Eigen::Quaterniond(fit.linear()), fit.translation(), rmse_of(estimated, fit),
                  static_cast<std::size_t>(count),
                  rmse_of(mirrored, best_isometry(mirrored, recorded, level))};
}

}  // namespace kfleet
