#pragma once

#include "host/input/study/study.hpp"
#include "host/input/tables/table.hpp"

namespace kfleet {

/// What the study's [inputs] say: a mean or a table, with a sine on top.
class StatedInputs {
 public:
  StatedInputs(const Study& study, const Source& source, Warnings& warnings);

  Numbers at(Nanoseconds time) const;

 private:
  struct Axis {
    std::vector<Nanoseconds>
        times;  ///< Each value holds until the next, and the first also before.
    Numbers values;
    double amplitude;
    double period;
  };

  std::vector<Axis> axes_;
};

}  // namespace kfleet
