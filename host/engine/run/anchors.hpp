#pragma once

// f32 holds a millimetre only within 8 km, and a step's rounding adds up long before that. So a
// kernel's positions on the Earth count from an anchor that follows the vehicle. The host's never
// do.

#include <span>

#include "host/engine/plan/plan.hpp"

namespace kfleet {

struct Batch;
struct BatchRequest;
struct Reduction;

class Anchors {
 public:
  /// The anchors of a plan on the Earth.
  explicit Anchors(const Plan& plan);

  /// The timeline's values in f32, and then the anchors.
  std::vector<float> values() const;
  /// Takes what a kernel gave back to the world's origin. `breaks` part its tables of results.
  void restore(const BatchRequest& request, std::span<const std::uint32_t> breaks,
               Batch& batch) const;
  /// Has a device do so for the final estimates of whole runs, before it sums them.
  void restore(Reduction& reduction) const;
  /// The same for one state, as it is once this event is over.
  void restore(std::size_t event, double* state) const { add(after(event), state + position_); }

 private:
  struct Anchor {
    std::size_t first_event;
    Eigen::Vector3d place;
  };

  static void add(const Eigen::Vector3d& place, double* position) {
    Eigen::Map<Eigen::Vector3d>{position} += place;
  }
  std::size_t index_at(std::size_t event) const;
  const Eigen::Vector3d& after(std::size_t event) const {
    return anchors_[index_at(event + 1)].place;
  }
  void restore_record(const BatchRequest& request, std::size_t end, double* record) const;

  const Plan& plan_;
  int position_;
  /// Each but the first begins after a predict.
  std::vector<Anchor> anchors_;
  /// A smoother's events after this repeat its epochs.
  std::size_t forward_events_;
};

}  // namespace kfleet
