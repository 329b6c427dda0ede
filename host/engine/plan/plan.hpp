#pragma once

#include <memory>

#include "host/engine/plan/parameters.hpp"
#include "host/engine/plan/timeline.hpp"
#include "host/input/study/idle_keys.hpp"

namespace kfleet {

inline const char* name_of(Precision precision) {
  return precision == Precision::f64 ? "f64" : "f32";
}

struct AnalysisPlan {
  std::uint32_t runs = 0;              ///< Whose estimates are followed
  std::uint32_t recorded_at_once = 0;  ///< As many of them as fit in memory
  int landmarks = 0;
  double window = 0;  ///< In seconds
};

/// What the choice of the step has left of its Jacobian.
struct ThinnedStep {
  int order;  ///< In dt
  int entries;
  int exact_entries;
  double error;  ///< The largest share by which a σ is off
};

/// A study made ready to run. Once there is a plan, nothing in the input can be wrong any more.
struct Plan {
  const RegisteredModel* model = nullptr;
  Description description;
  Scenario scenario;  ///< Without its readings, which are in the timeline
  Timeline timeline;
  FilterSetup filter;
  Numerics numerics;
  std::optional<ThinnedStep> step;  ///< Empty for the exact Jacobian
  MapPlan map;
  int particles = 0;
  bool smooths = false;                 ///< smoother_of() gives the plan for that.
  std::vector<std::string> mode_names;  ///< The modes of an IMM
  AnalysisPlan analysis;
  Numbers true_model_parameters;
  Numbers least_initial_sigma;  ///< For a start from the readings: how well they give it
  Numbers reach;                ///< The reach of a mapping model's sensors
  Numbers reading_volumes;      ///< For each source, of the space over which false readings spread
  std::set<AnyKey> timeline_keys;  ///< Those that a point of a sweep cannot have to itself

  std::uint64_t seed = 0;
  std::uint32_t first_run = 0;
  std::uint32_t runs = 0;
  bool adds_runs = false;  ///< Until the verdict is settled; till then `runs` is the most.
  Precision precision = Precision::f64;
  bool shares_covariance = true;  ///< Where the runs of a point have the same
  bool replays = false;
  bool simulates_observations = false;
  bool moves_anchor = false;  ///< In f32. Not where each run may have a way of its own.
  double tolerance = 0;

  const Layout& layout() const { return description.layout; }
  const ModelFunctions& functions() const { return *model->info.functions; }
  /// In which the longest step is taken.
  std::size_t substeps() const { return numerics.substeps(timeline.longest_step).size(); }
  /// Its runs then tell no more than one does.
  bool shares_one_log() const { return replays && scenario.logs == 1; }
  /// Its timeline then has nothing but epochs.
  bool ran_elsewhere() const { return timeline.steps == 0; }
  bool keeps_trajectory() const { return shares_one_log() || runs == 1; }
  bool traces() const { return keeps_trajectory() || description.maps(); }
};

/// With `log`, a replay takes that and reads no file. Unless the study has settled its numerics,
/// this chooses them.
Plan make_plan(const Study& study, Warnings& warnings, const Log* log = nullptr);

/// A replay's log, read once for all variants that differ in these keys. Null if one of the keys
/// changes how it is read, or if there is no file to read.
std::unique_ptr<const Log> log_for_variants(const Study& study, const std::vector<Varied>& keys,
                                            Warnings& warnings);

/// Marks the events that count towards the per-block statistics, as `analysis.samples` would.
void sample_per_block(Plan& plan, std::uint64_t samples);

/// The setup of a study that differs from the plan's in none of its timeline_keys.
FilterSetup setup_for(const Study& study, const Plan& plan);

}  // namespace kfleet
