#include "host/engine/run/tapes.hpp"

namespace kfleet {

template <class Real>
void Tapes<Real>::Kept::write(const Launch<Real>& launch, const Layout& layout,
                              const Entries<Real>& kernel) {
  constexpr std::size_t most_bytes = std::size_t{64} << 20U;  // Pages count only once written.
  constexpr std::uint32_t widest_pack = 16;
  tape.size = most_bytes / sizeof(Real);
  numbers = std::make_unique_for_overwrite<Real[]>(tape.size);
  tape.numbers = numbers.get();
  std::vector<double> unused(std::size_t{widest_pack} * layout.run_columns());
  kernel.write_tape({.timeline = launch.timeline,
                     .switches = switches,
                     .seed = launch.seed,
                     .instances = widest_pack,
                     .runs_per_point = widest_pack,
                     .parameters = parameters.data(),
                     .runs = unused.data()},
                    tape);
  is_written = true;
}

template <class Real>
typename Tapes<Real>::Tape Tapes<Real>::of(const Launch<Real>& launch, const Layout& layout,
                                           const Entries<Real>& kernel) {
  constexpr std::size_t most_kept = 4;
  const bool goes_its_own_way = launch.paused.numbers != nullptr ||
                                launch.readings.numbers != nullptr || launch.switches.match_nearest;
  if (kernel.write_tape == nullptr || goes_its_own_way ||
      launch.instances < launch.record.instances + chunk_instances)
    return nullptr;

  const Real* const row = launch.parameters + launch.point_of(0) * layout.parameters();
  std::vector<Real> parameters(row, row + layout.parameters());
  std::unique_lock lock(mutex_);
  for (const auto& kept : kept_) {
    if (kept->parameters == parameters && kept->switches == launch.switches)
      return kept->is_written ? Tape(kept, &kept->tape) : nullptr;
  }
  if (kept_.size() == most_kept) kept_.pop_front();
  const std::shared_ptr<Kept> made = kept_.emplace_back(std::make_shared<Kept>());
  made->parameters = std::move(parameters);
  made->switches = launch.switches;
  lock.unlock();
  made->write(launch, layout, kernel);
  return {made, &made->tape};
}

template class Tapes<double>;
template class Tapes<float>;

}  // namespace kfleet
