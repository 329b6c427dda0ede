#pragma once

// A study's keys as they were written: those of its file, and then those of each override.

#include <filesystem>

#include "host/input/equations/model.hpp"
#include "host/input/study/study.hpp"

namespace kfleet {

struct Layer {
  std::vector<Assignment> assignments;
  std::filesystem::path folder;  ///< Where its paths start
  Entry::From from = Entry::From::user;
};

/// Takes [model] and [filter.model] out of the layers. Empty if `model` is a model's name.
std::optional<EquationModel> take_equations(std::vector<Layer>& layers);

}  // namespace kfleet
