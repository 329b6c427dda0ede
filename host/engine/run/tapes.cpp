#include "host/engine/run/tapes.hpp"

#include <algorithm>

namespace kfleet {

template <class Real>
typename Tapes<Real>::Tape Tapes<Real>::of(const Launch<Real>& launch, const Layout& layout,
                                           const Entries<Real>& kernel) {
  constexpr std::size_t most_bytes = std::size_t{64} << 20U;  // Pages count only once written.
  constexpr std::size_t most_kept = 4;
  constexpr std::uint32_t widest_pack = 16;
  const bool goes_its_own_way = launch.paused.numbers != nullptr ||
                                launch.readings.numbers != nullptr || launch.switches.match_nearest;
  if (kernel.write_tape == nullptr || goes_its_own_way || launch.runs_per_point < chunk_instances ||
      launch.record.instances >= launch.instances)
    return nullptr;

  const Real* const row = launch.parameters + launch.point_of(0) * layout.parameters();
  const std::vector<Real> parameters(row, row + layout.parameters());
  const std::scoped_lock lock(mutex_);
  for (const auto& kept : kept_) {
    if (kept->parameters == parameters && kept->switches == launch.switches)
      return {kept, &kept->tape};
  }

  const auto made = std::make_shared<Kept>();
  made->parameters = parameters;
  made->switches = launch.switches;
  made->tape.size = most_bytes / sizeof(Real);
  made->numbers = std::make_unique_for_overwrite<Real[]>(made->tape.size);
  made->tape.numbers = made->numbers.get();
  std::vector<double> unused(std::size_t{widest_pack} * layout.run_columns());
  kernel.write_tape({.timeline = launch.timeline,
                     .switches = launch.switches,
                     .seed = launch.seed,
                     .instances = widest_pack,
                     .runs_per_point = widest_pack,
                     .parameters = row,
                     .runs = unused.data()},
                    made->tape);
  if (kept_.size() == most_kept) kept_.pop_front();
  kept_.push_back(made);
  return {made, &made->tape};
}

template class Tapes<double>;
template class Tapes<float>;

}  // namespace kfleet
