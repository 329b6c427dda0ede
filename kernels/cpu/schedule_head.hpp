#pragma once

// One covariance for all. A covariance depends on its run only through the Jacobians, and through
// which readings are used. So one pack goes ahead and writes a gain schedule: for each predict,
// update and epoch the Jacobian, the covariance before it, and what the estimate needs, such as the
// gain. It stops where its own lanes differ, which in a model that is not linear is at once.
//
// The other packs read the gain schedule in place of the algebra. Each compares its own Jacobians
// with the gain schedule's, bit for bit. Where one differs or a reading is gated, it takes up the
// covariance as it was then, and goes on alone. So no model has to be trusted to be linear.

#include "kernels/cpu/pack_math.hpp"
#include "kernels/math/dense_rows.hpp"
#include "kernels/run/launch.hpp"

namespace kfleet {

/// A pack's place on a gain schedule. Steps grow from its start, and their covariances from its
/// end.
template <class R, int States>
class ScheduleHead {
  using T = Pack<R>;
  static constexpr int cells = triangle_size(States);

 public:
  void start_reading(const GainSchedule<R>& gain_schedule) {
    start(gain_schedule, gain_schedule.steps > 0 ? Mode::reading : Mode::alone);
    steps_ = gain_schedule.steps;
  }

  void start_writing(GainSchedule<R>& gain_schedule) {
    start(gain_schedule, Mode::writing);
    steps_ = SIZE_MAX;
    written_ = &gain_schedule.steps;
  }

  bool writes() const { return mode_ == Mode::writing; }

  /// Begins a step with this Jacobian, and says whether the gain schedule has it. If not, `p` is
  /// the covariance before it. Up to `Count` numbers are to be put() or taken.
  template <int Count, class Rows>
  bool has_step(T* p, const Rows& rows) {
    if (mode_ == Mode::alone) return false;
    if (writes()) [[unlikely]] {
      if (!save(p, Count + for_each_partial(rows, [](int /*i*/, T /*partial*/) {}))) return false;
      for_each_partial(rows, [&](int i, T partial) { at_[i] = partial[0]; });
    }
    if (step_++ == steps_ || !passes(rows)) [[unlikely]] {
      leave(p);
      return false;
    }
    return mode_ == Mode::reading;
  }

  T take() { return *at_++; }
  void put(T number) { *at_++ = number[0]; }

  /// The covariance before the step that was begun.
  [[gnu::noinline]] void recall(T* p) const {
    for (int i = 0; i < cells; ++i) p[i] = (end_ - step_ * cells)[i];
  }

  /// Takes that step, and all later ones, without the gain schedule.
  void leave(T* p) {
    if (mode_ == Mode::reading) recall(p);
    mode_ = Mode::alone;
  }

 private:
  enum class Mode { alone, reading, writing };

  void start(const GainSchedule<R>& gain_schedule, Mode mode) {
    mode_ = mode;
    at_ = gain_schedule.numbers;
    end_ = gain_schedule.numbers + gain_schedule.size;
  }

  /// Returns how many there are.
  template <class Rows, class Body>
  static int for_each_partial([[maybe_unused]] const Rows& rows,
                              [[maybe_unused]] const Body& body) {
    int count = 0;
    for_each_row(rows, [&](int /*m*/, [[maybe_unused]] const auto& row) {
      using Row = std::remove_cvref_t<decltype(row)>;
      if constexpr (Differentiated<Row>) {
        constexpr int partials = count_slots(slots_of<Row>);
        KFLEET_UNROLL
        for (int i = 0; i < partials; ++i) body(count++, row.partials[i]);
      }
    });
    return count;
  }

  /// The numbers that a Jacobian depends on stand for it.
  template <int Count, class Body>
  static int for_each_partial(const Array<T, Count>& coefficients, const Body& body) {
    for (int i = 0; i < Count; ++i) body(i, coefficients[i]);
    return Count;
  }

  /// Moves past the gain schedule's Jacobian, and says whether every lane has the same.
  template <class Rows>
  bool passes(const Rows& rows) {
    using Integers = typename PackBits<R>::Words;
    Integers different{};
    at_ += for_each_partial(rows, [&](int i, T partial) {
      different |= Integers(partial.data()) ^ Integers(T(at_[i]).data());
    });
    return !xsimd::any(xsimd::batch<typename PackBits<R>::Word>::load_unaligned(
                           reinterpret_cast<const typename PackBits<R>::Word*>(&different)) != 0);
  }

  /// False if the gain schedule is full.
  [[gnu::noinline]] bool save(const T* p, std::size_t numbers) {
    if (static_cast<std::size_t>(end_ - at_) < numbers + (step_ + 1) * cells) {
      mode_ = Mode::alone;
      return false;
    }
    for (int i = 0; i < cells; ++i) (end_ - (step_ + 1) * cells)[i] = p[i][0];
    *written_ = step_;
    return true;
  }

  Mode mode_ = Mode::alone;
  R* at_ = nullptr;
  R* end_ = nullptr;
  std::size_t step_ = 0;  ///< How many were begun
  std::size_t steps_ = 0;
  std::size_t* written_ = nullptr;
};

}  // namespace kfleet
