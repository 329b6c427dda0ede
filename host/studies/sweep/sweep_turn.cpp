#include "host/studies/sweep/sweep_turn.hpp"

#include "host/output/results/tables.hpp"
#include "host/studies/sweep/comparison.hpp"
#include "host/support/parallel.hpp"

namespace kfleet {
namespace {

/// Moves the sums of points that span units on to the unit in which they end. What is then left in
/// a unit is whole, or empty.
void carry_over(SweptUnit& unit, SweepTurn& turn) {
  if (unit.points.skipped > 0 && turn.begun.empty()) {
    turn.continued.push_back(std::exchange(unit.sums[0], {}));
  } else if (unit.points.skipped > 0) {
    PairwiseSum::add_to(unit.sums[0], std::exchange(turn.begun, {}));
  }
  if ((std::uint64_t{unit.points.skipped} + unit.instances) % unit.points.runs_per_point != 0)
    turn.begun = std::exchange(unit.sums.back(), {});
}

std::string rows_of_runs_in(const Sweep& sweep, const SweptUnit& unit) {
  const RunsTable table(*unit.shared->layout);
  TableText text;
  std::uint64_t place = unit.first_place;
  std::uint32_t run = unit.points.skipped;
  for (std::uint32_t i = 0; i < unit.instances; ++i) {
    table.add(unit.batch, i, sweep.plan().first_run + run, text);
    text.count_cell(sweep.point_at(place));
    text.end_row();
    if (++run < unit.points.runs_per_point) continue;
    run = 0;
    ++place;
  }
  return text.text();
}

}  // namespace

SweepTurn SweepTurn::of(const Sweep& sweep, const PointsTable& table, bool compares, Units units,
                        const Resources& resources) {
  SweepTurn turn;
  const std::uint64_t at_once = sweep.is_on_a_device() ? units.size() : 1;
  std::shared_ptr<const Sweep::Ready> last_group;  // The next unit may be of it too.
  for (std::uint64_t first = units.first; first < units.end; first += at_once) {
    std::vector<SweptUnit> swept = run_units(sweep, {first, first + at_once}, resources);
    if (first == units.first) turn.first_group = swept[0].shared;
    last_group = swept.back().shared;
    for (SweptUnit& unit : swept) {
      carry_over(unit, turn);
      turn.steps += 1.0 * unit.shared->launcher->plan().timeline.steps * unit.instances;
      if (compares) std::ranges::copy(Comparison::runs_of(unit), std::back_inserter(turn.paired));
    }
    const std::size_t before = turn.rows_of_runs.size();
    turn.rows_of_runs.resize(before + at_once);
    turn.rows_of_points.resize(before + at_once);
    std::vector<JudgedPoints> judged(at_once);
    in_parallel(at_once, resources.threads, [&](std::size_t i) {
      SweptUnit unit = std::move(swept[i]);  // Its plan is then freed on this thread too.
      turn.rows_of_runs[before + i] = rows_of_runs_in(sweep, unit);
      TableText text;
      for (std::size_t point = 0; point < unit.sums.size(); ++point) {
        if (!unit.sums[point].empty())
          table.add(unit, point, std::move(unit.sums[point]), text, judged[i]);
      }
      turn.rows_of_points[before + i] = text.text();
    });
    for (const JudgedPoints& more : judged) turn.judged.add(more);
  }
  return turn;
}

ChunkResult SweepTurn::chunk() && {
  ChunkResult chunk{.held = std::const_pointer_cast<Sweep::Ready>(first_group)};
  chunk.texts.push_back(std::move(rows_of_runs));
  chunk.texts.push_back(std::move(rows_of_points));
  chunk.put({steps, static_cast<double>(continued.size())});
  for (Numbers& sums : continued) chunk.put(std::move(sums));
  chunk.put(judged.counts());
  for (Numbers* part : {&judged.kept, &begun, &paired}) chunk.put(std::move(*part));
  return chunk;
}

SweepTurn SweepTurn::in(ChunkResult& chunk) {
  SweepTurn turn{.rows_of_runs = std::move(chunk.texts[0]),
                 .rows_of_points = std::move(chunk.texts[1])};
  const Numbers head = chunk.next();
  turn.steps = head[0];
  turn.continued.resize(static_cast<std::size_t>(head[1]));
  for (Numbers& sums : turn.continued) sums = chunk.next();
  turn.judged.add_counts(chunk.next());
  for (Numbers* part : {&turn.judged.kept, &turn.begun, &turn.paired}) *part = chunk.next();
  return turn;
}

}  // namespace kfleet
