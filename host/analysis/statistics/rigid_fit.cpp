#include "host/analysis/statistics/rigid_fit.hpp"

#include <Eigen/SVD>

#include "host/engine/world/motion_state.hpp"

namespace kfleet {

std::optional<RigidFit> rigid_fit(const Plan& plan, const Numbers& trace) {
  const Trajectory* const truth = plan.world.unaligned_truth.get();
  if (truth == nullptr || trace.empty()) return std::nullopt;
  const Layout& layout = plan.layout();
  const bool level =
      std::min(truth->known().position_axes, plan.description.block(Role::position)->dof) < 3;
  const Eigen::Vector3d kept(1, 1, level ? 0 : 1);

  Eigen::Matrix3Xd estimated(3, plan.timeline.scores.size());
  Eigen::Matrix3Xd recorded(3, plan.timeline.scores.size());
  Eigen::Index count = 0;
  for (std::size_t score = 0; score < plan.timeline.scores.size(); ++score) {
    const double time = to_seconds(plan.timeline.scores[score].time);
    if (!truth->covers(time)) continue;
    const double* const row = &trace[score * layout.trace_columns()];
    const Kinematics pose = pose_of(plan.description, {row, row + layout.size});
    estimated.col(count) =
        kept.cwiseProduct(pose.position + pose.world_from_body * plan.world.truth_offset);
    recorded.col(count++) = kept.cwiseProduct(truth->at(time).position);
  }
  estimated.conservativeResize(3, count);
  recorded.conservativeResize(3, count);
  if (count < 3 || !estimated.allFinite()) return std::nullopt;

  Eigen::Isometry3d fit(Eigen::umeyama(estimated, recorded, false));
  if (level) {  // In three dimensions, turning the plane over would fit a mirror image.
    const Eigen::Matrix3d mixed =
        (recorded.colwise() - recorded.rowwise().mean()) * estimated.transpose();
    fit = Eigen::AngleAxisd(std::atan2(mixed(1, 0) - mixed(0, 1), mixed(0, 0) + mixed(1, 1)),
                            Eigen::Vector3d::UnitZ());
    fit.translation() = recorded.rowwise().mean() - fit.linear() * estimated.rowwise().mean();
  }
  return RigidFit{Eigen::Quaterniond(fit.linear()), fit.translation(),
                  (fit * estimated - recorded).norm() / std::sqrt(count),
                  static_cast<std::size_t>(count)};
}

}  // namespace kfleet
