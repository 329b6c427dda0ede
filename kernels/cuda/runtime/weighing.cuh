#pragma once

// Weighs, sums up and resamples banks of hypotheses where they lie, as host/studies/hypotheses does
// for a CPU. Each sum goes over chunks of a bank and then over their totals, in a fixed order.

#include "kernels/core/array.hpp"
#include "kernels/random/normals.hpp"
#include "kernels/run/bank_row.hpp"

namespace kfleet {

struct Weighing {
  static constexpr std::uint32_t chunk_size = 32;

  /// Each is one launch, with a thread for what its comment names.
  enum class Phase {
    descend,       // Hypothesis
    charge,        // Chunk
    find_best,     // Bank
    exponentiate,  // Chunk
    find_total,    // Bank
    normalize,     // Hypothesis
    sum_chunk,     // Chunk, for each summed cell of the row
    fill_row,      // Cell of a bank's row
  };

  Phase phase;
  BankRow row;
  std::uint32_t count;  ///< The number of a bank's hypotheses
  std::uint32_t chunks;
  std::uint32_t epoch;
  bool puts_best_first;
  double resample_below;
  std::uint64_t seed;

  // For each bank
  const std::uint32_t* runs;
  std::uint32_t* best;
  double* largest;  ///< The largest of the logarithms
  double* total;
  double* rows;
  // For each chunk
  std::uint32_t* chunk_best;
  double* chunk_total;
  double* running;  ///< By bank and summed cell: the sum up to and with each chunk
  // For each hypothesis
  const double* results;
  const double* steps;
  const double* paused_f64;
  const float* paused_f32;
  std::size_t paused_size;
  std::uint32_t* ancestors;
  const std::uint32_t* earlier_origins;
  std::uint32_t* origins;
  const double* earlier_logs;
  double* logs;
  double* shares;
  double* shares_before;

  KFLEET_FN int summed_cells() const { return row.size() - row.share(); }

  KFLEET_FN void operator()(std::size_t i) const {
    if (phase == Phase::descend) descend(i / count, static_cast<std::uint32_t>(i % count));
    if (phase == Phase::charge) charge(i / chunks, i % chunks);
    if (phase == Phase::find_best) find_best(i);
    if (phase == Phase::exponentiate) exponentiate(i / chunks, i % chunks);
    if (phase == Phase::find_total) find_total(i);
    if (phase == Phase::normalize && is_alive(i / count)) shares[i] /= total[i / count];
    if (phase == Phase::sum_chunk) sum_chunk(i);
    if (phase == Phase::fill_row)
      rows[i] = cell_of(i / row.size(), static_cast<int>(i % row.size()));
  }

 private:
  static constexpr double ruled_out = -1.7e308;

  KFLEET_FN bool is_alive(std::size_t bank) const { return largest[bank] > ruled_out; }
  KFLEET_FN std::uint32_t end_of(std::size_t chunk) const {
    return chunk + 1 < chunks ? static_cast<std::uint32_t>(chunk + 1) * chunk_size : count;
  }
  KFLEET_FN double result(std::size_t bank, int column, std::size_t hypothesis) const {
    return results[(bank * row.layout.run_columns() + column) * count + hypothesis];
  }
  KFLEET_FN bool is_ok(std::size_t bank, std::size_t hypothesis) const {
    return result(bank, row.layout.run(RunOutcome::status), hypothesis) == 0;
  }
  KFLEET_FN bool has_cost(std::size_t bank, std::size_t hypothesis) const {
    return is_ok(bank, hypothesis) && abs(result(bank, row.layout.cost(), hypothesis)) < -ruled_out;
  }

  /// Systematic resampling: the first whose running share is past this one's place.
  KFLEET_FN std::uint32_t drawn_ancestor(std::size_t bank, std::uint32_t hypothesis) const {
    const double* const totals = running + bank * summed_cells() * chunks;
    const double offset = RunNormals(seed, runs[bank]).ticket(epoch, 0xFFFFFFFFU);
    const double place = (hypothesis + offset) / count * totals[chunks - 1];
    std::uint32_t chunk = 0;
    for (std::uint32_t last = chunks - 1; chunk < last;) {
      const std::uint32_t middle = (chunk + last) / 2;
      totals[middle] > place ? last = middle : chunk = middle + 1;
    }
    const double before = chunk == 0 ? 0 : totals[chunk - 1];
    std::uint32_t ancestor = chunk * chunk_size;
    for (double own = 0; ancestor + 1 < end_of(chunk); ++ancestor) {
      own += shares[bank * count + ancestor];
      if (before + own > place) break;
    }
    return ancestor;
  }

  KFLEET_FN void descend(std::size_t bank, std::uint32_t hypothesis) const {
    const std::size_t first = bank * count;
    const bool resamples =
        epoch > 0 && is_alive(bank) &&
        1 / rows[bank * row.size() + row.squared_share()] < resample_below * count;
    std::uint32_t ancestor = hypothesis;
    if (resamples) {
      ancestor = drawn_ancestor(bank, hypothesis);
    } else if (epoch > 0 && puts_best_first) {
      ancestor = hypothesis == 0 ? best[bank] : hypothesis == best[bank] ? 0 : hypothesis;
    }
    const bool are_equal = epoch == 0 || resamples;
    ancestors[first + hypothesis] = ancestor;
    origins[first + hypothesis] = epoch == 0 ? ancestor : earlier_origins[first + ancestor];
    logs[first + hypothesis] = are_equal ? 0 : earlier_logs[first + ancestor];
    shares_before[first + hypothesis] = are_equal ? 1.0 / count : shares[first + ancestor];
  }

  KFLEET_FN void charge(std::size_t bank, std::size_t chunk) const {
    double* const own = logs + bank * count;
    auto leader = static_cast<std::uint32_t>(chunk * chunk_size);
    for (std::uint32_t h = leader; h < end_of(chunk); ++h) {
      const bool stays = own[h] > ruled_out && has_cost(bank, h);
      own[h] = stays ? own[h] - result(bank, row.layout.cost(), h) / 2 : ruled_out;
      if (own[h] > own[leader]) leader = h;
    }
    chunk_best[bank * chunks + chunk] = leader;
  }

  KFLEET_FN void find_best(std::size_t bank) const {
    const double* const own = logs + bank * count;
    std::uint32_t leader = 0;
    for (std::uint32_t chunk = 0; chunk < chunks; ++chunk) {
      const std::uint32_t rival = chunk_best[bank * chunks + chunk];
      if (own[rival] > own[leader]) leader = rival;
    }
    best[bank] = leader;
    largest[bank] = own[leader];
  }

  KFLEET_FN void exponentiate(std::size_t bank, std::size_t chunk) const {
    double sum = 0;
    for (std::size_t h = chunk * chunk_size; h < end_of(chunk); ++h) {
      double& own = logs[bank * count + h];
      if (own > ruled_out) own -= largest[bank];
      sum += shares[bank * count + h] = own > ruled_out ? exp(own) : 0;
    }
    chunk_total[bank * chunks + chunk] = sum;
  }

  KFLEET_FN void find_total(std::size_t bank) const {
    double sum = 0;
    for (std::uint32_t chunk = 0; chunk < chunks; ++chunk)
      sum += chunk_total[bank * chunks + chunk];
    total[bank] = sum;
  }

  /// One hypothesis's part of a summed cell; `i` and `j` are the states of a second moment.
  KFLEET_FN double term(std::size_t bank, std::size_t h, int cell, int i, int j) const {
    const std::size_t index = bank * count + h;
    const double share = shares[index];
    if (cell == row.share()) return share;
    if (cell == row.squared_share()) return share * share;
    if (cell == row.failed()) return has_cost(bank, h) ? 0 : 1;
    if (const int column = cell - row.weighed(0); column >= 0) {
      const double weight = BankRow::takes_new_weights(column) ? share : shares_before[index];
      return weight > 0 && is_ok(bank, h) ? weight * result(bank, row.column(column), h) : 0;
    }
    if (share < BankRow::negligible_share) return 0;
    const double* const step = steps + index * row.layout.dof;
    if (cell < row.second_moment(0)) return share * step[cell - row.mean_step(0)];
    const std::size_t place = index * paused_size + triangle_index(i, j);
    const double covariance = paused_f32 == nullptr ? paused_f64[place] : paused_f32[place];
    return share * (covariance + step[i] * step[j]);
  }

  KFLEET_FN void sum_chunk(std::size_t index) const {
    const std::size_t chunk = index % chunks;
    const std::size_t bank = index / chunks / summed_cells();
    const int cell = row.share() + static_cast<int>(index / chunks % summed_cells());
    int i = 0;
    int j = cell - row.second_moment(0);
    while (j > i) j -= ++i;
    double sum = 0;
    for (std::size_t h = chunk * chunk_size; h < end_of(chunk); ++h)
      sum += term(bank, h, cell, i, j);
    running[index] = sum;
  }

  KFLEET_FN double cell_of(std::size_t bank, int cell) const {
    if (cell == BankRow::best_share) return shares[bank * count + best[bank]];
    if (cell < row.map_result(0))
      return result(bank, row.layout.final_estimate(cell - BankRow::best_estimate(0)), best[bank]);
    if (cell < row.share())
      return result(bank, row.layout.run(MapResult{}) + cell - row.map_result(0), 0);
    double* const sums = running + (bank * summed_cells() + cell - row.share()) * chunks;
    for (std::uint32_t chunk = 1; chunk < chunks; ++chunk) sums[chunk] += sums[chunk - 1];
    return sums[chunks - 1];
  }
};

}  // namespace kfleet
