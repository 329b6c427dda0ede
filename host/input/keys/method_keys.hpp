#pragma once

// The keys that say how a study is judged and varied.

#include "host/input/keys/key_table.hpp"
#include "host/input/keys/limits.hpp"

namespace kfleet {

enum class Span { run, end, worst };
enum class SweepDesign { grid, latin, sobol };
enum class Matches { same, drawn };
enum class TuneMethod { likelihood, consistency };

struct StatisticsKeys : KeyTable {
  StatisticsKeys() : KeyTable("statistics", "The verdict") {}

  IntegerKey run_limit =
      add(integer("statistics.most_runs", 2, most_runs, "Where runs = \"auto\" gives up")
              .at(host)
              .or_else("1048576"));
  NumberKey burn_in = add(
      number("statistics.burn_in", "", probability, "Share of a run that NEES and NIS leave out")
          .or_else("0.1"));
  NumberKey tolerance =
      add(number("statistics.tolerance", "", probability,
                 "Share by which a consistent filter's mean may differ from the expected one")
              .or_else("0.1"));
  NumberKey divergence_time =
      add(number("statistics.divergence_time", "s", non_negative,
                 "A run has diverged once its NEES stays above the 99.99 % quantile for so long")
              .at(row)
              .or_else("5"));
};

struct AnalysisKeys : KeyTable {
  AnalysisKeys() : KeyTable("analysis", "The analysis") {}

  IntegerKey runs = add(integer("analysis.runs", 0, most_runs,
                                "Runs whose own estimates and innovations are analysed")
                            .at(host)
                            .or_else("8"));
  IntegerKey samples = add(integer("analysis.samples", 0, 0,
                                   "Runs times epochs for the per-block statistics, or 0 for none")
                               .at(host)
                               .or_else("131072"));
  FlagKey find_cause = add(flag("analysis.find_cause", "If a check fails, try what would mend it")
                               .at(host)
                               .unless_given({.integer = 1}, "true"));
  NumberKey window =
      add(number("analysis.window", "s", positive,
                 "Length of the sliding observability rank. By default a tenth of the run")
              .at(host));
  IntegerKey landmarks =
      add(integer("analysis.landmarks", 0, 200, "Mapped landmarks whose observability is analysed")
              .at(host)
              .or_else("8")
              .only_if(maps));
};

struct BudgetKeys : KeyTable {
  BudgetKeys() : KeyTable("budget", "The error budget", "STATE") {}

  KeyFamily<double> require =
      add(number("budget.require.{}", "{}", positive, "The largest RMS error, of all axes together")
              .at(host));
  TypedKey<Span> over =
      add(choice<Span>("budget.over", {"run", "end", "worst"}, "Which error that is")
              .at(host)
              .unless_given({.words = {"run"}}, "over the run"));
  IntegerKey runs = add(integer("budget.runs", 0, most_runs, "Runs that check the budget")
                            .at(host)
                            .unless_given({.integer = 256}, "256"));
};

struct SweepKeys : KeyTable {
  SweepKeys() : KeyTable("sweep", "Sweeps") {}

  TypedKey<SweepDesign> design =
      add(choice<SweepDesign>("sweep.design", {"grid", "latin", "sobol"},
                              "How points are placed in the ranges of [sweep.vary]")
              .at(host)
              .or_else(R"("grid")"));
  IntegerKey samples =
      add(integer("sweep.samples", 2, most_points, "Samples of a latin or sobol design")
              .at(host)
              .or_else("256"));
};

struct HypothesisKeys : KeyTable {
  HypothesisKeys() : KeyTable("hypotheses", "Hypotheses") {}

  IntegerKey count = add(integer("hypotheses.count", 1, most_hypotheses,
                                 "Filters on the same readings, within [hypotheses.vary]")
                             .at(host));
  TypedKey<Matches> matches =
      add(choice<Matches>("hypotheses.matches", {"same", "drawn"},
                          "Whether each draws its own matches of observations to landmarks")
              .at(host)
              .or_else(R"("same")")
              .only_if(uses_landmarks));
  NumberKey resample_below = add(
      number("hypotheses.resample_below", "", probability,
             "Resample below this share of effective ones. By default 0, or 0.5 with drawn matches")
          .at(host));
  RowsKey transition = add(
      rows("hypotheses.transition", 1, 0, "",
           "Makes them an IMM: the probabilities from row to column, or that of staying",
           probability)
          .at(host)
          .fitted([](const KeyOwner& /*owner*/, Field& field) { field.key.one_for_all = false; }));
};

struct TuneKeys : KeyTable {
  TuneKeys() : KeyTable("tune", "Tuning") {}

  TypedKey<TuneMethod> method = add(
      choice<TuneMethod>("tune.method", {"likelihood", "consistency"}, "What `kfleet tune` fits")
          .at(host)
          .or_else(R"("likelihood")"));
  IntegerKey population =
      add(integer("tune.population", 8, most_hypotheses, "Candidates in a generation")
              .at(host)
              .or_else("64"));
  IntegerKey generations =
      add(integer("tune.generations", 1, 10'000, "The most generations of the search")
              .at(host)
              .or_else("40"));
  IntegerKey runs = add(
      integer("tune.runs", 1, 65'536, "Simulated runs to fit. By default 8, or 64 for consistency")
          .at(host));
  NumberKey holdout =
      add(number("tune.holdout", "", probability, "Share at a log's end that is not fitted")
              .at(host)
              .or_else("0.3"));
};

}  // namespace kfleet
