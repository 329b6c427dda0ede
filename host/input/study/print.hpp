#pragma once

#include <map>
#include <string>

#include "host/input/study/study.hpp"

namespace kfleet {

using WrittenKeys = std::map<AnyKey, Written>;

/// The few keys that most studies set, and those in which this one differs from its model's
/// default.
std::string starting_study(const Study& study);

/// Every key with its unit and meaning. Those without a value of their own are comments.
std::string commented_study(const Study& study);

/// The keys that were used, which repeat the study's result. Paths are absolute.
WrittenKeys applied_keys(const Study& study);

std::string study_text(const std::vector<Field>& schema, const WrittenKeys& keys);

/// The table TABLE.vary, or nothing if it is empty.
std::string varied_text(const Study& study, const KeyTable& table);

/// The study as it was applied, with what it varies in `table`.
std::string applied_text(const Study& study, const KeyTable& table = keys::study);

/// The [hypotheses.vary] of an IMM, which is part of its filter in any kind of study.
std::string modes_text(const Study& study);

}  // namespace kfleet
