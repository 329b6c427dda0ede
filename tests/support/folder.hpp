#pragma once

// Files and the command line.

#include <gmock/gmock.h>

#include <filesystem>
#include <nlohmann/json.hpp>
#include <set>
#include <string>
#include <vector>

namespace kfleet::test {

struct Reply {
  int exit;
  std::string out;
  std::string errors;
};

Reply kfleet(const std::vector<std::string>& arguments);

/// The start of a command line.
std::string mpirun(int ranks);

/// A test that works in an empty folder of its own.
class InFolder : public testing::Test {
 protected:
  InFolder();
  ~InFolder() override;

  static std::string write(const std::filesystem::path& path, const std::string& bytes);
  static std::string read(const std::filesystem::path& path);
  static nlohmann::json summary_in(const std::filesystem::path& folder);
  /// Runs a study into the folder `out`, with these keys set, and returns its summary.
  static nlohmann::json summary_of(const std::string& study,
                                   const std::vector<std::string>& sets = {});
  /// The numbers of a CSV file's column, with NaN for any other cell.
  static std::vector<double> column_in(const std::filesystem::path& path, const std::string& name);
  static std::set<std::string> files_in(const std::filesystem::path& folder);
  /// The same files with the same bytes, but for the time that the study took.
  static void expect_the_same(const std::string& folder, const std::string& expected);
  /// The same summary within this share of each figure, and tables with as many rows.
  static void expect_the_same_figures(const std::string& folder, const std::string& expected,
                                      double share);

  /// Replaces a line of a file, counting from 1.
  static void replace_line(const std::filesystem::path& path, int number, const std::string& line);

 private:
  std::filesystem::path before_;
  std::filesystem::path folder_;
};

}  // namespace kfleet::test
