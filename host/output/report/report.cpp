#include "host/output/report/report.hpp"

#include <boost/algorithm/string/replace.hpp>
#include <set>

#include "host/output/report/envelope.hpp"
#include "host/output/report/thinned_table.hpp"
#include "host/output/results/summary_json.hpp"
#include "host/support/text_file.hpp"

namespace kfleet {
namespace {

namespace fs = std::filesystem;

Json json_in(const ResultFiles& files, const std::string& name) {
  Json json = Json::parse(text_of_bytes(files.text(name), files.place_of(name)), nullptr, false);
  if (!json.is_object())
    refuse("{}: is damaged; expected the JSON that kfleet wrote", files.place_of(name));
  return json;
}

/// Only a line such as a long list of landmarks is ever cut.
std::string shortened_study(const ResultFiles& files, std::size_t share) {
  const std::string text = text_of_bytes(files.text("study.toml"), files.place_of("study.toml"));
  std::string kept;
  for (std::size_t start = 0; start < text.size() && kept.size() < 100'000 / share;) {
    constexpr std::size_t longest_line = 2000;
    const std::size_t end = std::min(text.find('\n', start), text.size());
    kept += text.substr(start, std::min(end - start, longest_line)) +
            (end - start > longest_line ? " …\n" : "\n");
    start = end + 1;
  }
  return kept;
}

/// Each of `share` results gets that part of the room.
Json data_of(const ShownResult& result, std::size_t share) {
  const ResultFiles& files = result.files;
  Json summary = result.summary;
  if (summary.contains("observability") && summary["observability"].is_object())
    summary["observability"].erase("unobservable");
  const auto table = [&](const char* name, std::size_t cells, Thinning thinning,
                         const std::function<bool(const std::string&)>& wanted = {}) {
    return thinned_table(*files.open(name), cells / share, thinning, wanted);
  };
  const auto of_points = [&](const std::string& name) {
    static const std::set<std::string> figures = {"position_rmse", "attitude_rmse", "map_rmse",
                                                  "nees",          "nees_dof",      "nis",
                                                  "nis_expected",  "verdict",       "outage_rmse"};
    return figures.contains(name) || (summary.contains("units") && summary["units"].contains(name));
  };
  const Json count = summary.value("/sweep/points"_json_pointer, Json());
  const std::uint64_t points = count.is_number_unsigned() ? count.get<std::uint64_t>() : 0;
  Json plots = files.has("plots.json") ? json_in(files, "plots.json") : Json::object();
  if (share > 1) {
    Json path = {{"plane", plots["plane"]}};
    for (const Json& axis : plots["plane"])
      path["run"][axis.get<std::string>()] = plots["run"][axis.get<std::string>()];
    plots = path;
  }
  return {{"name", result.name},
          {"summary", summary},
          {"study", shortened_study(files, share)},
          {"plots", plots},
          {"steps", envelope_of(*files.open("steps.csv"), 90'000 / share)},
          {"runs", table("runs.csv", 4096, Thinning::first,
                         [](const std::string& name) { return name == "nees"; })},
          {"ranks", envelope_of(*files.open("observability.csv"), 5000 / share)},
          {"map", table("map.csv", 30'000, Thinning::evenly)},
          {"points", thinned_table(*files.open("points.csv", 1024), 150'000 / share,
                                   Thinning::at_random, of_points, points)},
          {"hypotheses", table("hypotheses.csv", 30'000, Thinning::at_random)},
          {"weights", envelope_of(*files.open("weights.csv"), 15'000 / share)},
          {"modes", envelope_of(*files.open("modes.csv"), 15'000 / share)},
          {"tuning", table("tuning.csv", 15'000, Thinning::evenly)}};
}

}  // namespace

Json read_summary(const fs::path& folder) {
  if (std::error_code ignored; !exists(folder / "summary.json", ignored))
    refuse("{}: found no summary.json; expected the folder of a result", folder.string());
  Json summary = json_in(ResultFiles(folder), "summary.json");
  if (summary["format"].is_number() && summary["format"] > results_format)
    refuse("{}: format = {}: this kfleet reads results up to format {}", folder.string(),
           summary["format"].dump(), results_format);
  if (!summary["format"].is_number() || !summary["version"].is_string())
    refuse("{}: its summary.json is not one of kfleet", folder.string());
  return summary;
}

std::string report_html(const std::vector<ShownResult>& results) {
  Json data = Json::array();
  for (const ShownResult& result : results) data.push_back(data_of(result, results.size()));
  return page_with(data);
}

std::string page_with(const Json& data) {
  constexpr std::string_view mark = "RESULTS_AS_JSON";
  const std::string_view page = report_page();
  std::string html(page.substr(0, page.find(mark)));
  // Without a <, nothing in the data can end its element.
  const std::string json = data.dump(-1, ' ', false, Json::error_handler_t::replace);
  html += boost::replace_all_copy(json, "<", "\\u003c");
  return html.append(page.substr(page.find(mark) + mark.size()));
}

}  // namespace kfleet
