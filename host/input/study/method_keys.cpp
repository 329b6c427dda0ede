#include "host/input/study/method_keys.hpp"

namespace kfleet {
namespace {

void add_field(std::vector<Field>& fields, Key key, std::string fallback = "") {
  fields.push_back({std::move(key), std::move(fallback)});
}

void add_statistics(std::vector<Field>& fields) {
  add_field(fields,
            number_key("statistics.burn_in", "", Bound::probability,
                       "Share of a run left out of NEES and NIS"),
            "0.1");
  add_field(fields,
            number_key("statistics.tolerance", "", Bound::probability,
                       "Of the verdict, around the expected mean"),
            "0.1");
  add_field(fields,
            number_key("statistics.divergence_time", "s", Bound::non_negative,
                       "For which NEES stays above its 99.99 % quantile in a diverged run"),
            "5");
}

void add_analysis(const Description& shape, std::vector<Field>& fields) {
  add_field(fields,
            integer_key("analysis.runs", 0, most_runs,
                        "Whose own estimates and innovations are analysed"),
            "8");
  add_field(fields,
            integer_key("analysis.samples", 0, 0,
                        "Runs times instants, for the figures in depth; 0 for none"),
            "131072");
  add_field(fields, flag_key("analysis.find_cause",
                             "If a check fails, try what would mend it; true unless given"));
  add_field(fields, number_key("analysis.window", "s", Bound::positive,
                               "Of the sliding rank; by default a tenth of the run"));
  if (shape.maps())
    add_field(
        fields,
        integer_key("analysis.landmarks", 0, 200, "Mapped ones whose observability is analysed"),
        "8");
}

void add_variations(const Description& shape, std::vector<Field>& fields) {
  add_field(fields,
            choice_key("sweep.design", {"grid", "latin", "sobol"}, "Of the points in [sweep.vary]"),
            "\"grid\"");
  add_field(fields, integer_key("sweep.samples", 2, most_points, "Of a latin or sobol design"),
            "256");
  add_field(fields, integer_key("hypotheses.count", 1, most_hypotheses,
                                "Filters on the same readings; see [hypotheses.vary]"));
  if (shape.uses_landmarks()) {
    add_field(fields,
              choice_key("hypotheses.matches", {"same", "drawn"},
                         "Whether each draws its own matches of sightings to landmarks"),
              "\"same\"");
  }
  add_field(fields,
            number_key("hypotheses.resample_below", "", Bound::probability,
                       "Share of effective ones; by default 0, or 0.5 if matches are drawn"));
  add_field(fields,
            choice_key("tune.method", {"likelihood", "consistency"}, "What `kfleet tune` fits"),
            "\"likelihood\"");
  add_field(fields,
            integer_key("tune.population", 8, most_hypotheses, "Candidates in a generation"), "64");
  add_field(fields, integer_key("tune.generations", 1, 10'000, "Of the search"), "40");
  add_field(fields, integer_key("tune.runs", 1, 65'536,
                                "Simulated runs to fit; by default 8, or 64 for consistency"));
  add_field(
      fields,
      number_key("tune.holdout", "", Bound::probability, "Share at a log's end that is not fitted"),
      "0.3");
}

}  // namespace

void add_method_fields(const Description& shape, std::vector<Field>& fields) {
  add_statistics(fields);
  add_analysis(shape, fields);
  add_variations(shape, fields);
}

}  // namespace kfleet
