#pragma once

#include <optional>
#include <vector>

#include "host/engine/dense/scorer.hpp"
#include "host/engine/reference/filter.hpp"

namespace kfleet {

/// EKF-SLAM around the reference filter, one observation at a time: its covariance grows and
/// shrinks by whole rows, and a known landmark has none.
class ReferenceMap {
 public:
  using Use = ReadingUse;

  ReferenceMap(const DenseSetup& setup, const Launch<double>& launch, ReferenceFilter& filter);

  void take_over(const ReferenceMap& other) {
    slots_ = other.slots_;
    tentatives_ = other.tentatives_;
    counts_ = other.counts_;
    scans_ = other.scans_;
  }

  std::vector<Use> scan(const Event& event, const DenseSensors& sensors);
  /// In place of the filter's own.
  void end_event();

  /// By MapResult.
  Numbers results() const;
  void trace(double* rows) const;

 private:
  struct Term {
    int scan;
    double excess;
  };
  struct Mapped {
    Eigen::Vector3d estimate;
    Eigen::Vector3d first_estimate;
    std::vector<int> states;
    double identity;
    double born;
    double variance_factor = 1;
    double quality = 0;
    double chances = 0;
    bool in_view = false;
    Eigen::Vector3d noise = Eigen::Vector3d::Zero();
    std::array<std::vector<Term>, 3> window;
  };
  struct Tentative {
    Eigen::VectorXd position;
    double observations;
    int last_scan;
  };
  struct Observation {
    Numbers reading;
    double identity;
    Mapped* landmark = nullptr;
    double nis = HUGE_VAL;
    int number = 0;
    double variance_factor = 1;
    double cost_of_draw = 0;
  };

  double& count(MapResult result) { return counts_[static_cast<int>(result)]; }
  double setting(MapSetting field) const { return setup_.parameters[layout_.map(field)]; }
  double gate() const;
  Eigen::VectorXd residual(const Mapped& landmark, const Numbers& reading) const;
  DenseInnovation innovation(const Event& event, const Mapped& landmark,
                             const Numbers& reading) const;
  Mapped* with_identity(double identity);
  void match_nearest(const Event& event, std::vector<Observation>& observations);
  void match_jointly(const Event& event, std::vector<Observation>& observations);
  void draw_match(const Event& event, Observation& observation);
  Use update(const Event& event, const Observation& observation,
             const std::vector<Observation>& all);
  void adapt_noise(Mapped& landmark, const DenseInnovation& innovation,
                   const Eigen::MatrixXd& assumed) const;
  void delete_poor();
  bool confirms(const Eigen::VectorXd& position);
  void found(const Event& event, const Observation& observation);
  bool is_false(const Mapped& landmark) const;

  const DenseSetup& setup_;
  const Launch<double>& launch_;
  Layout layout_;
  ReferenceFilter& filter_;
  std::vector<std::optional<Mapped>> slots_;
  std::vector<Tentative> tentatives_;
  Numbers counts_;
  int scans_ = 0;
};

}  // namespace kfleet
