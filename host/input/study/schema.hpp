#pragma once

#include "host/input/keys/keys.hpp"
#include "kernels/describe/model_info.hpp"

namespace kfleet {

/// Every key that a study of this model may have, in the order in which they are printed.
std::vector<Field> schema_of(const ModelInfo& model);

/// The study's key for one that the model declares.
AnyKey key_of_a_model(const Key& key);

/// A model's own key, such as filter.jerk_density, may have its truth under [path].
AnyKey truth_under_path(const AnyKey& key);

/// Whether a model's own key is the density of a noise.
bool is_a_density(const Field& field);

/// A stored study may have vehicle.NAME for what is now parameters.NAME.
std::string todays_name(const std::vector<Field>& schema, std::string key);

}  // namespace kfleet
