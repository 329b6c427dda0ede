#include "host/studies/publisher.hpp"

#include "host/output/report/report.hpp"

namespace kfleet {

Publisher::Publisher(const RunRequest& request, const std::string& contents,
                     std::vector<std::string> files, int threads) {
  if (request.folder.empty()) {
    sink_ = memory_sink();
    return;
  }
  files.insert(files.end(), {"report.html", "summary.json"});
  auto folder = std::make_unique<OutputFolder>(request.folder, contents, std::move(files), threads);
  folder_ = folder.get();
  sink_ = std::move(folder);
}

StudyResults Publisher::publish(Finding finding, const std::filesystem::path& source,
                                const Warnings& warnings) {
  finding.summary["warnings"] = warnings.all();
  // A warning may quote a file name that is not UTF-8.
  sink_->file("summary.json")
      .write(finding.summary.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
  const std::string name = source.stem();
  std::string html;
  if (finding.is_of_runs) {
    html = report_html({{name, finding.summary, sink_->so_far()}});
  } else {
    Json page = {{"name", name}, {"summary", finding.summary}, {"text", finding.text}};
    page.update(finding.page);
    html = page_with(Json::array({page}));
  }
  sink_->file("report.html").write(html);
  return {std::move(finding), sink_->commit()};
}

}  // namespace kfleet
