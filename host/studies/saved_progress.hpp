#pragma once

#include <map>
#include <string>

#include "host/engine/plan/plan.hpp"
#include "host/output/results/output_folder.hpp"
#include "host/support/archive.hpp"

namespace kfleet {

/// All on which a study's numbers depend, by name.
using Fingerprint = std::map<std::string, std::string>;

/// Its entries that are no keys.
inline constexpr const char* files_name = "the checksum of the files that it reads";
inline constexpr const char* units_name = "the work's units";

/// `table` is that of the keys which the job varies.
Fingerprint fingerprint_of(const Study& study, const KeyTable& table, const Plan& plan,
                           const std::string& backend, std::uint64_t units);

/// In words, the first thing that differs; empty if nothing does. A key that only `now` has and
/// that is at its default is no difference: it is one that a later version has brought.
std::string difference(const Fingerprint& before, const Fingerprint& now, const Study& study);

/// upgrade.hpp takes in the earlier ones.
inline constexpr int progress_format = 2;

struct SavedProgress {
  Fingerprint fingerprint;
  std::uint64_t units_done = 0;
  double seconds = 0;
  OutputFolder::Sizes sizes;
  Archive::Contents numbers;
  int format = progress_format;

  const std::string& backend() const;

  /// A line with a checksum, and then CBOR.
  std::string bytes() const;
  static SavedProgress in(const std::string& bytes);
};

}  // namespace kfleet
