#pragma once

#include <string>
#include <vector>

#include "host/input/study/study.hpp"

namespace kfleet {

struct Override {
  std::string key;
  std::string value;
  std::string option = "--set";
};

/// `source` is a TOML file, a built-in study's name, or empty. Its keys go over those of its
/// model's default study, and the overrides, in order, over them. `usual_model` serves if it names
/// none.
Study load_study(const std::string& source, const std::vector<Override>& overrides = {},
                 const std::string& usual_model = "");

const RegisteredModel& find_model(const std::string& name, const std::string& origin);

}  // namespace kfleet
