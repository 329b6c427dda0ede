#include "host/analysis/statistics/run_tally.hpp"

namespace kfleet {
namespace {

Numbers places_of(PairwiseSum& tree) {
  Numbers places;
  for (const PairwiseSum::Node& node : tree.nodes())
    places.insert(places.end(),
                  {static_cast<double>(node.place.first), static_cast<double>(node.place.size)});
  return places;
}

/// next_sums() gives those of each node in turn.
void add_nodes(PairwiseSum& tree, const Numbers& places, const auto& next_sums) {
  for (std::size_t i = 0; i < places.size(); i += 2)
    tree.add({static_cast<std::uint64_t>(places[i]), static_cast<std::uint64_t>(places[i + 1])},
             next_sums());
}

void keep_tree(PairwiseSum& tree, Archive& archive, const std::string& name) {
  Numbers places = places_of(tree);
  archive(name, places);
  if (tree.nodes().empty()) add_nodes(tree, places, [] { return Numbers(); });
  for (std::size_t i = 0; i < tree.nodes().size(); ++i)
    archive(fmt::format("{}.{}", name, i), tree.nodes()[i].sums);
}

}  // namespace

RunTally::RunTally(const Plan& plan)
    : RunTally(std::make_shared<const MetricsLayout>(MetricsLayout::of_a_study(plan))) {}

RunTally::RunTally(std::shared_ptr<const MetricsLayout> layout)
    : Metrics(*layout, layout->plan().filter.parameters.data(), Numbers(layout->size())),
      own_layout_(std::move(layout)),
      diverged_at_epoch_(plan().timeline.epochs.size()) {}

void RunTally::add(Batch& batch, Subtree place) {
  for (std::uint32_t run = 0; run < batch.runs; ++run) {
    const RunFigures& figures = batch.figures[run];
    if (figures.status() != Status::ok) {
      first_failure_ = std::min(first_failure_, batch.first_run + run);
      continue;
    }
    if (figures.diverged_at >= 0) ++diverged_at_epoch_[figures.diverged_at];
    note_if_worst(figures.ratio, batch.first_run + run, figures.diverged_at);
  }
  terms_.add(place, std::move(batch.sums));
  steps_.add(place, std::move(batch.step_sums));
  sums_ = terms_.total();
  if (!batch.trace.empty()) trace_ = std::move(batch.trace);
  if (!batch.records.empty()) recorded_ = std::move(batch);
}

void RunTally::note_if_worst(double ratio, double run, double diverged_at) {
  constexpr std::size_t named = 5;
  std::size_t place = worst_.size();
  while (place > 0 && ratio > worst_[place - 3]) place -= 3;
  if (place >= 3 * named || !std::isfinite(ratio)) return;
  worst_.insert(worst_.begin() + static_cast<std::ptrdiff_t>(place), {ratio, run, diverged_at});
  worst_.resize(std::min(worst_.size(), 3 * named));
}

void RunTally::hand_to(ChunkResult& chunk) && {
  for (PairwiseSum* tree : {&terms_, &steps_}) {
    chunk.put(places_of(*tree));
    for (PairwiseSum::Node& node : tree->nodes()) chunk.put(std::move(node.sums));
  }
  chunk.put({static_cast<double>(first_failure_)});
  chunk.put(diverged() > 0 ? std::move(diverged_at_epoch_) : Numbers());
  chunk.put(std::move(worst_));
  chunk.put(std::move(trace_));
  // They are of the first unit, which the first rank runs itself.
  if (!recorded_.records.empty() && !chunk.held)
    chunk.held = std::make_shared<Batch>(std::move(recorded_));
}

void RunTally::take(ChunkResult& chunk) {
  for (PairwiseSum* tree : {&terms_, &steps_})
    add_nodes(*tree, chunk.next(), [&] { return chunk.next(); });
  sums_ = terms_.total();
  first_failure_ = std::min(first_failure_, static_cast<std::uint32_t>(chunk.next()[0]));
  PairwiseSum::add_to(diverged_at_epoch_, chunk.next());
  const Numbers worst = chunk.next();
  for (std::size_t i = 0; i < worst.size(); i += 3)
    note_if_worst(worst[i], worst[i + 1], worst[i + 2]);
  if (Numbers trace = chunk.next(); !trace.empty()) trace_ = std::move(trace);
  if (const auto held = std::exchange(chunk.held, {}))
    recorded_ = std::move(*static_cast<Batch*>(held.get()));
}

void RunTally::serialize(Archive& archive) {
  keep_tree(terms_, archive, "metrics");
  keep_tree(steps_, archive, "steps");
  archive("tally", first_failure_, has_all_sums_);
  archive("diverged_at_score", diverged_at_epoch_);
  archive("worst_runs", worst_);
  archive("trace", trace_);
  sums_ = terms_.total();
}

std::vector<WorstRun> RunTally::worst_runs() const {
  std::vector<WorstRun> runs;
  for (std::size_t i = 0; i < worst_.size(); i += 3) {
    runs.push_back({static_cast<std::uint32_t>(worst_[i + 1]), worst_[i]});
    if (worst_[i + 2] >= 0)
      runs.back().diverged_at =
          to_seconds(plan().timeline.epochs[static_cast<std::size_t>(worst_[i + 2])].time);
  }
  return runs;
}

std::optional<double> RunTally::time_to_diverge(std::uint32_t runs) const {
  double so_far = 0;
  for (std::size_t epoch = 0; epoch < diverged_at_epoch_.size(); ++epoch) {
    so_far += diverged_at_epoch_[epoch];
    if (so_far >= runs) return to_seconds(plan().timeline.epochs[epoch].time);
  }
  return std::nullopt;
}

RunTally tally_of(const Plan& plan, const Execution& execution,
                  const std::function<void(const Batch&)>& on_batch) {
  RunTally all(plan);
  const MonteCarlo runs(plan, execution.backend, &all.layout().reduction());
  const auto compute = [&](Units units, const Resources& resources) {
    RunTally own = all.empty_copy();
    runs.run(units, resources, [&](Batch& batch, Subtree place) {
      if (on_batch) on_batch(batch);
      own.add(batch, place);
    });
    ChunkResult chunk;
    std::move(own).hand_to(chunk);
    return chunk;
  };
  run_in_order({runs.units(), compute, [&](ChunkResult& chunk) { all.take(chunk); }, runs.load()},
               execution);
  return all;
}

}  // namespace kfleet
