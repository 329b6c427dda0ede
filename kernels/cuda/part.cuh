#pragma once

// What passes between a model's kernels and the code in runtime/, which is the same for all models.

#include "kernels/cuda/warp.cuh"
#include "kernels/map/memory.hpp"
#include "kernels/random/philox.hpp"

namespace kfleet {

template <class Real>
struct ModelKernels;

/// One launch's blocks among those of a kernel. All addresses are the device's.
template <class Real>
struct Part {
  Part(const ModelKernels<Real>& model, const Launch<Real>& given)
      : launch(given),
        map_layout(model.block_instances > 1
                       ? MapLayout::of_a_small_map(model.layout, given.map)
                       : MapLayout(model.layout, given.map, warp_threads / map_tile)) {}

  Launch<Real> launch;
  MapLayout map_layout;
  std::uint32_t first_block = 0;
  std::uint32_t break_count = 0;
  const std::uint32_t* breaks = nullptr;  ///< As DeviceJob has them
  std::uint64_t first_point = 0;          ///< The first that has a row of parameters here
  const std::uint32_t* points = nullptr;  ///< If given, each instance's row
  /// The paused rows that it goes on from. They are not those that it writes, so any may be read.
  const Real* resumed = nullptr;
  const std::uint32_t* ancestors = nullptr;  ///< If given, which of them each instance takes
  Real* warp_sums = nullptr;                 ///< For each block, a row for each epoch
  Real* maps = nullptr;
  Real* workspaces = nullptr;  ///< For each block, with its instances' numbers side by side
};

/// How much of a block's map cuBLAS has to work on.
struct PendingSize {
  int states;
  int rows;
};

/// A stretch of time for all parts. Its steps are a part's events, and then the slots of its maps.
template <class Real>
struct Slice {
  const Part<Real>* parts;
  const std::uint32_t* part_of_block;
  void* saved;         ///< What the blocks keep for the next slice
  PendingSize* sizes;  ///< If given, cuBLAS takes the pending rows off the maps.
  std::uint32_t first;
  std::uint32_t end;
  bool hands_over;  ///< It will do so after this slice.

  /// With the rest, they fill the 4 kB of a kernel's arguments.
  static constexpr int most_constants = 3952 / sizeof(Real);
  // For a kernel that has one point:
  Philox::Keys keys;
  Real constants[most_constants];  ///< Its parameters
};

/// For each hypothesis of some banks, the step to its estimate from that of its bank's best.
struct BankSteps {
  const double* results;  ///< For each bank, as a Launch has them
  const std::uint32_t* best;
  double* steps;
  std::uint32_t count;  ///< In a bank
  std::size_t all;
};

template <class Real>
struct ModelKernels {
  void (*filter)(Slice<Real>);
  void (*steps)(BankSteps);
  Layout layout;
  std::uint32_t block_instances;
  std::size_t shared_bytes;
  std::size_t saved_bytes;  ///< The bytes of a block
  bool has_constants;

  std::size_t blocks_for(std::size_t instances) const {
    return (instances + block_instances - 1) / block_instances;
  }
};

}  // namespace kfleet
