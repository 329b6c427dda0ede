#pragma once

// A report is made from the summary and the files of a result, so stored ones can have one too.

#include <filesystem>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "host/output/results/result_files.hpp"

namespace kfleet {

inline constexpr std::size_t most_compared = 12;

struct ShownResult {
  std::string name;
  nlohmann::ordered_json summary;
  ResultFiles files;
};

/// Throws InputError unless the folder has a summary that this version can read.
nlohmann::ordered_json read_summary(const std::filesystem::path& folder);

/// The page of one result, or of several laid over each other. It stays under 5 MB.
std::string report_html(const std::vector<ShownResult>& results);

/// The page around any data that its scripts know.
std::string page_with(const nlohmann::ordered_json& data);

/// The page without its data. The build writes this function.
std::string_view report_page();

}  // namespace kfleet
