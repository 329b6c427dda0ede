#pragma once

#include "kernels/describe/functions.hpp"

namespace kfleet {

/// What a mapping model says of its observations, in plain double. Readings are without bias, and
/// `reach` is the largest that each of their sensors reads.
class MapFunctions {
 public:
  virtual ~MapFunctions() = default;

  virtual Numbers locate(const Numbers& core, const Numbers& reading,
                         const Numbers& model_parameters) const = 0;
  virtual bool is_too_close(const Numbers& reading, const Numbers& variances) const = 0;
  virtual bool is_in_view(const Numbers& reading, const Numbers& reach) const = 0;
  /// From one number for each axis, uniform from −1 to 1.
  virtual Numbers clutter(const Numbers& shares, const Numbers& reach) const = 0;
};

}  // namespace kfleet
