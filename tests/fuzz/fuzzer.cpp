// One libFuzzer target for each reader, chosen by KFLEET_FUZZ. Any input must be read or refused.

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <map>

#include "host/input/equations/code.hpp"
#include "host/input/study/noise_file.hpp"
#include "host/input/tables/table.hpp"
#include "host/support/text_file.hpp"
#include "host/support/units.hpp"

namespace {

using namespace kfleet;

void insist(bool holds) {
  if (!holds) std::abort();
}

void read_as(const std::string& bytes, const TableFormat& format) {
  Warnings warnings;
  const Table table = table_of_text(bytes, "f", format, warnings);
  insist(std::is_sorted(table.times.begin(), table.times.end()) &&
         table.times.size() == table.rows());
  for (const auto& [name, column] : table.columns)
    insist(column.size() == table.rows() &&
           std::none_of(column.begin(), column.end(), [](double x) { return std::isinf(x); }));
}

constexpr const char* declarations = R"([model]
states = { a = "angle", v = { unit = "m", size = 3 }, r = "rotation" }
parameters = { k = 2, m = [[1, 2, 3], [4, 5, 6]], xs = [0, 1, 3] }
process.inputs = { u = "1" })";

void build(const std::vector<Assignment>& table) {
  using namespace equations;
  const Declaration model = read_declaration(table);
  const std::string code = code_of(
      system_of(std::make_shared<const Arrangement>(Arrangement(model, model, false, {}, {}))));
  insist(code.find_first_of("\"'#\\") == std::string::npos);
  try {
    insist(read_declaration(parse_toml(text_of_table(table), "f")).states.size() ==
           model.states.size());
  } catch (const InputError&) {
    // What is written back must be read, unless it was no text that a file can hold.
    insist(table.back().last_line == 0);
  }
}

const std::map<std::string, std::function<void(const std::string&)>> targets = {
    {"table",
     [](const auto& bytes) {
       read_as(bytes, {{{"time", "s"}, {"x", "m"}, {"gyro_x", "rad/s", false}}});
     }},
    {"tagged",
     [](const auto& bytes) {
       const RowFilter only_a{{"k"}, {"A"}};
       read_as(bytes,
               {.columns = {{"time", "s", true, {"s"}}, {rest_of_time, "s", true, {"n"}}, {"x[0]"}},
                .where = {only_a}});
       read_as(bytes,
               {.columns = {{"time", "s", true, {}, 2}, {"x", "", true, {}, 4}}, .rate = 50});
     }},
    {"headless",
     [](const auto& bytes) {
       read_as(bytes, {{{"time"}, {"x"}}, true});
     }},
    {"numbered",
     [](const auto& bytes) {
       read_as(bytes, {{{"time", "s", true, {}, 3}, {"x", "m", true, {}, 1}}});
     }},
    {"units", [](const auto& bytes) { parse_quantity(bytes, "rad/s"); }},
    {"study",
     [](const auto& bytes) {
       for (const Assignment& each : parse_toml(text_of_bytes(bytes, "f"), "f")) each.value.toml();
     }},
    {"equations",
     [](const auto& bytes) {
       std::vector<Assignment> table = parse_toml(declarations, "f");
       table.push_back({"model.process.equations", Written::of_text(bytes), "f"});
       build(table);
     }},
    {"model",
     [](const auto& bytes) {
       std::vector<Assignment> table = parse_toml(text_of_bytes(bytes, "f"), "f");
       std::erase_if(table, [](const Assignment& each) { return !each.key.starts_with("model."); });
       if (!table.empty()) build(table);
     }},
    {"noise", [](const auto& bytes) {
       insist(parse_noise_file(text_of_bytes(bytes, "f"), "f").size() == 4);
     }}};

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const auto& target = targets.at(std::getenv("KFLEET_FUZZ"));
  try {
    target({reinterpret_cast<const char*>(data), size});
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
