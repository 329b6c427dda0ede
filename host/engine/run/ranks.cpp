#include "host/engine/run/ranks.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <cstdlib>
#include <filesystem>

#include "host/support/text.hpp"

namespace kfleet {
namespace {

bool is_above_one(const char* variable) {
  const char* const value = std::getenv(variable);
  return value != nullptr && parse_number(value) > 1;
}

}  // namespace

std::unique_ptr<Ranks> join_ranks() {
  const bool under_srun =
      std::getenv("PMIX_RANK") != nullptr && is_above_one("SLURM_STEP_NUM_TASKS");
  if (!is_above_one("OMPI_COMM_WORLD_SIZE") && !is_above_one("PMI_SIZE") && !under_srun)
    return nullptr;
  const std::filesystem::path folder =
      std::filesystem::read_symlink("/proc/self/exe").parent_path();
  for (const char* place : {"kfleet-mpi.so", "../lib/kfleet/kfleet-mpi.so"}) {
    if (!exists(folder / place)) continue;
    void* const module = dlopen((folder / place).c_str(), RTLD_NOW | RTLD_GLOBAL);
    if (module == nullptr) throw std::runtime_error(fmt::format("cannot load MPI: {}", dlerror()));
    return std::unique_ptr<Ranks>(
        reinterpret_cast<Ranks* (*)()>(dlsym(module, "kfleet_join_ranks"))());
  }
  throw std::runtime_error(
      "this kfleet was built without MPI; install libopenmpi-dev and build it again");
}

std::string warning_of_lone_tasks(const Ranks* ranks) {
  if (!is_above_one("SLURM_STEP_NUM_TASKS") || (ranks != nullptr && ranks->count() > 1)) return "";
  return fmt::format(
      "srun started {} tasks without PMIx, so they cannot share the work, and each runs its whole "
      "study. To share one, use `srun --mpi=pmix` (see `srun --mpi=list`) or mpirun",
      std::getenv("SLURM_STEP_NUM_TASKS"));
}

}  // namespace kfleet
