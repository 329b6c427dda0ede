// Scores a filter that ran elsewhere. Its estimates go through the dense scorer, on a
// timeline of nothing but epochs, and from there to the usual statistics and files.

#include <nlohmann/json.hpp>
#include <numeric>

#include "host/engine/dense/scorer.hpp"
#include "host/studies/run_job.hpp"
#include "host/studies/runs/runs_job.hpp"
#include "host/studies/score/scored_run.hpp"
#include "host/support/distributions.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// Runs are matched row by row, so all must have the same states. Returns the rows of each.
std::vector<std::size_t> lengths_of(const Study& study, const std::vector<RunFiles>& files,
                                    const ScoredRun& first, Warnings& warnings) {
  std::vector<std::size_t> lengths = {first.rows().size()};
  std::size_t warned = 0;
  for (const RunFiles& each : std::span(files).subspan(1)) {
    Warnings own;
    const ScoredRun run(study, each, own);
    if (run.is_scored() != first.is_scored() ||
        run.estimates().has_state() != first.estimates().has_state() ||
        run.estimates().pairs_left_out() != first.estimates().pairs_left_out())
      refuse("{}: expected the same columns as {}, and the same in its truth",
             each.estimates.string(), files[0].estimates.string());
    for (const std::size_t row : run.rows())
      run.estimates().covariance(row);  // Bad input is refused before anything is written.
    if (!own.all().empty() && warned++ == 0) warnings.add("{}", own.all()[0]);
    lengths.push_back(run.rows().size());
  }
  if (warned > 1)
    warnings.add("the files of {} have warnings too; score one alone to see them",
                 counted(warned - 1, "more run"));
  return lengths;
}

/// Those of the longest run. The burn-in is that of a run of the usual length.
void add_epochs(const Study& study, const ScoredRun& run, std::vector<std::size_t> lengths,
                Plan& plan) {
  std::ranges::sort(lengths);
  const std::size_t count = lengths.back();
  plan.scenario.origin = run.time(run.rows()[0]);
  plan.scenario.duration = run.time(run.rows()[count - 1]) - plan.scenario.origin;
  const double burn_in = study[keys::statistics.burn_in] *
                         to_seconds(run.time(run.rows()[lengths[(lengths.size() - 1) / 2] - 1]) -
                                    plan.scenario.origin);
  Timeline& timeline = plan.timeline;
  for (std::uint32_t epoch = 0; epoch < count; ++epoch) {
    const Nanoseconds time = run.time(run.rows()[epoch]) - plan.scenario.origin;
    const bool counts = to_seconds(time) > burn_in || epoch + 1 == count;
    const auto lasting = lengths.end() - std::ranges::upper_bound(lengths, epoch);
    timeline.epochs.push_back({time, true, counts, epoch,
                               static_cast<double>(lasting) / static_cast<double>(lengths.size())});
    timeline.events.push_back(
        {Event::epoch,
         static_cast<std::uint8_t>(Event::has_truth | (counts ? Event::past_burn_in : 0)), 0, epoch,
         0, static_cast<std::uint32_t>(timeline.values.size())});
    timeline.event_times.push_back(time);
    std::ranges::copy(run.truth(run.rows()[epoch]), std::back_inserter(timeline.values));
  }
  place_records(plan.description, timeline);
  sample_per_block(plan, study[keys::analysis.samples]);
}

void add_states(const Study& study, const ScoredRun& run, Plan& plan) {
  const Layout& layout = plan.layout();
  FilterSetup& filter = plan.filter;
  filter.parameters.resize(layout.parameters());
  const Numbers start = run.estimates().estimate(run.rows()[0]);
  const Eigen::VectorXd sigmas = run.estimates().covariance(run.rows()[0]).diagonal().cwiseSqrt();
  const auto add = [&](const std::string& name, const std::string& unit, std::optional<Role> role) {
    const int i = static_cast<int>(filter.states.size());
    filter.states.push_back(
        {name, unit, role, sigmas[i], run.estimates().has_state()[i], run.is_scored()[i]});
    filter.parameters[layout.state(i, StateField::scored)] = run.is_scored()[i] ? 1 : 0;
  };
  for (const StateBlock& block : plan.description.core) {
    for (const std::string& name : block.states) add(name, block.unit, block.role);
  }
  for (const Source& source : plan.description.sources) {
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis) {
        add(sensor.bias_name(axis), sensor.unit, std::nullopt);
        const int channel = sensor.first_channel + axis;
        filter.parameters[layout.assumed(channel, ChannelField::bias)] =
            start[plan.description.core_size + sensor.first_bias + axis];
        filter.parameters[layout.assumed(channel, ChannelField::bias_sigma)] =
            filter.states.back().initial_sigma;
      }
    }
  }
  // Without its correlations NEES keeps its mean, but its tail may be that of one state.
  const auto scored = static_cast<double>(std::ranges::count(run.is_scored(), true));
  const double together = run.estimates().pairs_left_out() > 0 ? scored : 1;
  filter.parameters[Layout::setting(Setting::divergence_nees)] =
      together * chi_square_quantile(scored / together, divergence_probability);
  filter.parameters[Layout::setting(Setting::divergence_epochs)] = std::round(
      study[keys::statistics.divergence_time] *
      static_cast<double>(plan.timeline.epochs.size() - 1) / to_seconds(plan.scenario.duration));
}

class ScoreJob final : public EstimatesJob {
 public:
  ScoreJob(const Study& study, Warnings& warnings)
      : study_(study),
        files_(files_to_score(study)),
        plan_{&study.model(), study.model().info.description} {
    Description& description = plan_.description;
    description.layout.landmark_dof = 0;
    for (Source& source : description.sources) source.use = SourceUse::off;
    plan_.scenario.readings.resize(description.sources.size());
    plan_.reading_volumes.resize(description.sources.size());
    plan_.scenario.logs = plan_.runs = static_cast<std::uint32_t>(files_.size());
    plan_.replays = true;
    plan_.tolerance = study[keys::statistics.tolerance];

    const ScoredRun first(study, files_[0], warnings);
    for (const std::size_t row : first.rows()) first.estimates().covariance(row);
    lengths_ = lengths_of(study, files_, first, warnings);
    std::optional<ScoredRun> longer;
    if (const auto longest = std::ranges::max_element(lengths_); longest != lengths_.begin()) {
      Warnings heard_already;
      longer.emplace(study, files_[longest - lengths_.begin()], heard_already);
    }
    add_epochs(study, longer ? *longer : first, lengths_, plan_);
    add_states(study, first, plan_);
    warn_of_what_is_left_out(first, warnings);
    make_tallies();
  }

  const Plan& plan() const override { return plan_; }
  std::uint64_t instances() const override { return plan_.runs; }
  bool can_resume() const override { return false; }
  std::uint64_t prepare(Execution& /*execution*/) override { return plan_.runs; }

  void run(const Execution& execution, ResultSink* output, std::uint64_t first_unit) override {
    const auto compute = [&](Units units, const Resources& resources) {
      if (!resources.progress(0)) throw Interrupted();
      Turn turn = begin_turn(units);
      Batch batch = scored(static_cast<std::uint32_t>(units.first));
      reduce_by_its_rows(batch, static_cast<double>(lengths_[units.first]));
      turn.add(batch, {units.first});
      return std::move(turn).chunk();
    };
    run_in_order({plan_.runs, compute, [&](ChunkResult& chunk) { take(chunk, *output); }},
                 execution, first_unit);
  }

  Finding finish(const Execution& execution, double seconds, ResultSink& output,
                 Warnings& warnings) override {
    Finding finding = EstimatesJob::finish(execution, seconds, output, warnings);
    finding.summary.update({{"backend", "external"},
                            {"target", "a filter that ran elsewhere"},
                            {"has_correlations", has_correlations_}});
    return finding;
  }

 private:
  void warn_of_what_is_left_out(const ScoredRun& run, Warnings& warnings) {
    const std::string& file = run.estimates().table().file;
    const int states = static_cast<int>(std::ranges::count(run.estimates().has_state(), true));
    const int pairs = run.estimates().pairs_left_out();
    has_correlations_ = pairs == 0;
    if (pairs > 0) {
      warnings.add(
          "{}: {}, so correlations are left out: NEES takes them for zero, and a covariance that "
          "is wrong only in them passes. Columns cov_STATE_STATE give them",
          file,
          pairs == triangle_size(states - 1)
              ? "it has only each state's σ"
              : fmt::format("it has no covariance for {} of states", counted(pairs, "pair")));
    }
    std::vector<std::string> unscored;
    for (int i = 0; i < plan_.layout().dof; ++i) {
      const StateInfo& state = plan_.filter.states[i];
      if (!state.scored && (state.estimated || state.role)) unscored.push_back(state.name);
    }
    if (!unscored.empty())
      warnings.add("{}: NEES leaves out {}, for lack of an estimate or a truth", file,
                   listed(unscored));
  }

  Batch scored(std::uint32_t number) const {
    const Layout& layout = plan_.layout();
    const Timeline& timeline = plan_.timeline;
    Warnings heard_already;
    const Study own = study_.copy();  // Threads must not share its note of what was read.
    const ScoredRun run(own, files_[number], heard_already);
    const DenseSetup setup{plan_.description, plan_.functions(), plan_.filter.parameters.data(),
                           timeline.values.data(), RunNormals(0, number)};
    Batch batch{number, 1};
    if (number == 0 && run.rows().size() == timeline.epochs.size())
      batch.records.resize(timeline.record_size);
    DenseScorer scorer(setup, {}, batch.records.empty() ? nullptr : batch.records.data());
    for (const Event& event : std::span(timeline.events).first(run.rows().size())) {
      const std::size_t row = run.rows()[event.sample];
      const Numbers estimate = run.estimates().estimate(row);
      const Eigen::MatrixXd covariance = run.estimates().covariance(row);
      std::ranges::copy(scorer.score(event, estimate, covariance, run.truth(row)),
                        std::back_inserter(batch.step_sums));
      if (!plan_.keeps_trajectory()) continue;
      std::ranges::copy(estimate, std::back_inserter(batch.trace));
      for (int i = 0; i < layout.dof; ++i) batch.trace.push_back(covariance(i, i));
    }
    batch.step_sums.resize(timeline.epochs.size() * layout.step_columns());
    batch.results = scorer.results();
    if (batch.status(layout, 0) != Status::ok) std::ranges::fill(batch.step_sums, 0.0);
    return batch;
  }

  /// A mean square is taken over the longest run's rows. A run's own is of its own rows, and that
  /// of all runs is of all rows.
  void reduce_by_its_rows(Batch& batch, double rows) const {
    const auto longest = static_cast<double>(plan_.timeline.epochs.size());
    const double usual = std::accumulate(lengths_.begin(), lengths_.end(), 0.0) / plan_.runs;
    if (usual == longest) return;
    const auto reduced_with = [&](double factor) {
      Batch scaled = batch;
      for (int i = 0; i < plan_.layout().dof; ++i)
        scaled.results[Layout::run_squared_error(i)] *= factor;
      reduce(tally().layout().reduction(), scaled);
      return scaled;
    };
    Batch pooled = reduced_with(longest / usual);
    pooled.figures = reduced_with(longest / rows).figures;
    batch = std::move(pooled);
  }

  std::string work_in_words() const override { return counted(plan_.runs, "run"); }

  const Study& study_;
  std::vector<RunFiles> files_;
  std::vector<std::size_t> lengths_;
  Plan plan_;
  bool has_correlations_ = true;
};

}  // namespace

/// It warns of no idle key, since the study may well be the one that made its logs.
StudyResults run_scoring(Study&& study, const RunRequest& request, Warnings& warnings) {
  RunRequest on_the_host = request;
  on_the_host.backend = "reference";
  ScoreJob job(study, warnings);
  return run_job(job, study, keys::study, on_the_host, warnings);
}

}  // namespace kfleet
