#pragma once

// The topics of a file that holds arrays, as MATLAB's and NumPy's do.

#include <memory>

#include "host/input/recordings/message_decoder.hpp"

namespace kfleet {

struct NumberArray {
  std::string group;  ///< The struct or record array that it is a field of
  std::string name;
  std::size_t rows = 0;
  std::size_t columns = 1;
  NumberType type;
  std::size_t row_stride = 0;  ///< In bytes
  std::size_t column_stride = 0;
  std::string unit;
  /// Gives its first number. Only arrays that are used are loaded.
  std::function<std::shared_ptr<const char>()> load;
};

/// The arrays of one length and group are one topic. A group's longest have its name, and any other
/// topic lists its arrays with commas.
void visit_arrays(std::vector<NumberArray> arrays, TopicVisitor& visitor);

}  // namespace kfleet
