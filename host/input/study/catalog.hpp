#pragma once

// The models and studies that have a name: those that are built in, and those of plugins.

#include "kernels/describe/registry.hpp"

namespace kfleet {

/// It must live as long as the process. Unless it `replaces` the model of its name, the name must
/// be free. Throws InputError, which names `file`, if its labels or keys will not do.
void add_model(const RegisteredModel& model, const std::string& file, bool replaces);

std::vector<const RegisteredModel*> known_models();
std::vector<BuiltInStudy> known_studies();

}  // namespace kfleet
