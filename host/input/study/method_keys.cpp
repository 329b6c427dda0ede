#include "host/input/study/method_keys.hpp"

#include "host/input/study/fields.hpp"

namespace kfleet {
namespace {

void add_forms(const Description& shape, std::vector<Field>& fields) {
  add_field(fields,
            choice_key("filter.kind", {filter_kinds.begin(), filter_kinds.end()},
                       "How the filter deals with what is not linear"),
            R"("extended")");
  add_field(fields, integer_key("filter.iterations", 1, 1000, "At most, of an iterated update"),
            "10");
  add_field(fields, integer_key("filter.particles", 2, 1 << 22, "In each run"), "1000");
  add_field(fields, flag_key("filter.regularize", "Add a little noise to resampled particles"),
            "false");
  add_field(fields,
            choice_key("filter.covariance", {"auto", "plain", "factored"},
                       "Factored is slower, and keeps twice the digits; auto takes it if need be"),
            R"("auto")");
  add_field(fields,
            flag_key("filter.share_covariance", "Compute it once where all runs have the same"),
            "true");
  add_field(fields, flag_key("filter.smooth", "Also run the Rauch-Tung-Striebel smoother"),
            "false");
  add_field(
      fields,
      choice_key("filter.robust", {"none", "huber"}, "Whether large innovations are weighed down"),
      R"("none")");
  add_field(fields,
            number_key("filter.robust_share", "", Bound::probability,
                       "Share of good readings that keep their full weight"),
            "0.95");
  if (shape.uses_landmarks())
    add_field(fields,
              integer_key("filter.joint_tests", 1, 1'000'000,
                          "Pairings that joint compatibility tries in a scan, at most"),
              "2000");
  add_field(fields,
            number_key("filter.unscented.alpha", "", Bound::positive,
                       "Scales the spread of the sigma points"),
            "1");
  add_field(fields, number_key("filter.unscented.beta", "", Bound::any, "2 suits normal errors"),
            "2");
  add_field(fields,
            number_key("filter.unscented.kappa", "", Bound::any,
                       "Added to the number of states in that spread"),
            "0");
}

void add_statistics(std::vector<Field>& fields) {
  add_field(fields,
            integer_key("statistics.most_runs", 2, most_runs, "At which runs = \"auto\" gives up"),
            "1048576");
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

void add_budget(const Description& shape, std::vector<Field>& fields) {
  for (const StateBlock& block : shape.motion)
    add_field(fields,
              number_key("budget.require." + block.name, block.unit, Bound::positive,
                         "For `kfleet budget`: the largest RMS error, of all axes together"));
  add_field(fields, choice_key("budget.over", {"run", "end", "worst"},
                               "Which error that is; over the run unless given"));
  add_field(fields,
            integer_key("budget.runs", 0, most_runs, "That check the budget; 256 unless given"));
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
  add_field(fields, {"hypotheses.transition", KeyType::rows,
                     "Makes them an IMM: the probabilities from row to column, or that of staying",
                     "", Bound::probability, 1});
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
  add_forms(shape, fields);
  add_statistics(fields);
  add_analysis(shape, fields);
  add_budget(shape, fields);
  add_variations(shape, fields);
}

}  // namespace kfleet
