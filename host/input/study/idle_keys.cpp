#include "host/input/study/idle_keys.hpp"

namespace kfleet {

void warn_of_idle_keys(const Study& study, Warnings& warnings) {
  for (const Field& field : study.schema()) {
    const AnyKey key = field.id();
    const Entry* const entry = study.find(key);
    if (entry == nullptr || entry->from != Entry::From::user || study.uses(key) ||
        key.is_in(keys::tune) || key.is_in(keys::budget))
      continue;
    // Arrays are handed to the very study that would simulate them.
    if (!study.arrays().empty() && key.side() == Side::truth && !key.name().starts_with("log."))
      continue;
    // A study that kfleet wrote has a log's noises twice: as the truth's, and as the filter's.
    const AnyKey twin = key.on(Side::filter);
    if (study.has(twin) && study.uses(twin) && study.find(twin)->value == entry->value) continue;
    warnings.add("{}: {} has no effect on this study", entry->origin, key.name());
  }
}

void warn_of_idle_variations(const Study& study, const std::vector<Varied>& keys,
                             Warnings& warnings) {
  for (const Varied& key : keys) {
    if (!study.uses(key.id))
      warnings.add("{}: {} is varied, but has no effect on this study", key.origin, key.name);
  }
}

void warn_of_variations_left_out(const Study& study, const char* work, Warnings& warnings) {
  if (!study.varied(keys::sweep).empty()) warnings.add("{} leaves out the study's sweep", work);
  if (!study.varied(keys::hypotheses).empty() && !study.has_modes())
    warnings.add("{} leaves out the study's hypotheses", work);
}

}  // namespace kfleet
