#include "host/studies/sweep/sweep.hpp"

#include <algorithm>
#include <chrono>
#include <numeric>

#include "host/analysis/statistics/outages.hpp"
#include "host/analysis/step/choose_step.hpp"
#include "host/engine/plan/form.hpp"
#include "host/engine/run/lean.hpp"
#include "host/engine/run/threads.hpp"
#include "host/output/results/tables.hpp"
#include "host/studies/sweep/corners.hpp"

namespace kfleet {

struct Sweep::Ready {
  std::once_flag once;
  std::optional<Plan> own_plan;
  std::optional<Launcher> launcher;
  std::optional<PointSetups> setups;
  std::optional<RunsTable> table;
  std::optional<Plan> smoother;
  std::optional<Launcher> smoothing_launcher;
};

struct Sweep::Unit {
  const Group* group = nullptr;
  std::shared_ptr<const Ready> shared;
  std::uint64_t first = 0;  ///< Instance, within the group
  PointRows points;
  BatchRequest request;
  std::optional<RunRows> rows;
  std::vector<std::uint32_t> followed;  ///< The first instance of each point that is
  Numbers smoothed;
  Numbers drifts;  ///< For each instance, the mean square over the outages
};

Sweep::Sweep(const Study& study, Warnings& warnings)
    : keys_(study.varied("sweep")),
      middle_(at_the_middle(study, keys_)),
      plan_(make_plan(middle_, warnings)),
      depth_samples_(study.integer("analysis.samples")),
      followed_runs_(std::min<std::int64_t>(plan_.runs, study.integer("analysis.runs"))) {
  study.note_reads_of(middle_);
  find_shaping_keys(study);
  warn_of_idle_variations(study, keys_, warnings);
  const std::string kind = study.text("sweep.design");
  if (kind == "grid") {
    design_ = Design::grid(keys_, shaping_);
  } else {
    const auto make = kind == "latin" ? Design::latin : Design::crossed;
    design_ = make(keys_, study.integer("sweep.samples"), plan_.seed);
  }
  form_groups(kind == "grid");
  mark_depth(plan_);
  if (may_thin(plan_)) choose_step(plan_, corner_plans(middle_, keys_));
}

/// A few points each get what a plain run gets. Many share that, down to what costs little.
void Sweep::mark_depth(Plan& plan) const {
  constexpr double few_points = 16;
  constexpr std::uint64_t enough_samples = 4096;
  const double share = std::min(1.0, few_points / static_cast<double>(design_->points()));
  const auto cheap =
      std::min<std::uint64_t>({depth_samples_, enough_samples * (plan.replays ? plan.runs : 1),
                               plan.runs * plan.timeline.scores.size() / 8});
  const std::uint64_t shared =
      share == 1 ? depth_samples_
                 : static_cast<std::uint64_t>(share * static_cast<double>(depth_samples_));
  sample_in_depth(plan, depth_samples_ == 0 ? 0 : std::max({shared, cheap, std::uint64_t{1}}));
}

/// Also tries each key's ends, so that a bad one is refused before the work.
void Sweep::find_shaping_keys(const Study& study) {
  std::set<std::string> timeline_keys = plan_.timeline_keys;

  for (const Varied& key : keys_) {
    for (const double setting : key.is_number ? Numbers{key.at(0), key.at(1)} : key.listed) {
      Study tried = middle_.unread();
      tried.set(key, setting);
      if (key.is_number && !timeline_keys.contains(key.key.name)) {
        setup_for(tried, plan_);
      } else {
        Warnings unheard;
        timeline_keys.merge(make_plan(tried, unheard).timeline_keys);
      }
      study.note_reads_of(tried);
    }
  }
  for (const Varied& key : keys_)
    shaping_.push_back(!key.is_number || timeline_keys.contains(key.key.name));
}

void Sweep::form_groups(bool is_grid) {
  const auto comes_first = [&](std::uint64_t a, std::uint64_t b) {
    for (std::size_t k = 0; k < keys_.size(); ++k) {
      if (shaping_[k] && design_->setting(a, k) != design_->setting(b, k))
        return design_->setting(a, k) < design_->setting(b, k);
    }
    return false;
  };
  if (std::find(shaping_.begin(), shaping_.end(), true) == shaping_.end()) {
    groups_ = {{0, design_->points()}};
    return;
  }
  if (!is_grid) {
    order_.resize(design_->points());
    std::iota(order_.begin(), order_.end(), 0);
    std::stable_sort(order_.begin(), order_.end(), comes_first);
  }
  for (std::uint64_t place = 0; place < design_->points(); ++place) {
    if (place == 0 || comes_first(point_at(place - 1), point_at(place)) ||
        comes_first(point_at(place), point_at(place - 1))) {
      groups_.push_back({place, 0});
    }
    ++groups_.back().points;
  }
}

std::uint64_t Sweep::cut_for(const Backend& backend) {
  backend_ = with_lean_kernel(backend, plan_, instances(), false);
  // A library that loads while a kernel is first launched can deadlock with CUDA's own loading.
  for (const Varied& key : keys_) {
    for (std::size_t i = 0;
         i < key.listed.size() && key.name == "filter.kind" && backend.is_device(); ++i) {
      Study study = middle_.unnoted();
      study.set(key, key.listed[i]);
      Warnings unheard;
      Plan plan = make_plan(study, unheard);
      take_step_of(plan_, plan);
      with_kernels(backend, plan, plan_.precision);
    }
  }
  unit_size_ = unit_size(plan_, backend, instances());
  if (is_over_time() || !plan_.timeline.outages.empty()) unit_size_ = pausable(plan_, unit_size_);
  // A rigid fit takes the whole trajectory, which a launch keeps of its first instance alone.
  if (plan_.world.unaligned_truth != nullptr) unit_size_ = 1;
  std::uint64_t units = 0;
  for (Group& group : groups_) {
    group.first_unit = units;
    units += (group.points * plan_.runs + unit_size_ - 1) / unit_size_;
  }
  return units;
}

std::shared_ptr<const Sweep::Ready> Sweep::ready(const Group& group) const {
  std::shared_ptr<Ready> found;
  {
    const std::scoped_lock lock(mutex_);
    std::erase_if(ready_, [&](const auto& other) {
      return other.first < group.first_place && other.second.use_count() == 1;
    });
    found = ready_.try_emplace(group.first_place, std::make_shared<Ready>()).first->second;
  }
  std::call_once(found->once, [&] {
    Study study = middle_;
    bool is_the_middle = true;
    for (std::size_t k = 0; k < keys_.size(); ++k) {
      const double setting = design_->setting(point_at(group.first_place), k);
      if (!shaping_[k] || setting == keys_[k].at(0.5)) continue;
      study.set(keys_[k], setting);
      is_the_middle = false;
    }
    Warnings unheard;
    if (!is_the_middle) {
      mark_depth(found->own_plan.emplace(make_plan(study, unheard)));
      take_step_of(plan_, *found->own_plan);
    }
    const Plan& plan = is_the_middle ? plan_ : *found->own_plan;
    found->launcher.emplace(plan, backend_, plan_.precision);
    found->setups.emplace(study, plan, keys_, shaping_);
    found->table.emplace(plan);
    if (plan.smooths)
      found->smoothing_launcher.emplace(found->smoother.emplace(smoother_of(plan)), backend_,
                                        plan_.precision);
  });
  return found;
}

UnitLoad Sweep::load() const {
  const Layout& layout = plan_.layout();
  const std::uint64_t size = std::min<std::uint64_t>(unit_size_, abreast());
  const std::size_t numbers = size * (is_over_time() ? stretches + 4 : 2) * layout.run_columns() +
                              (groups_.size() > 1 ? 2 * plan_.timeline.values.size() : 0);
  return {&plan_, size, static_cast<double>(sizeof(double) * numbers)};
}

void Sweep::set_up(std::uint64_t number, Unit& unit) const {
  const Group& group = *std::prev(std::upper_bound(
      groups_.begin(), groups_.end(), number,
      [](std::uint64_t wanted, const Group& other) { return wanted < other.first_unit; }));
  unit.group = &group;
  unit.shared = ready(group);
  const Plan& plan = unit.shared->launcher->plan();
  const std::uint64_t runs = plan_.runs;
  unit.first = (number - group.first_unit) * unit_size_;
  const std::uint64_t end = std::min(unit.first + unit_size_, group.points * runs);

  Numbers settings;
  for (std::uint64_t instance = unit.first - unit.first % runs; instance < end; instance += runs)
    design_->append_settings(point_at(group.first_place + instance / runs), settings);
  unit.points = unit.shared->setups->rows(settings);
  unit.points.runs_per_point = plan_.runs;
  unit.points.skipped = unit.first % runs;
  unit.request = {.first_run = plan_.first_run,
                  .runs = static_cast<std::uint32_t>(end - unit.first),
                  .traced = plan.world.unaligned_truth != nullptr && unit_size_ == 1,
                  .sums_steps = false,
                  .points = &unit.points};
  unit.rows.emplace(plan, unit.request.runs, is_over_time());
}

/// The points whose first run is among the unit's. Following costs as much as a few runs, so a
/// large sweep leaves out the points that it knows not to be consistent anyway.
Followed Sweep::followed_in(Unit& unit) const {
  constexpr std::uint64_t most_followed_points = 256;
  const Launcher& launcher = *unit.shared->launcher;
  const PointRows& points = unit.points;
  const std::uint32_t runs = plan_.runs;
  const std::uint32_t instances = followed_runs_ == 0 ? 0 : unit.request.runs;
  const std::size_t size = launcher.plan().layout().parameters();
  Followed followed{&launcher, {{}, points.switches, followed_runs_}, plan_.first_run};
  PointTally tally(launcher.plan(), is_over_time());
  for (std::uint32_t first = (runs - points.skipped) % runs; first < instances; first += runs) {
    if (design_->points() > most_followed_points && first + runs <= instances) {
      tally.clear();
      for (std::uint32_t run = 0; run < runs; ++run) tally.add(unit.rows->row(first + run));
      if (!tally.has_right_mean()) continue;
    }
    const double* const row = &points.parameters[(points.skipped + first) / runs * size];
    followed.points.parameters.insert(followed.points.parameters.end(), row, row + size);
    unit.followed.push_back(first);
  }
  return followed;
}

Piece Sweep::piece_of(Unit& unit, const Batch& batch) const {
  TableText text;
  for (std::uint32_t i = 0; i < batch.runs; ++i) {
    const std::uint64_t instance = unit.first + i;
    unit.shared->table->add(batch, i, plan_.first_run + instance % plan_.runs, text);
    text.cell(std::to_string(point_at(unit.group->first_place + instance / plan_.runs)));
    text.end_row();
  }
  const Plan& plan = unit.shared->launcher->plan();
  double collapsed = 0;
  Numbers wrong;
  for (std::uint32_t i = 0; i < batch.runs; ++i) {
    if (plan.particles > 0 && batch.at(plan.layout().run(ParticleResult::collapses), i) > 0)
      ++collapsed;
    if (plan.description.maps() && plan.world.has_identities)
      wrong.push_back(batch.at(plan.layout().run(MapResult::wrong_matches), i));
  }
  return {{unit.rows->take(),
           {1.0 * plan.timeline.steps * batch.runs, collapsed},
           wrong,
           std::move(unit.smoothed),
           std::move(unit.drifts)},
          {text.text()}};
}

void Sweep::smooth(std::vector<Unit>& units, const Resources& resources) {
  std::vector<PointRows> points;
  points.reserve(units.size());
  std::vector<Order> orders;
  for (const Unit& unit : units) {
    points.emplace_back(unit.points).parameters =
        rows_for(unit.shared->smoother->layout(), unit.shared->launcher->plan().layout(),
                 unit.points.parameters);
    orders.push_back({&*unit.shared->smoothing_launcher, unit.request});
    orders.back().request.points = &points.back();
  }
  const std::vector<Batch> batches = run_together(orders, resources);
  for (std::size_t i = 0; i < units.size(); ++i) {
    RunRows rows(*units[i].shared->smoother, batches[i].runs, false);
    rows.add_whole(batches[i], points[i]);
    units[i].smoothed = rows.take();
  }
}

/// The same runs again, with a stop at the end of each outage.
void Sweep::follow_outages(std::vector<Unit>& units, const Resources& resources) {
  std::vector<Order> orders;
  for (Unit& unit : units) {
    const Plan& plan = unit.shared->launcher->plan();
    const std::vector<Outage>& outages = plan.timeline.outages;
    unit.drifts.assign(unit.request.runs, outages.empty() ? NAN : 0);
    std::set<std::size_t> unique;
    for (const Outage& outage : outages)
      unique.insert(plan.timeline.scores[outage.score].event + 1);
    const std::vector<std::size_t> ends(unique.begin(), unique.end());
    const auto take = [&unit, &plan, &outages, ends](std::size_t stage, const Batch& batch) {
      for (const Outage& outage : outages) {
        if (plan.timeline.scores[outage.score].event + 1 != ends[stage]) continue;
        for (std::uint32_t i = 0; i < batch.runs; ++i) {
          const std::size_t point = (unit.points.skipped + i) / unit.points.runs_per_point;
          unit.drifts[i] +=
              squared_drift(plan, outage, batch.final_estimate(plan.layout(), i),
                            &unit.points.parameters[point * plan.layout().parameters()]) /
              static_cast<double>(outages.size());
        }
      }
    };
    if (!ends.empty()) orders.push_back({&*unit.shared->launcher, unit.request, ends, take});
  }
  run_together(orders, resources);
}

double Sweep::seconds_a_step(std::uint64_t place, const Resources& resources) const {
  constexpr std::size_t timed_events = 4000;
  constexpr int laps = 3;
  const auto shared =
      ready(*std::prev(std::ranges::upper_bound(groups_, place, {}, &Group::first_place)));
  const Plan& plan = shared->launcher->plan();
  Numbers settings;
  design_->append_settings(point_at(place), settings);
  PointRows point = shared->setups->rows(settings);
  point.runs_per_point =
      backend_.is_device() ? std::min(plan.runs, 1U << 16U) : unit_size(plan, backend_, 1);
  const std::size_t events = std::min(timed_events, plan.timeline.events.size());
  double least = HUGE_VAL;
  for (int lap = 0; lap < laps; ++lap) {
    const auto start = std::chrono::steady_clock::now();
    shared->launcher->run(
        {.runs = point.runs_per_point, .events = events, .sums_steps = false, .points = &point},
        {1, resources.progress});
    least = std::min(
        least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return least / point.runs_per_point / std::max(1U, plan.timeline.events[events - 1].step);
}

std::vector<Piece> Sweep::compute(Units numbers, const Resources& resources) const {
  const std::size_t count = numbers.size();
  std::vector<Unit> units(count);
  std::vector<Order> orders(count);
  in_parallel(count, resources.threads, [&](std::size_t i) {
    set_up(numbers[i], units[i]);
    orders[i] = units[i].rows->order_for(*units[i].shared->launcher, units[i].request);
  });
  const std::vector<Batch> batches = run_together(orders, resources);

  std::vector<Followed> followed(count);
  in_parallel(count, resources.threads, [&](std::size_t i) {
    units[i].rows->add_whole(batches[i], units[i].points);
    followed[i] = followed_in(units[i]);
  });
  const auto whiteness = whiteness_of(followed, resources);
  auto of_point = whiteness.begin();
  for (Unit& unit : units) {
    for (const std::uint32_t first : unit.followed) unit.rows->add_whiteness(first, *of_point++);
  }
  if (plan_.smooths) smooth(units, resources);
  if (!plan_.timeline.outages.empty()) follow_outages(units, resources);

  std::vector<Piece> pieces(count);
  in_parallel(count, resources.threads,
              [&](std::size_t i) { pieces[i] = piece_of(units[i], batches[i]); });
  return pieces;
}

}  // namespace kfleet
