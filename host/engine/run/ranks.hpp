#pragma once

#include <memory>
#include <string>

namespace kfleet {

/// The processes that share a study. The first of them writes the results.
class Ranks {
 public:
  virtual ~Ranks() = default;

  virtual int rank() const = 0;
  virtual int count() const = 0;
  /// Among those on this machine.
  virtual int local_rank() const = 0;
  virtual int local_count() const = 0;

  virtual void send(int to, const std::string& bytes) = 0;
  virtual std::string receive(int from) = 0;
  /// Ends every rank.
  virtual void abort(int exit_code) = 0;

  /// The first rank's bytes.
  std::string broadcast(const std::string& bytes) {
    if (rank() != 0) return receive(0);
    for (int other = 1; other < count(); ++other) send(other, bytes);
    return bytes;
  }
};

/// Null unless mpirun or srun has started this process as one of several.
std::unique_ptr<Ranks> join_ranks();

}  // namespace kfleet
