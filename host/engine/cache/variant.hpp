#pragma once

#include <optional>
#include <string>

#include "kernels/filter/sparsity.hpp"
#include "kernels/run/usage.hpp"

namespace kfleet {

/// All that a kernel is compiled for, besides its model, precision and target.
struct KernelVariant {
  FilterType filter_type{};
  ReadingTraits readings{};
  /// The general kernels of a built-in model leave this exact, and have all of its Jacobians.
  Sparsity sparsity{};
  std::optional<Usage> usage;  ///< The usage of a lean kernel

  bool operator==(const KernelVariant&) const = default;
  /// Only such a kernel may come built.
  bool is_usual() const {
    return filter_type.is_plain_ekf() && readings.are_plain() && sparsity.is_exact() && !usage;
  }
};

/// The members that the variant adds to its model's struct, in C++.
std::string members_of(const KernelVariant& variant);

/// As C++ initializes it.
std::string code_of(const Sparsity& sparsity);

/// For a message: empty, or such as " (unscented, lean)".
std::string in_words(const KernelVariant& variant);

}  // namespace kfleet
