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

  /// Every rank's bytes, in their order.
  std::string join(std::string bytes) {
    if (rank() != 0) send(0, bytes);
    for (int other = 1; rank() == 0 && other < count(); ++other) bytes += receive(other);
    return broadcast(bytes);
  }
};

/// Null unless mpirun or srun has started this process as one of several.
std::unique_ptr<Ranks> join_ranks();

/// Empty unless srun has started several tasks that could not be joined. They may be meant to run a
/// study each, so that is no error.
std::string warning_of_lone_tasks(const Ranks* ranks);

}  // namespace kfleet
