#include "tests/support/folder.hpp"

#include <fstream>
#include <sstream>

#include "host/front/cli/command_line.hpp"
#include "host/support/text.hpp"

namespace kfleet::test {

namespace fs = std::filesystem;

Reply kfleet(const std::vector<std::string>& arguments) {
  std::ostringstream out;
  std::ostringstream errors;
  const Exit exit = run_command_line(arguments, {out, errors});
  return {static_cast<int>(exit), out.str(), errors.str()};
}

std::string mpirun(int ranks) {
  return fmt::format("mpirun --allow-run-as-root --oversubscribe --mca btl self,vader -n {} ",
                     ranks);
}

InFolder::InFolder() : before_(fs::current_path()) {
  std::string name = (fs::temp_directory_path() / "kfleet-test-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot create " + name);
  folder_ = name;
  fs::current_path(folder_);
}

InFolder::~InFolder() {
  fs::current_path(before_);
  fs::remove_all(folder_);
}

std::string InFolder::write(const fs::path& path, const std::string& bytes) {
  if (path.has_parent_path()) fs::create_directories(path.parent_path());
  std::ofstream(path, std::ios::binary) << bytes;
  return path.string();
}

std::string InFolder::read(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path.string());
  return {std::istreambuf_iterator<char>(file), {}};
}

nlohmann::json InFolder::summary_in(const fs::path& folder) {
  return nlohmann::json::parse(read(folder / "summary.json"));
}

nlohmann::json InFolder::summary_of(const std::string& study,
                                    const std::vector<std::string>& sets) {
  std::vector<std::string> arguments = {"run", study, "--out", "out"};
  for (const std::string& set : sets) arguments.insert(arguments.end(), {"--set", set});
  if (const Reply reply = kfleet(arguments); reply.exit != 0)
    throw std::runtime_error(reply.errors);
  return summary_in("out");
}

std::vector<double> InFolder::column_in(const fs::path& path, const std::string& name) {
  std::istringstream lines(read(path));
  std::vector<double> numbers;
  std::optional<std::size_t> place;
  for (std::string line; std::getline(lines, line);) {
    std::vector<std::string> cells;
    std::istringstream row(line + ",");
    for (std::string cell; std::getline(row, cell, ',');) cells.push_back(cell);
    if (place) numbers.push_back(parse_number(cells.at(*place)).value_or(NAN));
    if (!place) place = std::find(cells.begin(), cells.end(), name) - cells.begin();
  }
  return numbers;
}

std::set<std::string> InFolder::files_in(const fs::path& folder) {
  std::set<std::string> names;
  for (const auto& entry : fs::directory_iterator(folder)) names.insert(entry.path().filename());
  return names;
}

void InFolder::expect_the_same(const std::string& folder, const std::string& expected) {
  ASSERT_EQ(files_in(folder), files_in(expected));
  for (const std::string& name : files_in(expected)) {
    if (name.ends_with(".csv") || name.ends_with(".toml")) {
      EXPECT_TRUE(read(fs::path(folder) / name) == read(fs::path(expected) / name)) << name;
    }
  }
  const auto figures = [](const std::string& in) {
    auto summary = summary_in(in);
    for (const char* timed : {"seconds", "steps_per_second"}) summary.erase(timed);
    for (auto& point : summary["comparison"]["points"]) point.erase("seconds_a_step");
    return summary;
  };
  EXPECT_EQ(figures(folder), figures(expected));
}

void InFolder::expect_the_same_figures(const std::string& folder, const std::string& expected,
                                       double share) {
  ASSERT_EQ(files_in(folder), files_in(expected));
  for (const std::string& name : files_in(expected)) {
    if (!name.ends_with(".csv")) continue;
    EXPECT_EQ(std::ranges::count(read(fs::path(folder) / name), '\n'),
              std::ranges::count(read(fs::path(expected) / name), '\n'))
        << name;
    const std::map<std::string, std::string> others = {{"observability.csv", "rank"},
                                                       {"tuning.csv", "cost"},
                                                       {"weights.csv", "time"},
                                                       {"hypotheses.csv", "weight"}};
    const std::string column = others.contains(name) ? others.at(name) : "nees";
    EXPECT_THAT(column_in(fs::path(folder) / name, column),
                testing::Pointwise(testing::NanSensitiveDoubleNear(10 * share),
                                   column_in(fs::path(expected) / name, column)))
        << name;
  }
  const auto found = summary_in(folder).flatten();
  const auto wanted = summary_in(expected).flatten();
  ASSERT_EQ(found.size(), wanted.size());
  for (const auto& item : wanted.items()) {
    if (!item.value().is_number() || item.key() == "/seconds" || item.key() == "/steps_per_second")
      continue;
    const double value = item.value();
    EXPECT_NEAR(found.at(item.key()), value, share * (std::abs(value) + 0.1)) << item.key();
  }
  EXPECT_EQ(found.at("/verdict"), wanted.at("/verdict"));
}

void InFolder::replace_line(const fs::path& path, int number, const std::string& line) {
  std::istringstream lines(read(path));
  std::string text;
  for (std::string old; std::getline(lines, old);) text += (--number == 0 ? line : old) + "\n";
  write(path, text);
}

}  // namespace kfleet::test
