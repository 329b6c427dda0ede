#include "host/output/results/map_table.hpp"

namespace kfleet {
namespace {

const char* kind_of(const Plan& plan, int slot, const double* row) {
  if (slot < plan.map.known) return "known";
  return plan.scenario.has_identities && row[MapTrace::is_false] > 0 ? "false" : "mapped";
}

}  // namespace

void write_map(const Plan& plan, const Numbers& trace, OutputFile& file) {
  const Layout& layout = plan.layout();
  const int dof = layout.landmark_dof;
  file.cell("landmark,kind");
  for (int a = 0; a < dof; ++a) file.cell(fmt::format("{0},{0}_sigma,{0}_error", "xyz"[a]));
  file.cell("quality");
  for (const Sensor& sensor : plan.description.sources.back().sensors) {
    for (const std::string& column : sensor.columns) file.cell(column + "_noise");
  }
  file.end_row();

  const double* row = &trace[plan.timeline.epochs.size() * layout.trace_columns()];
  for (int slot = 0; slot < plan.map.capacity; ++slot, row += layout.map_trace_columns()) {
    if (row[MapTrace::used] == 0) continue;
    const auto cell_if = [&](bool applies, double value) {
      file.cell(applies ? std::optional(value) : std::nullopt);
    };
    const auto identity = static_cast<std::ptrdiff_t>(row[MapTrace::identity]);
    cell_if(identity >= 0, identity >= 0 ? plan.scenario.landmark_ids[identity] : 0);
    file.cell(kind_of(plan, slot, row));
    const bool has_truth = identity >= 0 && identity < plan.timeline.landmarks;
    for (int a = 0; a < dof; ++a) {
      const double position = row[MapTrace::position(a)];
      file.cell(position);
      file.cell(std::sqrt(row[MapTrace::variance(a)]));
      cell_if(has_truth, has_truth ? position - plan.scenario.landmarks[identity].position[a] : 0);
    }
    file.cell(row[MapTrace::quality] / row[MapTrace::chances]);
    for (int a = 0; a < dof; ++a)
      cell_if(row[MapTrace::noise(a)] > 0, std::sqrt(row[MapTrace::noise(a)]));
    file.end_row();
  }
}

}  // namespace kfleet
