#include "host/studies/sweep/sweep.hpp"

#include <algorithm>
#include <chrono>
#include <numeric>

#include "host/analysis/step/choose_step.hpp"
#include "host/engine/plan/filter_type.hpp"
#include "host/engine/run/lean.hpp"
#include "host/studies/sweep/corners.hpp"

namespace kfleet {

Sweep::Sweep(const Study& study, Warnings& warnings)
    : keys_(study.varied(keys::sweep)),
      middle_(at_the_middle(study, keys_)),
      log_(log_for_variants(middle_, keys_, warnings)),
      plan_(plan_for_all_corners(middle_, keys_, warnings, log_.get())),
      block_samples_(study[keys::analysis.samples]),
      followed_runs_(std::min<std::int64_t>(plan_.runs, study[keys::analysis.runs])) {
  study.note_uses_of(middle_);
  find_shaping_keys(study);
  warn_of_idle_variations(study, keys_, warnings);
  const SweepDesign kind = study[keys::sweep.design];
  if (kind == SweepDesign::grid) {
    design_ = Design::grid(keys_, shaping_);
  } else {
    const auto make = kind == SweepDesign::latin ? Design::latin : Design::crossed;
    design_ = make(keys_, study[keys::sweep.samples], plan_.seed);
  }
  form_groups(kind == SweepDesign::grid);
  mark_samples(plan_);
  if (may_thin(plan_)) choose_step(plan_, corner_plans(middle_, keys_, log_.get()));
  if (groups_.size() == 1) log_.reset();
}

/// A few points each get what a plain run gets. Many share that, down to what costs little.
void Sweep::mark_samples(Plan& plan) const {
  constexpr double few_points = 16;
  constexpr std::uint64_t enough_samples = 4096;
  const double share = std::min(1.0, few_points / static_cast<double>(design_->points()));
  const auto cheap =
      std::min<std::uint64_t>({block_samples_, enough_samples * (plan.replays ? plan.runs : 1),
                               plan.runs * plan.timeline.epochs.size() / 8});
  const std::uint64_t shared =
      share == 1 ? block_samples_
                 : static_cast<std::uint64_t>(share * static_cast<double>(block_samples_));
  sample_per_block(plan, block_samples_ == 0 ? 0 : std::max({shared, cheap, std::uint64_t{1}}));
}

/// Also tries each key's ends, so that a bad one is refused before the work.
void Sweep::find_shaping_keys(const Study& study) {
  std::set<AnyKey> timeline_keys = plan_.timeline_keys;

  for (const Varied& key : keys_) {
    for (const double setting : key.is_number ? Numbers{key.at(0), key.at(1)} : key.listed) {
      Study tried = middle_.fresh_copy();
      tried.set(key, setting);
      if (key.is_number && !timeline_keys.contains(key.id)) {
        setup_for(tried, plan_);
      } else {
        Warnings unheard;
        timeline_keys.merge(make_plan(tried, unheard, log_.get()).timeline_keys);
      }
      study.note_uses_of(tried);
    }
  }
  for (const Varied& key : keys_)
    shaping_.push_back(!key.is_number || timeline_keys.contains(key.id));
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
         i < key.listed.size() && key.id == keys::filter.kind && backend.is_device(); ++i) {
      Study study = middle_.copy();
      study.set(key, key.listed[i]);
      Warnings unheard;
      Plan plan = make_plan(study, unheard, log_.get());
      take_step_of(plan_, plan);
      with_kernels(backend, plan, plan_.precision);
    }
  }
  unit_size_ = unit_size(plan_, backend, instances());
  const bool has_stages = !MetricsLayout::stages_for(plan_, plan_.runs).ends.empty();
  if (has_stages || !plan_.timeline.outages.empty()) unit_size_ = pausable(plan_, unit_size_);
  // A rigid fit takes the whole trajectory, which a launch keeps of its first instance alone.
  if (plan_.scenario.unaligned_truth != nullptr) unit_size_ = 1;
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
      mark_samples(found->own_plan.emplace(make_plan(study, unheard, log_.get())));
      take_step_of(plan_, *found->own_plan);
    }
    const Plan& plan = is_the_middle ? plan_ : *found->own_plan;
    found->launcher.emplace(plan, backend_, plan_.precision);
    found->setups.emplace(study, plan, keys_, shaping_);
    found->layout.emplace(
        MetricsLayout::of_points(plan, plan_.runs, MetricsLayout::stages_for(plan, plan_.runs)));
    if (!plan.smooths) return;
    const Plan& smoother = found->smoother.emplace(smoother_of(plan));
    found->smoothing_launcher.emplace(smoother, backend_, plan_.precision);
    found->smoothed_layout.emplace(MetricsLayout::of_points(smoother, plan_.runs, {}));
  });
  return found;
}

UnitLoad Sweep::load() const {
  constexpr double row_bytes = 400;
  const Layout& layout = plan_.layout();
  const std::uint64_t size = std::min<std::uint64_t>(unit_size_, abreast());
  const double points = std::ceil(static_cast<double>(size) / plan_.runs);
  double numbers = 0;
  // A CPU keeps no more of a unit than its rows.
  if (backend_.is_device()) {
    numbers = points * (2 * layout.parameters() + 4 * layout.run_columns()) +
              static_cast<double>(groups_.size() > 1 ? 2 * plan_.timeline.values.size() : 0) +
              static_cast<double>(size * plan_.timeline.outages.size()) * layout.run_columns();
  }
  return {&plan_, size, sizeof(double) * numbers + row_bytes * static_cast<double>(size)};
}

const Sweep::Group& Sweep::group_at(std::uint64_t place) const {
  return *std::prev(std::ranges::upper_bound(groups_, place, {}, &Group::first_place));
}

std::uint64_t Sweep::unit_with(std::uint64_t place, std::uint64_t run) const {
  const Group& group = group_at(place);
  const std::uint64_t instance = (place - group.first_place) * plan_.runs + run;
  const bool is_past_all = place == design_->points();
  return group.first_unit + (instance + (is_past_all ? unit_size_ - 1 : 0)) / unit_size_;
}

Sweep::Unit Sweep::unit_of(const Group& group, std::uint64_t first, std::uint64_t end) const {
  const std::uint64_t runs = plan_.runs;
  Unit unit{ready(group), group.first_place + first / runs};
  Numbers settings;
  for (std::uint64_t instance = first - first % runs; instance < end; instance += runs)
    design_->append_settings(point_at(group.first_place + instance / runs), settings);
  unit.points = unit.shared->setups->rows(settings);
  unit.points.runs_per_point = plan_.runs;
  unit.points.skipped = first % runs;
  unit.instances = static_cast<std::uint32_t>(end - first);
  return unit;
}

Sweep::Unit Sweep::unit(std::uint64_t number) const {
  const Group& group =
      *std::prev(std::ranges::upper_bound(groups_, number, {}, &Group::first_unit));
  const std::uint64_t first = (number - group.first_unit) * unit_size_;
  return unit_of(group, first, std::min(first + unit_size_, group.points * plan_.runs));
}

Sweep::Unit Sweep::whole_point(std::uint64_t place) const {
  const Group& group = group_at(place);
  const std::uint64_t first = (place - group.first_place) * plan_.runs;
  return unit_of(group, first, first + plan_.runs);
}

double Sweep::seconds_a_step(std::uint64_t place, const Resources& resources) const {
  constexpr std::size_t timed_events = 4000;
  constexpr int laps = 3;
  Unit unit = whole_point(place);
  const auto& shared = unit.shared;
  const Plan& plan = shared->launcher->plan();
  PointRows& point = unit.points;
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

}  // namespace kfleet
