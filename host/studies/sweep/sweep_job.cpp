#include <array>
#include <utility>

#include "host/analysis/diagnosis/diagnosis.hpp"
#include "host/analysis/observability/nominal.hpp"
#include "host/engine/plan/filter_type.hpp"
#include "host/output/results/summary_text.hpp"
#include "host/output/results/tables.hpp"
#include "host/studies/job.hpp"
#include "host/studies/sweep/comparison.hpp"
#include "host/studies/sweep/sensitivity.hpp"
#include "host/studies/sweep/sweep_turn.hpp"
#include "host/support/machine.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

constexpr std::array sweep_figures = {"nees", "nis", "position_rmse", "attitude_rmse", "map_rmse"};
constexpr std::size_t most_points_shown = 24;

class SweepJob final : public Job {
 public:
  SweepJob(const Study& study, Warnings& warnings)
      : sweep_(study, warnings),
        design_(study[keys::sweep.design]),
        table_(sweep_, keeps_points()) {
    if (Comparison::suits(sweep_)) comparison_.emplace(sweep_);
  }

  const Plan& plan() const override { return sweep_.plan(); }
  std::uint64_t instances() const override { return sweep_.instances(); }
  Workload workload() const override {
    return {.instances = instances(), .abreast = sweep_.abreast(), .kernel = Workload::many_points};
  }
  std::vector<std::string> files() const override { return {"runs.csv", "points.csv"}; }
  double bytes() const override {
    return bytes_per_cell * static_cast<double>(5 * instances() + table_.columns() * points());
  }

  std::uint64_t prepare(Execution& execution) override {
    fit_to_memory(plan(), execution, static_cast<double>(Paused::numbers_for(plan())));
    if (plan().smooths) fit_to_memory(smoother_of(plan()), execution);
    if (design_ == SweepDesign::sobol)
      require_memory(24.0 * static_cast<double>(sweep_figures.size() * points()),
                     "lower sweep.samples");
    if (keeps_points()) figures_.assign(sweep_figures.size(), Numbers(points()));
    if (points() <= most_points_shown) {
      shown_verdicts_.resize(points());
      shown_failures_.resize(points());
      if (has_outages()) shown_drifts_.resize(points());
    }
    return units_ = sweep_.cut_for(execution.backend);
  }

  void run(const Execution& execution, ResultSink* output, std::uint64_t first_unit) override {
    if (output != nullptr && first_unit == 0) write_headers(*output);
    Numbers lists_checks = {table_.lists_checks ? 1.0 : 0.0};
    execution.share(lists_checks);
    table_.lists_checks = lists_checks[0] > 0;
    const bool compares = comparison_.has_value();
    const auto compute = [&](Units units, const Resources& resources) {
      return SweepTurn::of(sweep_, table_, compares, units, resources).chunk();
    };
    run_in_order(
        {units_, compute, [&](ChunkResult& chunk) { take(chunk, *output); }, sweep_.load()},
        execution, first_unit);
  }

  /// Format 1 has other sums for the point in hand, so its runs so far are made again.
  void upgrade(SavedProgress& progress, const Execution& execution) override {
    // The first release's table has no columns for the checks, and it compared no filter types.
    progress.numbers.try_emplace("sweep.lists_checks", Numbers{0});
    const auto place = static_cast<std::uint64_t>(progress.numbers.at("sweep").at(0));
    const Numbers& runs = progress.numbers.at("point.runs");
    const auto done = static_cast<std::uint64_t>(runs.at(0) + runs.at(1));
    progress.units_done = sweep_.unit_with(place, done);
    const std::uint64_t first = sweep_.unit_with(place, 0);
    Numbers& in_hand = progress.numbers["sweep.in_hand"];
    const auto compute = [&](Units units, const Resources& resources) {
      return SweepTurn::of(sweep_, table_, false, units, resources).chunk();
    };
    const auto add = [&](ChunkResult& chunk) {
      SweepTurn turn = SweepTurn::in(chunk);
      for (std::size_t i = 0; i < turn.continued.size() && !in_hand.empty(); ++i)
        PairwiseSum::add_to(in_hand, turn.continued[i]);
      if (!turn.begun.empty()) in_hand = std::move(turn.begun);
    };
    run_in_order({progress.units_done, compute, add, sweep_.load()},
                 {execution.backend, execution.threads, execution.should_stop}, first);
  }

  void serialize(Archive& archive) override {
    archive("sweep.in_hand", in_hand_);
    archive("sweep", judged_.points, judged_.failed, judged_.diverged, steps_);
    archive("sweep.verdicts", judged_.verdicts);
    archive("sweep.shown_verdicts", shown_verdicts_);
    judged_.checks.serialize(archive);
    archive("sweep.collapsed", judged_.collapsed);
    if (has_outages()) archive("sweep.shown_drifts", shown_drifts_);
    archive("sweep.lists_checks", table_.lists_checks);
    if (!table_.lists_checks) comparison_.reset();
    if (comparison_) comparison_->serialize(archive);
    archive("sweep.shown_failures", shown_failures_);
    for (std::size_t f = 0; f < figures_.size(); ++f)
      archive(std::string("sweep.") + sweep_figures[f], figures_[f]);
  }

  Finding finish(const Execution& execution, double seconds, ResultSink& /*output*/,
                 Warnings& warnings) override {
    if (judged_.failed > 0) {
      warnings.add(
          "{} of {} runs failed and are left out of their points' means; points.csv counts them, "
          "and runs.csv says when and how",
          judged_.failed, instances());
    }
    warn_of_collapse(judged_.collapsed, instances(), warnings);
    const Effort effort{execution.backend, seconds, steps_};
    Finding finding{
        summary_head(plan(), effort, {.runs = plan().runs, .verdict = verdict()}),
        headline(plan(),
                 fmt::format("{} × {}", counted(points(), "point"), counted(plan().runs, "run")),
                 effort)};
    Json& json = finding.summary;
    json["failed"] = judged_.failed;
    json["diverged"] = judged_.diverged;
    json["sweep"] = {{"design", word_of(keys::sweep.design, design_)},
                     {"points", points()},
                     {"keys", Json::array()}};
    for (const Varied& key : sweep_.keys()) {
      json["sweep"]["keys"].push_back(key.name);
      json["units"][key.name] = key.key.unit;
    }
    std::vector<std::string> counts;
    for (std::size_t v = 0; v < judged_.verdicts.size(); ++v) {
      json["sweep"]["verdicts"][name_of(static_cast<Verdict>(v))] = judged_.verdicts[v];
      if (judged_.verdicts[v] > 0)
        counts.push_back(
            fmt::format("{} {}", judged_.verdicts[v], name_of(static_cast<Verdict>(v))));
    }
    json["checks"] = judged_.checks.json(points());
    const std::string failures = judged_.checks.failures_in_words();
    finding.text += fmt::format("Verdict: {} (points: {}{})\n  runs: {} failed, {} diverged\n",
                                name_of(verdict()), listed(counts),
                                failures.empty() ? "" : "; failed checks: " + failures,
                                judged_.failed, judged_.diverged);
    if (comparison_) {
      comparison_->finish(execution, finding);
    } else if (!shown_verdicts_.empty()) {
      finding.text += points_text();
    }
    if (design_ == SweepDesign::sobol) add_sensitivity(finding, warnings);
    if (NominalTrajectory::truth_is_whole(plan())) {
      const Observability found = observability_of(plan(), nullptr);
      json["observability"] = json_of(found);
      json["diagnosis"] = diagnose(found);
    }
    return finding;
  }

 private:
  std::uint64_t points() const { return sweep_.design().points(); }

  bool has_outages() const { return table_.has_outages(); }
  bool keeps_points() const {
    return design_ == SweepDesign::sobol || points() <= most_points_shown;
  }

  /// The gravest of the points'.
  Verdict verdict() const {
    for (const Verdict grave :
         {Verdict::overconfident, Verdict::underconfident, Verdict::inconclusive}) {
      if (judged_.verdicts[static_cast<std::size_t>(grave)] > 0) return grave;
    }
    return Verdict::consistent;
  }

  void write_headers(ResultSink& output) const {
    OutputFile& runs = output.file("runs.csv");
    RunsTable::add_header(plan(), runs);
    runs.cell("point");
    runs.end_row();
    table_.add_header(output.file("points.csv"));
  }

  void take(ChunkResult& chunk, ResultSink& output) {
    SweepTurn turn = SweepTurn::in(chunk);
    steps_ += turn.steps;
    if (comparison_) comparison_->add_runs(turn.paired);
    for (const Numbers& sums : turn.continued) PairwiseSum::add_to(in_hand_, sums);
    // The first of a row's sums counts the runs.
    if (!in_hand_.empty() && in_hand_[0] == plan().runs) {
      JudgedPoints one;
      TableText text;
      table_.add(sweep_.whole_point(judged_.points), 0, std::exchange(in_hand_, {}), text, one);
      turn.rows_of_points.insert(turn.rows_of_points.begin(), text.text());
      add(one);
    }
    add(turn.judged);
    if (!turn.begun.empty()) in_hand_ = std::move(turn.begun);
    chunk.chores = {output.file("runs.csv").write_later(std::move(turn.rows_of_runs)),
                    output.file("points.csv").write_later(std::move(turn.rows_of_points))};
  }

  void add(const JudgedPoints& more) {
    judged_.add_counts(more.counts());
    for (std::size_t start = 0; start < more.kept.size(); start += KeptPoint::size) {
      const double* const kept = &more.kept[start];
      const auto point = static_cast<std::size_t>(kept[KeptPoint::point]);
      for (std::size_t f = 0; f < figures_.size(); ++f) figures_[f][point] = kept[f];
      if (comparison_) comparison_->add_point(kept);
      if (shown_verdicts_.empty()) continue;
      shown_verdicts_[point] = static_cast<int>(kept[KeptPoint::verdict]);
      shown_failures_[point] = static_cast<unsigned>(kept[KeptPoint::failed_kinds]);
      if (has_outages()) shown_drifts_[point] = kept[KeptPoint::drift];
    }
  }

  bool applies(std::size_t figure) const {
    return std::any_of(figures_[figure].begin(), figures_[figure].end(),
                       [](double value) { return std::isfinite(value); });
  }

  std::string points_text() const {
    std::string text = "\n";
    for (const Varied& key : sweep_.keys()) text += fmt::format("  {:>10}", key.name);
    for (std::size_t f = 0; f < figures_.size(); ++f)
      text += applies(f) ? fmt::format("  {:>13}", sweep_figures[f]) : "";
    text += has_outages() ? "    outage_rmse  (in SI)\n" : "  (in SI)\n";
    for (std::uint64_t point = 0; point < points(); ++point) {
      for (std::size_t k = 0; k < sweep_.keys().size(); ++k) {
        const Varied& key = sweep_.keys()[k];
        const double setting = sweep_.design().setting(point, k);
        text += fmt::format(
            "  {:>{}}",
            key.is_number ? fmt::format("{:.5g}", setting) : key.written(setting).toml(),
            std::max<std::size_t>(10, key.name.size()));
      }
      for (std::size_t f = 0; f < figures_.size(); ++f)
        text += applies(f) ? fmt::format("  {:>13.5g}", figures_[f][point]) : "";
      if (has_outages()) text += fmt::format("  {:>13.5g}", shown_drifts_[point]);
      const std::string failures = CheckCounts::kinds_in_words(shown_failures_[point]);
      text += fmt::format("  {}{}\n", name_of(static_cast<Verdict>(shown_verdicts_[point])),
                          failures.empty() ? "" : " (" + failures + ")");
    }
    return text;
  }

  void add_sensitivity(Finding& finding, Warnings& warnings) const {
    const std::vector<Varied>& keys = sweep_.keys();
    const std::size_t samples = points() / (keys.size() + 2);
    std::size_t left_out = 0;
    finding.summary["sensitivity"] = Json::object();
    for (std::size_t f = 0; f < figures_.size(); ++f) {
      if (!applies(f)) continue;
      const Sensitivity found = sensitivity_of(figures_[f], keys.size(), plan().seed);
      left_out = std::max(left_out, samples - found.samples);
      if (!found.keys.empty())
        finding.text +=
            fmt::format("\nShares of the variance of {}: alone, and with interactions (95 %)\n",
                        sweep_figures[f]);
      for (std::size_t k = 0; k < found.keys.size(); ++k) {
        const auto& [first, total, of_first, of_total] = found.keys[k];
        finding.summary["sensitivity"][sweep_figures[f]][keys[k].name] = {
            {"first", first}, {"first_low", of_first.low}, {"first_high", of_first.high},
            {"total", total}, {"total_low", of_total.low}, {"total_high", of_total.high}};
        finding.text += fmt::format(
            "  {:5.2f} ({:5.2f} to {:5.2f})  {:5.2f} ({:5.2f} to {:5.2f})  {}\n", first,
            of_first.low, of_first.high, total, of_total.low, of_total.high, keys[k].name);
      }
    }
    finding.summary["sweep"]["samples_left_out"] = left_out;
    if (left_out > 0) {
      warnings.add(
          "{} of {} samples have a point without a result and are left out of the sensitivity, "
          "which then speaks of the rest alone",
          left_out, samples);
    }
  }

  Sweep sweep_;
  SweepDesign design_;
  PointsTable table_;
  std::optional<Comparison> comparison_;
  std::uint64_t units_ = 0;
  JudgedPoints judged_;
  Numbers in_hand_;  ///< The PointRow of the point that the next turn goes on with
  double steps_ = 0;
  std::vector<int> shown_verdicts_;
  std::vector<unsigned> shown_failures_;
  Numbers shown_drifts_;
  std::vector<Numbers> figures_;  ///< By point, where they are needed at the end
};

}  // namespace

std::unique_ptr<Job> sweep_job(const Study& study, Warnings& warnings) {
  return std::make_unique<SweepJob>(study, warnings);
}

}  // namespace kfleet
