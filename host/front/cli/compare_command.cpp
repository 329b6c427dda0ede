#include "host/front/cli/commands.hpp"
#include "host/output/report/report.hpp"
#include "host/output/results/output_folder.hpp"

namespace kfleet {
namespace {

std::string comparison_line(const std::string& name, std::size_t width,
                            const nlohmann::ordered_json& summary) {
  const auto figure = [&](const char* pointer, double factor = 1) {
    const nlohmann::ordered_json::json_pointer at(pointer);
    return summary.contains(at) && summary[at].is_number()
               ? fmt::format("{:.4g}", factor * summary[at].get<double>())
               : "-";
  };
  return fmt::format("{:<{}}  {:<14} {:>9} {:>9} {:>12} {:>14}\n", name, width,
                     summary["verdict"].get<std::string>(), figure("/nees/mean"),
                     figure("/nis/mean"), figure("/position_rmse"),
                     figure("/attitude_rmse", 180 / pi));
}

}  // namespace

Exit compare_command(const std::vector<std::string>& folders, const std::string& out,
                     const Console& console) {
  if (folders.size() < 2 || folders.size() > most_compared)
    refuse("compare: found {} of the 2 to {} folders that it takes", folders.size(), most_compared);
  std::size_t width = 0;
  for (const std::string& folder : folders) width = std::max(width, folder.size());
  std::string text = fmt::format("{:<{}}  {:<14} {:>9} {:>9} {:>12} {:>14}\n", "", width, "verdict",
                                 "NEES", "NIS", "position [m]", "attitude [deg]");
  std::vector<ShownResult> results;
  for (const std::string& folder : folders) {
    const nlohmann::ordered_json summary = read_summary(folder);
    if (!summary.contains("verdict") || !summary["verdict"].is_string() ||
        !summary.contains("model"))
      refuse("{}: its summary.json has no verdict; expected the results of run, tune or score",
             folder);
    text += comparison_line(folder, width, summary);
    results.push_back({folder, summary, ResultFiles(folder)});
  }
  const std::string html = report_html(results);
  const std::filesystem::path folder = out.empty() ? "results/comparison" : out;
  OutputFolder output(folder, "compared results", {"report.html"});
  output.begin(static_cast<double>(html.size()));
  output.file("report.html").write(html);
  output.commit();
  console.out << text << "\nThe plots are in " << (folder / "report.html").string() << '\n';
  return Exit::done;
}

}  // namespace kfleet
