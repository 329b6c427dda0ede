#pragma once

// A scalar with one instance in each SIMD lane, for the widest instruction set that the translation
// unit is compiled for.

#include <type_traits>

// GCC 12 warns of the undefined register that its own AVX-512 intrinsics start from.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <xsimd/xsimd.hpp>
#pragma GCC diagnostic pop

#include "kernels/math/scalar.hpp"

namespace kfleet {

template <class R>
class PackMask {
 public:
  PackMask() = default;
  explicit PackMask(const xsimd::batch_bool<R>& lanes) : lanes_(lanes) {}

  const xsimd::batch_bool<R>& lanes() const { return lanes_; }

  friend PackMask operator&&(const PackMask& a, const PackMask& b) {
    return PackMask(a.lanes_ & b.lanes_);
  }
  friend PackMask operator||(const PackMask& a, const PackMask& b) {
    return PackMask(a.lanes_ | b.lanes_);
  }
  friend PackMask operator!(const PackMask& a) { return PackMask(~a.lanes_); }
  friend bool any(const PackMask& a) { return xsimd::any(a.lanes_); }

 private:
  mutable xsimd::batch_bool<R> lanes_;  // As in Pack
};

/// Arithmetic is on the register itself: the compiler then folds constants, fuses products with
/// sums, and has one call to inline where xsimd's operators have four.
template <class R>
class Pack {
 public:
  using Real = R;
  using Batch = xsimd::batch<R>;
  using Register = typename Batch::register_type;
  using Mask = PackMask<R>;
  static constexpr int lanes = Batch::size;

  Pack() = default;
  template <class Literal>
  requires std::is_arithmetic_v<Literal> Pack(Literal value)
      : register_(static_cast<R>(value) - Register{}) {}

  static Pack of(Register values) {
    Pack pack;
    pack.register_ = values;
    return pack;
  }
  static Pack load(const R* values) { return of(Batch::load_unaligned(values)); }

  /// 0, 1, 2, …
  static Pack lane_numbers() {
    Register numbers{};
    for (int lane = 0; lane < lanes; ++lane) numbers[lane] = lane;
    return of(numbers);
  }

  Register data() const { return register_; }
  Batch batch() const { return register_; }
  R operator[](int lane) const { return register_[lane]; }

  friend Pack operator+(Pack a, Pack b) { return of(a.register_ + b.register_); }
  friend Pack operator-(Pack a, Pack b) { return of(a.register_ - b.register_); }
  friend Pack operator*(Pack a, Pack b) { return of(a.register_ * b.register_); }
  friend Pack operator/(Pack a, Pack b) { return of(a.register_ / b.register_); }
  friend Pack operator-(Pack a) { return of(-a.register_); }
  Pack& operator+=(Pack other) { return *this = *this + other; }
  Pack& operator-=(Pack other) { return *this = *this - other; }
  Pack& operator*=(Pack other) { return *this = *this * other; }

  friend Mask operator<(Pack a, Pack b) { return Mask(a.batch() < b.batch()); }
  friend Mask operator<=(Pack a, Pack b) { return Mask(a.batch() <= b.batch()); }
  friend Mask operator>(Pack a, Pack b) { return b < a; }
  friend Mask operator>=(Pack a, Pack b) { return b <= a; }

  friend Pack select(const Mask& condition, Pack yes, Pack no) {
    return of(xsimd::select(condition.lanes(), yes.batch(), no.batch()));
  }
  template <class Body>
  friend void for_each_slot(Pack slots, const Body& body) {
    for (int lane = 0; any(slots >= 0); ++lane) {
      const R slot = slots[lane];
      if (slot < 0) continue;
      const Mask same = slots >= slot && slots <= slot;
      body(static_cast<int>(slot), same);
      slots = select(same, -1, slots);
    }
  }
  friend Pack sqrt(Pack x) { return of(xsimd::sqrt(x.batch())); }
  friend Pack abs(Pack x) { return of(xsimd::abs(x.batch())); }

  /// Adding a number this large pushes the fraction out of the mantissa.
  friend Pack nearest_integer(Pack x) {
    const Pack shift(std::is_same_v<R, float> ? 0x1.8p23 : 0x1.8p52);
    return (x + shift) - shift;
  }

 private:
  // GCC 12 keeps a const struct in memory, unless something in it is mutable.
  mutable Register register_;
};

}  // namespace kfleet
