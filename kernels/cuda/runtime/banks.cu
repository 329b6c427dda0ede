// The banks of many runs go from epoch to epoch in the same launches, and never leave the device.

#include "kernels/cuda/runtime/for_each.cuh"
#include "kernels/cuda/runtime/grid.cuh"
#include "kernels/cuda/runtime/timelines.hpp"
#include "kernels/cuda/runtime/weighing.cuh"

namespace kfleet {
namespace {

template <class Real>
class DeviceBanks {
 public:
  static std::size_t bytes_of_all(const ModelKernels<Real>& model, const BankJob<Real>& job) {
    const Launch<Real>& bank = job.bank.launch;
    return TimelineCopy<Real>::bytes_of(job.bank) + 4 * StagingBuffer::alignment +
           sizeof(Real) * (std::size_t{bank.instances} * model.layout.parameters() +
                           trace_size(model.layout, bank.timeline.epoch_count, bank.map));
  }

  static std::size_t bytes_of_each(const ModelKernels<Real>& model, const BankJob<Real>& job) {
    const Launch<Real>& bank = job.bank.launch;
    const std::size_t row = BankRow{model.layout}.size();
    const std::size_t doubles = model.layout.run_columns() + model.layout.dof + 6;
    return bank.instances * (sizeof(double) * doubles + 2 * sizeof(Real) * bank.paused.size) +
           sizeof(double) * (row + 4) * (chunks_of(bank) + 1) +
           Grid<Real>::bytes_for(model, bank, bank.instances);
  }

  /// For so many of the job's runs, from `first` on.
  DeviceBanks(const ModelKernels<Real>& model, DeviceContext& place, const BankJob<Real>& job,
              TimelineCopy<Real> timeline, std::size_t first, std::size_t banks)
      : model_(model),
        place_(place),
        job_(job),
        bank_(job.bank.launch),
        first_(first),
        banks_(banks),
        all_(banks * bank_.instances),
        timeline_(timeline),
        parts_(banks, Part<Real>(model, bank_)) {
    const Layout& layout = model.layout;
    weighing_.row = {layout};
    weighing_.count = bank_.instances;
    weighing_.chunks = chunks_of(bank_);
    weighing_.resample_below = job.resample_below;
    weighing_.seed = bank_.seed;
    weighing_.paused_size = bank_.paused.size;
    timeline_.add_to(inputs_, job.bank);
    inputs_.add_input(parameters_, bank_.parameters,
                      std::size_t{bank_.instances} * layout.parameters());
    inputs_.add_input(weighing_.runs, &job.runs[first], banks);
    traced_.add_output(trace_, first == 0 ? bank_.trace : nullptr,
                       trace_size(layout, bank_.timeline.epoch_count, bank_.map));
    inputs_.allocate(place);
    traced_.allocate(place);
    inputs_.send(place);
    traced_.clear(place);
    allocate();
  }

  /// `goes_on` is as for Grid::run().
  bool run(const std::function<bool(double)>& goes_on) {
    const std::span<const Event> events = job_.bank.events;
    const std::uint32_t epochs = bank_.timeline.epoch_count;
    Grid<Real> grid(model_, place_, parts_);
    std::uint32_t first = 0;
    for (std::uint32_t epoch = 0; epoch < epochs; ++epoch) {
      std::uint32_t end = first;
      while (events[end++].kind != Event::epoch) continue;
      begin(epoch, first, end);
      const auto within = [&](double share) { return goes_on((epoch + share) / epochs); };
      if (!grid.run(events.subspan(first, end - first), bank_.parameters, within)) return false;
      weigh();
      tell(epoch);
      first = end;
    }
    traced_.fetch(place_);
    return true;
  }

 private:
  using Phase = Weighing::Phase;

  static std::uint32_t chunks_of(const Launch<Real>& bank) {
    return (bank.instances + Weighing::chunk_size - 1) / Weighing::chunk_size;
  }

  template <class T>
  T* take(std::size_t count) {
    return reinterpret_cast<T*>(memory_.emplace_back(place_, sizeof(T) * count).data());
  }

  void allocate() {
    Weighing& w = weighing_;
    w.best = take<std::uint32_t>(banks_);
    w.largest = take<double>(banks_);
    w.total = take<double>(banks_);
    w.rows = take<double>(banks_ * w.row.size());
    w.chunk_best = take<std::uint32_t>(banks_ * w.chunks);
    w.chunk_total = take<double>(banks_ * w.chunks);
    w.running = take<double>(banks_ * w.chunks * w.summed_cells());
    w.results = results_ = take<double>(all_ * model_.layout.run_columns());
    w.steps = steps_ = take<double>(all_ * model_.layout.dof);
    w.ancestors = take<std::uint32_t>(all_);
    w.shares = take<double>(all_);
    w.shares_before = take<double>(all_);
    for (int side = 0; side < 2; ++side) {
      origins_[side] = take<std::uint32_t>(all_);
      logs_[side] = take<double>(all_);
      paused_[side] = take<Real>(all_ * bank_.paused.size);
    }
  }

  void for_each(Phase phase, std::size_t count) {
    weighing_.phase = phase;
    for_each_index(place_, count, weighing_);
  }

  /// Resampling copies no filter: each reads its ancestor's row of the stage before.
  void begin(std::uint32_t epoch, std::uint32_t first_event, std::uint32_t end_event) {
    const bool is_last = epoch + 1 == bank_.timeline.epoch_count;
    const std::uint32_t now = epoch % 2;
    Weighing& w = weighing_;
    w.epoch = epoch;
    w.puts_best_first = is_last && model_.layout.landmark_dof > 0;
    w.origins = origins_[now];
    w.earlier_origins = origins_[1 - now];
    w.logs = logs_[now];
    w.earlier_logs = logs_[1 - now];
    if constexpr (is_single<Real>) {
      w.paused_f32 = paused_[now];
    } else {
      w.paused_f64 = paused_[now];
    }
    for_each(Phase::descend, all_);
    clear_bytes(place_, results_, sizeof(double) * all_ * model_.layout.run_columns());

    for (std::size_t b = 0; b < banks_; ++b) {
      const std::size_t first = b * bank_.instances;
      Part<Real>& part = parts_[b];
      Launch<Real>& launch = part.launch;
      launch.timeline = timeline_.view(job_.bank);
      launch.timeline.events += first_event;
      launch.timeline.event_count = end_event - first_event;
      launch.first_run = job_.runs[first_ + b];
      launch.parameters = parameters_;
      launch.runs = results_ + first * model_.layout.run_columns();
      launch.trace = b == 0 && is_last ? trace_ : nullptr;
      launch.paused.numbers = paused_[now] + first * bank_.paused.size;
      launch.resumes = epoch > 0;
      launch.goes_on = !is_last;
      part.resumed = paused_[1 - now] + first * bank_.paused.size;
      part.ancestors = w.ancestors + first;
      part.points = w.origins + first;
    }
  }

  void weigh() {
    const Weighing& w = weighing_;
    for_each(Phase::charge, banks_ * w.chunks);
    for_each(Phase::find_best, banks_);
    for_each(Phase::exponentiate, banks_ * w.chunks);
    for_each(Phase::find_total, banks_);
    for_each(Phase::normalize, all_);
    start_kernel(place_, model_.steps, (all_ + warp_threads - 1) / warp_threads, 0,
                 BankSteps{results_, w.best, steps_, w.count, all_});
    for_each(Phase::sum_chunk, banks_ * w.summed_cells() * w.chunks);
    for_each(Phase::fill_row, banks_ * w.row.size());
  }

  void tell(std::uint32_t epoch) {
    const Weighing& w = weighing_;
    const bool is_last = epoch + 1 == bank_.timeline.epoch_count;
    const std::size_t with_shares = is_last                                 ? banks_
                                    : first_ == 0 && job_.tells_every_share ? 1
                                                                            : 0;
    std::vector<double> rows(banks_ * w.row.size());
    std::vector<double> shares(with_shares * w.count);
    std::vector<std::uint32_t> origins(shares.size());
    fetch_bytes(place_, rows.data(), w.rows, sizeof(double) * rows.size());
    fetch_bytes(place_, shares.data(), w.shares, sizeof(double) * shares.size());
    fetch_bytes(place_, origins.data(), w.origins, sizeof(std::uint32_t) * origins.size());
    for (std::size_t b = 0; b < banks_; ++b) {
      job_.take({first_ + b, epoch, &rows[b * w.row.size()],
                 b < with_shares ? &shares[b * w.count] : nullptr,
                 b < with_shares ? &origins[b * w.count] : nullptr});
    }
  }

  const ModelKernels<Real>& model_;
  DeviceContext& place_;
  const BankJob<Real>& job_;
  const Launch<Real>& bank_;
  std::size_t first_;
  std::size_t banks_;
  std::size_t all_;  // Their hypotheses
  TimelineCopy<Real> timeline_;
  std::vector<Part<Real>> parts_;
  Weighing weighing_{};
  StagingBuffer inputs_;
  StagingBuffer traced_;
  std::vector<DeviceBytes> memory_;
  const Real* parameters_ = nullptr;
  Real* trace_ = nullptr;
  double* results_ = nullptr;
  double* steps_ = nullptr;
  std::uint32_t* origins_[2] = {};  // These three are written in turn.
  double* logs_[2] = {};
  Real* paused_[2] = {};
};

}  // namespace

template <class Real>
bool run_banks(const ModelKernels<Real>& model, const BankJob<Real>& job, DeviceShare device,
               const Progress& progress) {
  DeviceContext place(device);
  const TimelineCopy<Real> timeline = kept_timelines(place, std::span(&job.bank, 1))[0];
  const std::size_t of_all = DeviceBanks<Real>::bytes_of_all(model, job);
  const std::size_t of_each = DeviceBanks<Real>::bytes_of_each(model, job);
  const std::size_t room = place.room();
  if (of_all + of_each > room) return false;
  const std::size_t at_once = std::max<std::size_t>(1, (room - of_all) / 2 / of_each);
  const std::size_t count = job.runs.size();
  for (std::size_t first = 0; first < count; first += at_once) {
    const std::size_t banks = std::min(at_once, count - first);
    place.reserve(of_all + banks * of_each);
    const auto goes_on = [&](double share) {
      return progress.reaches((static_cast<double>(first) + share * static_cast<double>(banks)) /
                              static_cast<double>(count));
    };
    if (!DeviceBanks<Real>(model, place, job, timeline, first, banks).run(goes_on)) break;
  }
  return true;
}

template bool run_banks(const ModelKernels<float>&, const BankJob<float>&, DeviceShare,
                        const Progress&);
template bool run_banks(const ModelKernels<double>&, const BankJob<double>&, DeviceShare,
                        const Progress&);

}  // namespace kfleet
