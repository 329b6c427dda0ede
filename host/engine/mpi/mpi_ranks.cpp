// A module of its own, so that the program neither needs MPI nor pays for loading it.

#include <mpi.h>

#include <algorithm>
#include <cstdint>
#include <stdexcept>

#include "host/engine/run/ranks.hpp"

namespace kfleet {
namespace {

/// MPI's own handler ends all ranks on an error, so no call here can return one.
class MpiRanks final : public Ranks {
 public:
  MpiRanks() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    if (provided < MPI_THREAD_SERIALIZED)
      throw std::runtime_error("this MPI does not support threads");
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &count_);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &local_rank_);
    MPI_Comm_size(machine, &local_count_);
    MPI_Comm_free(&machine);
  }
  MpiRanks(const MpiRanks&) = delete;
  MpiRanks& operator=(const MpiRanks&) = delete;
  ~MpiRanks() override { MPI_Finalize(); }

  int rank() const override { return rank_; }
  int count() const override { return count_; }
  int local_rank() const override { return local_rank_; }
  int local_count() const override { return local_count_; }

  void send(int to, const std::string& bytes) override {
    const std::uint64_t size = bytes.size();
    MPI_Send(&size, 1, MPI_UINT64_T, to, 0, MPI_COMM_WORLD);
    for (std::uint64_t done = 0; done < size; done += longest_message)
      MPI_Send(&bytes[done], part_of(size - done), MPI_BYTE, to, 0, MPI_COMM_WORLD);
  }

  std::string receive(int from) override {
    std::uint64_t size = 0;
    MPI_Recv(&size, 1, MPI_UINT64_T, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    std::string bytes(size, '\0');
    for (std::uint64_t done = 0; done < size; done += longest_message)
      MPI_Recv(&bytes[done], part_of(size - done), MPI_BYTE, from, 0, MPI_COMM_WORLD,
               MPI_STATUS_IGNORE);
    return bytes;
  }

  void abort(int exit_code) override { MPI_Abort(MPI_COMM_WORLD, exit_code); }

 private:
  static constexpr std::uint64_t longest_message = 1U << 30U;
  static int part_of(std::uint64_t left) {
    return static_cast<int>(std::min(left, longest_message));
  }

  int rank_ = 0;
  int count_ = 1;
  int local_rank_ = 0;
  int local_count_ = 1;
};

}  // namespace
}  // namespace kfleet

extern "C" kfleet::Ranks* kfleet_join_ranks() { return new kfleet::MpiRanks(); }
