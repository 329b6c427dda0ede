#include "host/engine/run/gain_schedules.hpp"

#include <algorithm>

namespace kfleet {

template <class Real>
void GainSchedules<Real>::Kept::write(const Launch<Real>& launch, const Layout& layout,
                                      const Entries<Real>& kernel) {
  constexpr std::size_t most_bytes = std::size_t{64} << 20U;  // Pages count only once written.
  constexpr std::uint32_t widest_pack = 16;
  gain_schedule.size = most_bytes / sizeof(Real);
  numbers = std::make_unique_for_overwrite<Real[]>(gain_schedule.size);
  gain_schedule.numbers = numbers.get();
  std::vector<double> unused(std::size_t{widest_pack} * layout.run_columns());
  kernel.write_gain_schedule({.timeline = launch.timeline,
                              .switches = switches,
                              .seed = launch.seed,
                              .instances = widest_pack,
                              .runs_per_point = widest_pack,
                              .parameters = parameters.data(),
                              .runs = unused.data()},
                             gain_schedule);
}

template <class Real>
typename GainSchedules<Real>::SharedSchedule GainSchedules<Real>::of(const Launch<Real>& launch,
                                                                     const Layout& layout,
                                                                     const Entries<Real>& kernel) {
  constexpr std::size_t most_kept = 4;
  const bool goes_its_own_way = launch.paused.numbers != nullptr ||
                                launch.readings.numbers != nullptr || launch.switches.match_nearest;
  if (kernel.write_gain_schedule == nullptr || goes_its_own_way ||
      launch.instances < launch.record.instances + chunk_instances)
    return nullptr;

  const Real* const row = launch.parameters + launch.point_of(0) * layout.parameters();
  std::vector<Real> parameters(row, row + layout.parameters());
  std::unique_lock lock(mutex_);
  const auto known = std::ranges::find_if(kept_, [&](const auto& kept) {
    return kept->parameters == parameters && kept->switches == launch.switches;
  });
  const std::shared_ptr<Kept> kept = known != kept_.end() ? *known : std::make_shared<Kept>();
  if (known == kept_.end()) {
    kept->parameters = std::move(parameters);
    kept->switches = launch.switches;
    if (kept_.size() == most_kept) kept_.pop_front();
    kept_.push_back(kept);
  }
  lock.unlock();
  std::call_once(kept->written, [&] { kept->write(launch, layout, kernel); });
  return {kept, &kept->gain_schedule};
}

template class GainSchedules<double>;
template class GainSchedules<float>;

}  // namespace kfleet
