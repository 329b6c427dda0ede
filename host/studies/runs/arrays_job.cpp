// Replays a log that is in memory, or many of them side by side, and keeps every estimate.

#include "host/engine/plan/per_run_logs.hpp"
#include "host/studies/causes/find_causes.hpp"
#include "host/studies/runs/estimates.hpp"
#include "host/studies/runs/runs_job.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

class ArraysJob final : public EstimatesJob {
 public:
  ArraysJob(const Study& study, EstimateArrays& arrays, Warnings& warnings)
      : study_(study),
        plan_(make_plan(study, warnings)),
        writer_(plan_, arrays),
        finds_causes_(plan_.runs == 1 && study[keys::analysis.find_cause]) {
    if (plan_.runs > 1) {
      logs_.emplace(study, plan_);
      plan_.filter.switches.has_per_run_logs = true;
      plan_.analysis.runs = plan_.analysis.recorded_at_once;
    }
    make_tallies();
  }

  const Plan& plan() const override { return plan_; }
  std::uint64_t instances() const override { return plan_.runs; }

  std::uint64_t prepare(Execution& execution) override {
    constexpr std::uint32_t widest_pack = 16;
    constexpr std::size_t numbers_for_a_device = 1 << 25;
    fit_to_memory(smoothing() != nullptr ? smoothing()->plan() : plan_, execution,
                  static_cast<double>(widest_pack * plan_.timeline.values.size()));
    launcher_.emplace(plan_, execution.backend, plan_.precision);
    if (smoothing() != nullptr)
      smoothing_launcher_.emplace(smoothing()->plan(), execution.backend, plan_.precision);
    size_ = execution.backend.is_device()
                ? std::max<std::uint32_t>(1, numbers_for_a_device / plan_.timeline.values.size())
                : widest_pack;
    return units_ = (plan_.runs + size_ - 1) / size_;
  }

  void run(const Execution& execution, ResultSink* output, std::uint64_t first_unit) override {
    // The arrays are the smoother's, if there is one.
    const Launcher& recorder = smoothing_launcher_ ? *smoothing_launcher_ : *launcher_;
    PointRows kept{recorder.plan().filter.parameters, plan_.filter.switches, plan_.runs};
    kept.switches.recorded = writer_.recorded();
    const auto compute = [&](Units units, const Resources& resources) {
      const auto first = static_cast<std::uint32_t>(units.first * size_);
      const std::uint32_t count = std::min(size_, plan_.runs - first);
      const Numbers own = values_of(first, count);
      BatchRequest request{.first_run = first,
                           .runs = count,
                           .traced = plan_.traces(),
                           .recorded = count,
                           .points = &kept,
                           .readings = own};
      Batch batch = std::move(run_without_failures(plan_, {{&recorder, request}}, resources)[0]);
      writer_.write(batch);
      batch.records = Numbers();
      Turn turn = begin_turn(units);
      if (smoothing_launcher_) {
        request.recorded = 0;
        request.points = nullptr;
        Batch filtered =
            std::move(run_without_failures(plan_, {{&*launcher_, request}}, resources)[0]);
        turn.add(filtered, {units.first});
        turn.add_smoothed(batch, {units.first});
      } else {
        turn.add(batch, {units.first});
      }
      return std::move(turn).chunk();
    };
    run_in_order({units_, compute, [&](ChunkResult& chunk) { take(chunk, *output); }}, execution,
                 first_unit);
    if (const std::uint32_t followed = plan_.analysis.runs; logs_ && followed > 0) {
      const Numbers own = values_of(0, followed);
      follow(launcher_->run(
          {.runs = followed, .recorded = followed, .sums_steps = false, .readings = own},
          execution.resources()));
    }
  }

 private:
  Numbers values_of(std::uint32_t first, std::uint32_t count) const {
    return logs_ ? logs_->values_of(first, count) : Numbers();
  }

  std::string work_in_words() const override { return counted(plan_.runs, "log"); }

  Causes causes_of(const Summary& summary, const Execution& execution,
                   double seconds) const override {
    return finds_causes_ ? find_causes(study_, plan_, summary, execution, seconds) : Causes();
  }

  const Study& study_;
  Plan plan_;
  EstimateWriter writer_;
  bool finds_causes_;
  std::optional<PerRunLogs> logs_;
  std::optional<Launcher> launcher_;
  std::optional<Launcher> smoothing_launcher_;
  std::uint32_t size_ = 1;
  std::uint64_t units_ = 0;
};

}  // namespace

std::unique_ptr<Job> arrays_job(const Study& study, EstimateArrays& arrays, Warnings& warnings) {
  return std::make_unique<ArraysJob>(study, arrays, warnings);
}

}  // namespace kfleet
