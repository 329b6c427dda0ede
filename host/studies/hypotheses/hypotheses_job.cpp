#include <algorithm>
#include <numeric>

#include "host/output/results/tables.hpp"
#include "host/studies/hypotheses/bank.hpp"
#include "host/studies/runs/runs_job.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

/// A unit is one run of the whole bank.
class HypothesesJob final : public EstimatesJob {
 public:
  HypothesesJob(const Study& study, Warnings& warnings) : bank_(study, warnings) { make_tallies(); }

  const Plan& plan() const override { return bank_.plan(); }
  std::uint64_t instances() const override { return std::uint64_t{bank_.count()} * plan().runs; }
  Workload workload() const override { return {instances(), bank_.count(), 1, true}; }

  std::vector<std::string> files() const override {
    std::vector<std::string> names = EstimatesJob::files();
    names.insert(names.end(), {"hypotheses.csv", "weights.csv"});
    return names;
  }

  std::uint64_t prepare(Execution& execution) override {
    const std::size_t each =
        Paused::numbers_for(plan()) + plan().layout().run_columns() + plan().layout().parameters();
    fit_to_memory(plan(), execution,
                  2.0 * static_cast<double>(each * bank_.count()) +
                      static_cast<double>(plan().timeline.record_size));
    return plan().runs;
  }

  void run(const Execution& execution, ResultSink* output, std::uint64_t first_unit) override {
    const Launcher launcher(plan(), execution.backend, plan().precision);
    std::string columns = ",effective,final_position_error";
    for (const Varied& key : bank_.keys()) columns += "," + key.name;
    const auto compute = [&](Units units, const Resources& resources) {
      std::vector<std::uint32_t> runs(units.size());
      std::iota(runs.begin(), runs.end(), plan().first_run + units.first);
      std::vector<BankRun> found = bank_.run(launcher, runs, resources);
      Turn turn = begin_turn(units, columns);
      for (std::size_t i = 0; i < found.size(); ++i) add_run(found[i], units.first + i, turn);
      ChunkResult chunk = std::move(turn).chunk();
      if (units.first == 0)
        chunk.parts.insert(chunk.parts.end(),
                           {found[0].history, found[0].shares, {1.0 * found[0].failed}});
      return chunk;
    };
    const auto take_run = [&](ChunkResult& chunk) {
      take(chunk, *output);
      if (chunk.parts.empty()) return;
      history_ = chunk.next();
      shares_ = chunk.next();
      failed_ = static_cast<std::uint32_t>(chunk.next()[0]);
    };
    const Layout& layout = plan().layout();
    const std::size_t numbers =
        plan().timeline.record_size + std::size_t{2} * bank_.count() +
        plan().timeline.epochs.size() * (layout.step_columns() + 2 * layout.trace_columns());
    const UnitLoad load{&plan(), bank_.count(), static_cast<double>(sizeof(double) * numbers)};
    run_work({plan().runs, compute, take_run, load}, execution, first_unit, false);
  }

  void serialize(Archive& archive) override {
    EstimatesJob::serialize(archive);
    archive("bank.history", history_);
    archive("bank.shares", shares_);
    archive("bank.failed", failed_);
  }

  Finding finish(const Execution& execution, double seconds, ResultSink& output,
                 Warnings& warnings) override {
    Finding finding = EstimatesJob::finish(execution, seconds, output, warnings);
    write_hypotheses(output.file("hypotheses.csv"));
    write_weights(output.file("weights.csv"));
    if (failed_ > 0)
      warnings.add("{} of {} hypotheses failed in the first run, and have no weight", failed_,
                   bank_.count());
    const double* const last = last_row(history_);
    const std::size_t best = best_hypothesis();
    Json json = {{"count", bank_.count()}, {"effective", last[BankRun::effective]},
                 {"failed", failed_},      {"best", Json::object()},
                 {"mean", Json::object()}, {"sigma", Json::object()}};
    finding.text += fmt::format("\nHypotheses at the end of run {}: {:.4g} of {} effective\n",
                                plan().first_run, last[BankRun::effective], bank_.count());
    for (std::size_t k = 0; k < bank_.keys().size() && shares_[best] > 0; ++k) {
      const Varied& key = bank_.keys()[k];
      const double* const moments = last + BankRun::keys + 2 * k;
      json["best"][key.name] = json_of(key, bank_.setting(best, k));
      json["mean"][key.name] = moments[0];
      json["sigma"][key.name] = moments[1];
      finding.summary["units"][key.name] = key.key.unit;
      finding.text +=
          key.is_number ? fmt::format("  {}: best {:.5g}, mean {:.5g} ± {:.2g} {}\n", key.name,
                                      bank_.setting(best, k), moments[0], moments[1], key.key.unit)
                        : fmt::format("  {}: best {}\n", key.name,
                                      key.written(bank_.setting(best, k)).toml());
    }
    finding.summary["hypotheses"] = json;
    return finding;
  }

 private:
  std::string work_in_words() const override {
    return fmt::format("{} hypotheses on {}", bank_.count(), counted(plan().runs, "run"));
  }

  std::size_t best_hypothesis() const {
    return std::ranges::max_element(shares_) - shares_.begin();
  }

  std::vector<Whiteness> own_whiteness(const Execution& execution) const override {
    return bank_.whiteness(Launcher(plan(), execution.backend, plan().precision), best_hypothesis(),
                           execution.resources());
  }

  const double* last_row(const Numbers& history) const {
    return &history[history.size() - bank_.history_columns()];
  }

  void add_run(BankRun& found, std::uint64_t unit, Turn& turn) const {
    reduce(tally().layout().reduction(), found.mixture);
    TableText text;
    RunsTable(tally().layout()).add(found.mixture, 0, found.mixture.first_run, text);
    const double* const last = last_row(found.history);
    text.cell(last[BankRun::effective]);
    text.cell(found.position_error);
    for (std::size_t k = 0; k < bank_.keys().size(); ++k) text.cell(last[BankRun::keys + 2 * k]);
    text.end_row();
    turn.rows.push_back(text.text());
    if (unit > 0) found.mixture.trace.clear();
    turn.tally.add(found.mixture, {unit});
  }

  void write_hypotheses(TableText& file) const {
    for (const Varied& key : bank_.keys()) file.cell(key.name);
    file.cell("weight,hypothesis");
    file.end_row();
    for (std::uint32_t h = 0; h < bank_.count(); ++h) {
      for (std::size_t k = 0; k < bank_.keys().size(); ++k)
        add_setting(bank_.keys()[k], bank_.setting(h, k), file);
      file.cell(shares_[h]);
      file.cell(std::to_string(h));
      file.end_row();
    }
  }

  void write_weights(TableText& file) const {
    file.cell("time,effective,best_weight");
    for (const Varied& key : bank_.keys()) file.cell(fmt::format("{0},{0}_sigma", key.name));
    file.end_row();
    for (std::size_t epoch = 0; epoch < plan().timeline.epochs.size(); ++epoch) {
      file.cell(time_of(plan(), epoch));
      for (std::size_t i = 0; i < bank_.history_columns(); ++i)
        file.cell(history_[epoch * bank_.history_columns() + i]);
      file.end_row();
    }
  }

  Bank bank_;
  Numbers history_;  // These three are of the first run.
  Numbers shares_;
  std::uint32_t failed_ = 0;
};

}  // namespace

std::unique_ptr<Job> hypotheses_job(const Study& study, Warnings& warnings) {
  return std::make_unique<HypothesesJob>(study, warnings);
}

}  // namespace kfleet
