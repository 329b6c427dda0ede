#include <nlohmann/json.hpp>

#include "host/front/cli/commands.hpp"
#include "host/input/survey/survey.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

nlohmann::ordered_json survey_json(const Survey& survey, const std::string& study,
                                   const Warnings& warnings) {
  using Object = nlohmann::ordered_json;
  Object tables = Object::array();
  for (const TableSurvey& table : survey.tables) {
    Object& entry = tables.emplace_back(Object{{"name", table.name},
                                               {"rows", table.rows},
                                               {"columns", Object::array()},
                                               {"type", table.type},
                                               {"time", table.time},
                                               {"start", table.start},
                                               {"end", table.end},
                                               {"rate", table.rate},
                                               {"gaps", table.gaps},
                                               {"longest_gap", table.longest_gap},
                                               {"values", Object::object()}});
    if (!table.problem.empty()) entry["problem"] = table.problem;
    for (const FieldSurvey& field : table.fields) {
      entry["columns"].push_back(field.name);
      entry["values"][field.name] = field.texts.empty() ? Object{{"first", field.first},
                                                                 {"least", field.least},
                                                                 {"most", field.most},
                                                                 {"unit", field.unit},
                                                                 {"likely_unit", field.likely_unit}}
                                                        : Object{{"texts", field.texts}};
    }
  }
  return {{"format", survey.format},
          {"tables", tables},
          {"study", study},
          {"warnings", warnings.all()}};
}

std::string field_line(const FieldSurvey& field, const std::string& name) {
  const std::string unit = !field.unit.empty()         ? field.unit
                           : field.likely_unit.empty() ? ""
                                                       : "likely " + field.likely_unit;
  const std::string range =
      field.is_empty() ? "empty"
      : !field.texts.empty()
          ? fmt::format("{:.200}", fmt::format("{}", fmt::join(field.texts, ", ")))
      : field.least == field.most ? fmt::format("{:.9g}", field.least)
                                  : fmt::format("{:.9g} to {:.9g}", field.least, field.most);
  return printable(trimmed(fmt::format("{:<34} {} {}", name, range, unit)));
}

std::string table_in_words(const TableSurvey& table) {
  constexpr std::size_t longest_shown = 4;
  std::string text =
      "\n" + printable(table.name) +
      (table.type.empty() || table.type == table.name ? "" : " (" + printable(table.type) + ")") +
      ": " + counted(table.rows, "row");
  if (std::isfinite(table.rate)) text += fmt::format(" at {:.4g} Hz", table.rate);
  if (std::isfinite(table.start))
    text += fmt::format(", from {:.3f} s for {:.6g} s", table.start, table.end - table.start);
  if (table.gaps > 0)
    text +=
        fmt::format(", with {} of up to {:.3g} s", counted(table.gaps, "gap"), table.longest_gap);
  text +=
      table.problem.empty() ? "\n" : "\n  It cannot be decoded: " + printable(table.problem) + "\n";
  for (std::size_t i = 0; i < table.fields.size(); ++i) {
    // A long array takes one line.
    FieldSurvey field = table.fields[i];
    const std::string stem = field.name.substr(0, field.name.rfind('[') + 1);
    std::size_t items = 1;
    while (field.name.ends_with("[0]") && i + items < table.fields.size() &&
           table.fields[i + items].name.starts_with(stem))
      ++items;
    const bool is_long = items > longest_shown;
    for (std::size_t item = 1; item < items && is_long; ++item) {
      field.least = std::fmin(field.least, table.fields[++i].least);
      field.most = std::fmax(field.most, table.fields[i].most);
    }
    if ((!field.is_empty() || table.type.empty()) && !field.name.starts_with("header.stamp."))
      text += "  " +
              field_line(field, is_long ? fmt::format("{}0 to {}]", stem, items - 1) : field.name) +
              "\n";
  }
  return text;
}

}  // namespace

Exit inspect_command(const InspectOptions& options, const Console& console) {
  Warnings warnings([&](const std::string& warning) {
    console.errors << "warning: " << printable(warning) << '\n';
  });
  const Survey survey = survey_of(options.file, warnings);
  const std::string study = suggested_study(survey, options.file);
  if (options.as_json) {
    console.out << survey_json(survey, study, warnings)
                       .dump(2, ' ', false, nlohmann::json::error_handler_t::replace)
                << '\n';
  } else if (options.only_the_study) {
    console.out << study;
  } else {
    console.out << printable(options.file) << ": " << survey.format
                << (survey.has_topics() ? ", with " + counted(survey.tables.size(), "table") : "")
                << '\n';
    for (const TableSurvey& table : survey.tables) console.out << table_in_words(table);
    console.out << "\nA study to start from, which --study prints alone:\n\n" << study;
  }
  return Exit::done;
}

}  // namespace kfleet
