#pragma once

#include <future>

#include "host/output/results/result_files.hpp"
#include "host/output/results/table_text.hpp"

namespace kfleet {

class OutputFile : public TableText {
 public:
  /// Gives these blocks the next place in the file. They are written by the first thread that asks
  /// for the result, while others go on with the file.
  virtual std::shared_future<void> write_later(std::vector<std::string> blocks) = 0;
};

/// Where a study writes its files.
class ResultSink {
 public:
  virtual ~ResultSink() = default;

  /// Starts afresh, if there is room for about so many bytes.
  virtual void begin(double bytes) = 0;
  virtual OutputFile& file(const std::string& name) = 0;
  /// What has been written, to read before more is.
  virtual ResultFiles so_far() = 0;
  /// The finished files, all of them or none.
  virtual ResultFiles commit() = 0;
};

/// Keeps them in memory.
std::unique_ptr<ResultSink> memory_sink();

}  // namespace kfleet
