#pragma once

#include "host/output/results/finding.hpp"
#include "host/output/results/output_folder.hpp"
#include "host/studies/request.hpp"

namespace kfleet {

/// A finished study, as the command line, C++ and Python all get it.
struct StudyResults : Finding {
  ResultFiles files;
};

/// Takes a study's files, and adds summary.json and report.html to them.
class Publisher {
 public:
  /// `contents` says what the files are. A folder that holds other contents is refused at once.
  Publisher(const RunRequest& request, const std::string& contents, std::vector<std::string> files,
            int threads = 1);

  ResultSink& sink() { return *sink_; }
  /// Null if the files stay in memory.
  OutputFolder* folder() { return folder_; }
  /// `source` is the study's file or name, after which the report is titled.
  StudyResults publish(Finding finding, const std::filesystem::path& source,
                       const Warnings& warnings);

 private:
  std::unique_ptr<ResultSink> sink_;
  OutputFolder* folder_ = nullptr;
};

}  // namespace kfleet
