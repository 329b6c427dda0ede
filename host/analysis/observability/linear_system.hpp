#pragma once

#include "host/analysis/observability/nominal.hpp"
#include "host/analysis/observability/rank.hpp"

namespace kfleet {

/// A time window of a nominal trajectory, in the states at its start.
struct Segment {
  Eigen::MatrixXd seen;        ///< The triangle of [H₀; H₁Φ₁; …]
  Eigen::MatrixXd transition;  ///< To the states at its end
};

/// A model at one instant, in continuous time.
struct Frozen {
  Eigen::MatrixXd a;
  Eigen::MatrixXd h;                      ///< The latest readings of each source that still reads
  std::vector<std::pair<int, int>> rows;  ///< The source of each, and its row there
};

/// A model linearized as it walks along a nominal trajectory. Its columns are the estimated states,
/// and then room for a bounded set of mapped landmarks: the first that it meets.
class LinearSystem {
 public:
  /// A nominal trajectory does not quite follow the model's step. With `carries_gaps` each jump
  /// counts as fixed to the body, as with first estimates, so that it cannot reveal how the whole
  /// world is turned.
  LinearSystem(const Plan& plan, const NominalTrajectory& nominal, bool carries_gaps);

  /// Up to and with this epoch.
  void advance(std::size_t epoch);
  /// Since the last call.
  Segment take_segment();

  const Frozen& frozen();
  /// The same with each row weighed as in a segment, and A times a span that suits its powers.
  Eigen::MatrixXd frozen_triangle(const Frozen& system) const;
  /// The columns along which the assumed noise drives the vehicle's states, at a σ for one step.
  Eigen::MatrixXd noise_directions();
  double time_scale() const;

  const ColumnBlocks& blocks() const { return blocks_; }
  const std::vector<int>& states() const { return states_; }
  const std::vector<int>& landmarks() const { return landmarks_; }
  int dimension() const {
    return static_cast<int>(states_.size() + landmarks_.size() * plan_.layout().landmark_dof);
  }

 private:
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  void balance_rows();
  void predict(const Event& event);
  void measure(std::size_t event);
  void jump_to(const Numbers& state);
  /// Adds θ × gap to the rows from `first` on, where θ is the attitude's part of the transition.
  void add_fej_term(Rows& rows, Eigen::Index first, int dof, const Eigen::Vector3d& gap) const;
  void see_through_held_inputs();
  void add_frozen_rows(int source, int landmark_column);
  void observe_the_whole_map();
  /// Calls body(first column of the landmark or −1) with each reading's Jacobians in `linear_`.
  template <class Body>
  void for_each_reading(const Event& event, const Body& body);
  void set_row(Eigen::MatrixXd::RowXpr row, const double* by_state, int m,
               int landmark_column) const;

  const Plan& plan_;
  NominalTrajectory nominal_;
  bool carries_gaps_;
  Numbers model_parameters_;
  Numbers decay_rates_;
  std::vector<int> states_;
  std::vector<int> landmarks_;
  std::vector<const double*> positions_;  ///< The positions of those, at their last observation
  ColumnBlocks blocks_;
  std::vector<Numbers> weights_;  ///< By source and row

  std::size_t next_event_ = 0;
  const Event* last_predict_ = nullptr;
  std::vector<std::optional<std::size_t>> last_events_;
  Numbers state_;
  Numbers target_;
  Rows transition_;  ///< Over all the vehicle's states, since the segment began
  Rows product_;
  Rows
      fej_terms_;  ///< The same for the landmarks, which an invariant filter turns with the vehicle
  RowStack seen_;
  Linearization linear_;
  Frozen frozen_;
};

}  // namespace kfleet
