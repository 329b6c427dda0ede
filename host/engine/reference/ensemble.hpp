#pragma once

#include <memory>

#include "host/engine/reference/filter.hpp"

namespace kfleet {

/// Many estimates that stand for one: the modes of an IMM, or particles. It leaves their moments
/// in the one filter that it is given.
class ReferenceEnsemble {
 public:
  virtual ~ReferenceEnsemble() = default;

  virtual void take_over(const ReferenceEnsemble& other) = 0;
  virtual void predict(const Event& event, const Numbers& inputs) = 0;
  virtual DenseInnovation weigh(const Event& event, const Numbers& reading,
                                const double* landmark) = 0;
  /// The update of the reading that was last weighed. Returns −2 log of its density.
  virtual double update(const Event& event) = 0;
  /// `results` are by run column.
  virtual void end_event(Numbers& results) = 0;
  virtual void publish() = 0;
  /// The probabilities of an IMM's modes.
  virtual Numbers probabilities() const { return {}; }
};

std::unique_ptr<ReferenceEnsemble> reference_modes(ReferenceFilter& filter);
std::unique_ptr<ReferenceEnsemble> reference_particles(ReferenceFilter& filter, int count,
                                                       std::uint64_t seed);

}  // namespace kfleet
