#pragma once

// What a recording holds, for someone who has not yet written a study for it.

#include <filesystem>
#include <set>

#include "host/input/recordings/topic.hpp"
#include "host/support/errors.hpp"

namespace kfleet {

struct FieldSurvey {
  std::string name;
  std::string unit;         ///< As the file has it
  std::string likely_unit;  ///< Where it has none
  double first = NAN;
  double least = NAN;
  double most = NAN;
  std::set<std::string> texts;  ///< The first few
  std::vector<double> sample;   ///< A sample of rows that are spread over the table

  bool is_empty() const { return std::isnan(least) && texts.empty(); }
};

struct TableSurvey {
  std::string name;
  std::string type;
  std::string problem;
  std::size_t rows = 0;  ///< Messages, of a recording that has those
  std::vector<FieldSurvey> fields;
  std::vector<Offer> offers;  ///< A standard message's, or else a guess from the names
  bool is_standard = false;
  std::string tag;

  std::string time;  ///< Its field; empty if none was found
  bool has_own_time = false;
  double start = NAN;  ///< In seconds
  double end = NAN;
  double rate = NAN;
  std::size_t gaps = 0;  ///< Gaps of over ten periods
  double longest_gap = 0;

  const FieldSurvey* field(const std::string& called) const;
};

struct Survey {
  std::string format;
  std::vector<TableSurvey> tables;

  bool has_topics() const { return format != "table"; }
};

Survey survey_of(const std::filesystem::path& path, Warnings& warnings);

/// Fills in the time, the offers and the likely units that a table's format does not give.
void guess_meaning(TableSurvey& table);

/// A study that reads the file with the built-in model that suits it, and in comments the rest.
std::string suggested_study(const Survey& survey, const std::string& file);

/// With ? for each byte that is no UTF-8, or that would steer a terminal.
std::string printable(std::string_view text);

}  // namespace kfleet
