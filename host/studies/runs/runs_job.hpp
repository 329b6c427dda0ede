#pragma once

#include "host/studies/runs/smoothing.hpp"

namespace kfleet {

/// A job whose runs each give one estimate over time: of a filter, or of a bank's mixture.
class EstimatesJob : public Job {
 public:
  std::vector<std::string> files() const override;
  double bytes() const override;
  void serialize(Archive& archive) override;
  void upgrade(SavedProgress& progress, const Execution& execution) override;
  Finding finish(const Execution& execution, double seconds, ResultSink& output,
                 Warnings& warnings) override;

 protected:
  virtual std::string work_in_words() const = 0;
  /// The whiteness of a job whose plan follows no runs.
  virtual std::vector<Whiteness> own_whiteness(const Execution& /*execution*/) const { return {}; }
  /// What would mend a filter that has failed its checks, after runs that took `seconds`.
  virtual Causes causes_of(const Summary& /*summary*/, const Execution& /*execution*/,
                           double /*seconds*/) const {
    return {};
  }
  /// What a turn gathers: its rows of runs.csv, and its tallies.
  struct Turn {
    RunTally tally;
    std::optional<RunTally> smoothed;
    std::vector<std::string> rows;

    /// With its rows. It is first reduced if need be.
    void add(Batch& batch, Subtree place, int threads = 1);
    void add_smoothed(Batch& batch, Subtree place);
    ChunkResult chunk() &&;
  };
  /// With the header, if it is the first.
  Turn begin_turn(Units units, std::string_view more_columns = "") const;
  void take(ChunkResult& chunk, ResultSink& output);
  const RunTally& tally() const { return *tally_; }
  /// The runs that the analysis follows, where it could not repeat them itself.
  void follow(Batch recorded) { precomputed_.recorded = std::move(recorded); }
  /// Runs the work, and beside it on a device what the analysis will need.
  void run_work(const Work& work, const Execution& execution, std::uint64_t first_unit,
                bool gives_records);
  /// The same for a plan that adds runs. Returns how many it took.
  std::uint32_t run_until_settled(Work work, const MonteCarlo& runs, const Execution& execution,
                                  std::uint64_t first_unit);
  /// Once the plan is complete.
  void make_tallies();
  /// Null unless it smooths.
  const Smoothing* smoothing() const { return smoothing_ ? &*smoothing_ : nullptr; }

 private:
  std::optional<RunTally> tally_;
  std::optional<Smoothing> smoothing_;
  Precomputed precomputed_;
};

}  // namespace kfleet
