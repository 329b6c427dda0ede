#include "host/engine/run/schedule.hpp"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <thread>

#include "host/support/machine.hpp"
#include "host/support/parallel.hpp"

namespace kfleet {
namespace {

/// Lets threads pass in the order of their numbers.
class Turnstile {
 public:
  void wait_for(std::uint64_t number) {
    std::unique_lock lock(mutex_);
    passed_.wait(lock, [&] { return next_ >= number; });
  }
  /// Lets the one after it pass. It may be told that more than once.
  void leave(std::uint64_t number) {
    wait_for(number);
    {
      const std::scoped_lock lock(mutex_);
      next_ = std::max<std::uint64_t>(next_, number + 1);
    }
    passed_.notify_all();
  }
  std::uint64_t next() const { return next_; }

 private:
  std::mutex mutex_;
  std::condition_variable passed_;
  std::atomic<std::uint64_t> next_ = 0;
};

/// The turns of one rank. They are dealt out like cards, and each ends at a multiple of their size.
class Turns {
 public:
  Turns(const Work& work, const Execution& execution, std::uint64_t first_unit)
      : work_(work),
        execution_(execution),
        ranks_(execution.ranks == nullptr ? 1 : execution.ranks->count()),
        rank_(execution.ranks == nullptr ? 0 : execution.ranks->rank()),
        first_unit_(first_unit),
        size_(agreed_size()),
        of_all_ranks_((work.units - 1) / size_ - first_unit / size_ + 1),
        count_((of_all_ranks_ + ranks_ - 1 - rank_) / ranks_),
        devices_(fill_a_device(work.load, execution.backend, size_)
                     ? execution.backend.devices.size()
                     : 0) {}

  void run() {
    if (count_ == 0) return;
    if (size_ > 1) keep_some_freed_memory();
    // Those of a device mostly wait for it, so it has two even on one core.
    const auto devices = static_cast<int>(execution_.backend.devices.size());
    const int threads = execution_.threads;
    const auto workers = static_cast<int>(std::min<std::uint64_t>(
        count_, devices == 0 ? threads : std::clamp(threads, 2 * devices, 4 * devices)));
    const int helpers = devices > 0 ? threads : (threads + workers - 1) / workers;
    if (helpers == 1 && devices == 0) {
#pragma omp parallel num_threads(workers)
      work_with(1);
    } else {
      // OpenMP would give a team inside a team only one thread.
      std::vector<std::jthread> others;
      for (int worker = 1; worker < workers; ++worker)
        others.emplace_back([&] { work_with(helpers); });
      work_with(helpers);
    }
    if (error_) std::rethrow_exception(error_);
  }

 private:
  /// Hears from a turn's launches. Turns that each fill a device have it one after another: side by
  /// side they would all end together, and a study that is stopped would have saved none.
  struct Listener {
    Turns& all;
    std::uint64_t turn;
    double reached = 0;

    Progress progress() {
      const auto goes_on = [](void* self, std::uint32_t /*instances*/) {
        return static_cast<Listener*>(self)->may_go_on();
      };
      const auto advance = [](void* self, double share) {
        static_cast<Listener*>(self)->reach(share);
      };
      return {goes_on, this, advance};
    }

    bool may_go_on() {
      if (!all.devices_.empty()) device().wait_for(turn / all.devices_.size());
      const auto& stops = all.execution_.should_stop;
      return !stops || !stops();
    }
    void leave_device() {
      if (!all.devices_.empty()) device().leave(turn / all.devices_.size());
    }
    Turnstile& device() const { return all.devices_[turn % all.devices_.size()]; }

    void reach(double share) {
      if (share >= 1) return leave_device();
      const Execution& execution = all.execution_;
      if (!execution.on_progress || !execution.on_the_way || all.taking_.next() != turn ||
          share <= reached)
        return;
      const Units units = all.units_of(turn * all.ranks_ + all.rank_);
      reached = share;
      execution.on_the_way(
          (static_cast<double>(units.first) + share * static_cast<double>(units.size())) /
          static_cast<double>(all.work_.units));
    }
  };

  std::uint64_t agreed_size() const {
    const std::uint64_t own = (work_.units - first_unit_ + ranks_ - 1) / ranks_;
    Numbers size = {static_cast<double>(
        units_in_a_turn(work_.load, execution_.backend, execution_.threads, own))};
    execution_.share(size);
    return static_cast<std::uint64_t>(size[0]);
  }

  /// `turn` counts those of all ranks.
  Units units_of(std::uint64_t turn) const {
    const std::uint64_t first = (first_unit_ / size_ + turn) * size_;
    return {std::max(first, first_unit_), std::min(first + size_, work_.units)};
  }

  void work_with(int threads) {
    while (!has_failed_) {
      const std::uint64_t turn = started_++;
      if (turn >= count_) return;
      Listener listener{*this, turn};
      ChunkResult chunk;
      const std::exception_ptr error = error_of([&] {
        const SharedWork shared;
        chunk = work_.compute(units_of(turn * ranks_ + rank_),
                              {.threads = threads, .progress = listener.progress(), .turn = turn});
      });
      listener.leave_device();
      taking_.wait_for(turn);
      if (!has_failed_) fail(error ? error : error_of([&] { hand_in(turn, chunk); }));
      taking_.leave(turn);
      if (has_failed_) return;
      const SharedWork shared;
      for (const auto& chore : chunk.chores) fail(error_of([&] { chore.get(); }));
      chunk = {};
    }
  }

  /// The first rank takes its own turn, and then those that the others computed beside it.
  void hand_in(std::uint64_t turn, ChunkResult& own) const {
    if (rank_ > 0) return execution_.ranks->send(0, own.bytes());
    for (std::uint64_t rank = 0; rank < ranks_ && turn * ranks_ + rank < of_all_ranks_; ++rank) {
      if (rank == 0) {
        work_.take(own);
      } else {
        ChunkResult other = ChunkResult::in(execution_.ranks->receive(static_cast<int>(rank)));
        work_.take(other);
        own.chores.insert(own.chores.end(), other.chores.begin(), other.chores.end());
      }
      if (execution_.on_progress)
        execution_.on_progress(units_of(turn * ranks_ + rank).end, work_.units);
    }
  }

  static std::exception_ptr error_of(const std::function<void()>& task) {
    try {
      task();
      return nullptr;
    } catch (...) {
      return std::current_exception();
    }
  }

  void fail(const std::exception_ptr& error) {
    if (error && !has_failed_.exchange(true)) error_ = error;
  }

  const Work& work_;
  const Execution& execution_;
  std::uint64_t ranks_;
  std::uint64_t rank_;
  std::uint64_t first_unit_;
  std::uint64_t size_;
  std::uint64_t of_all_ranks_;
  std::uint64_t count_;
  std::vector<Turnstile> devices_;  ///< Empty where turns may share one
  Turnstile taking_;
  std::atomic<std::uint64_t> started_ = 0;
  std::atomic<bool> has_failed_ = false;
  std::exception_ptr error_;
};

}  // namespace

Resources Execution::resources() const {
  const auto goes_on = [](void* self, std::uint32_t /*instances*/) {
    const auto& stops = static_cast<const Execution*>(self)->should_stop;
    return !stops || !stops();
  };
  return {threads, {goes_on, const_cast<Execution*>(this)}};
}

void Execution::share(Numbers& numbers) const {
  if (ranks != nullptr)
    numbers = ChunkResult::in(ranks->broadcast(ChunkResult{{numbers}}.bytes())).next();
}

void run_in_order(const Work& work, const Execution& execution, std::uint64_t first_unit) {
  if (first_unit < work.units) Turns(work, execution, first_unit).run();
}

void run_each(std::uint64_t units, const Execution& execution,
              const std::function<void(std::uint64_t unit, const Resources&)>& compute) {
  const auto without_piece = [&](Units one, const Resources& resources) {
    compute(one.first, resources);
    return ChunkResult();
  };
  run_in_order({units, without_piece, [](ChunkResult& /*chunk*/) {}},
               {execution.backend, execution.threads, execution.should_stop});
}

}  // namespace kfleet
