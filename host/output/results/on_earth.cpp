#include "host/output/results/on_earth.hpp"

#include <nlohmann/json.hpp>

#include "host/engine/scenario/core_state.hpp"

namespace kfleet {

bool has_track(const Plan& plan) {
  const StateBlock* const position = plan.description.block(Role::position);
  return plan.scenario.place && plan.keeps_trajectory() && position != nullptr &&
         position->dof >= 2 && plan.scenario.unaligned_truth == nullptr;
}

void write_track(const Plan& plan, const Numbers& trace, OutputFile& file) {
  const LocalFrame frame(plan.scenario.place.value_or(Geodetic()));
  std::vector<std::vector<Geodetic>> lines(1);
  for (std::size_t epoch = 0; epoch < plan.timeline.epochs.size(); ++epoch) {
    const double* const row = &trace[epoch * plan.layout().trace_columns()];
    const Eigen::Vector3d position =
        pose_of(plan.description, {row, row + plan.layout().size}).position;
    if (!position.allFinite()) continue;
    const Geodetic place = frame.geodetic_of(position);
    if (!lines.back().empty() && std::abs(place.longitude - lines.back().back().longitude) > 180)
      lines.emplace_back();
    lines.back().push_back(place);
  }
  std::erase_if(lines, [](const auto& line) { return line.size() < 2; });
  const bool is_one = lines.size() == 1;
  file.write(fmt::format(
      R"({{"type": "Feature", "properties": {{}}, "geometry": {{"type": "{}LineString", "coordinates": {})",
      is_one ? "" : "Multi", is_one ? "" : "["));
  for (const std::vector<Geodetic>& line : lines) {
    file.write(&line == lines.data() ? "[" : ", [");
    for (const Geodetic& place : line)
      file.write(fmt::format("{}\n[{:.9f}, {:.9f}, {:.4f}]", &place == line.data() ? "" : ",",
                             place.longitude, place.latitude, place.height));
    file.write("]");
  }
  file.write(is_one ? "}}\n" : "]}}\n");
}

Json outages_json(const std::vector<OutageDrift>& drifts) {
  Json all = Json::array();
  for (const OutageDrift& drift : drifts)
    all.push_back({{"from", drift.from},
                   {"to", drift.to},
                   {"horizontal_error", drift.errors.back()},
                   {"horizontal_sigma", drift.sigmas.back()},
                   {"largest_error", std::ranges::max(drift.errors)}});
  return all;
}

Json drift_plots(const std::vector<OutageDrift>& drifts) {
  constexpr std::size_t most_outages = 48;
  constexpr std::size_t most_drawn = 200;
  Json all = Json::array();
  for (const OutageDrift& drift : std::span(drifts).first(std::min(most_outages, drifts.size()))) {
    Json& plot = all.emplace_back(Json{{"from", drift.from}});
    const std::size_t stride = drift.times.size() / most_drawn + 1;
    for (std::size_t i = (drift.times.size() - 1) % stride; i < drift.times.size(); i += stride) {
      plot["time"].push_back(drift.times[i]);
      plot["error"].push_back(drift.errors[i]);
      plot["sigma"].push_back(drift.sigmas[i]);
    }
  }
  return all;
}

std::string outages_text(const std::vector<OutageDrift>& drifts, const std::string& title) {
  constexpr std::size_t most_shown = 12;
  if (drifts.empty()) return "";
  std::string text = fmt::format("\n{}: horizontal, in m\n  {:>8} {:>8} {:>11} {:>8} {:>8}\n",
                                 title, "from, s", "to", "at the end", "sigma", "largest");
  Eigen::Array3d mean = Eigen::Array3d::Zero();
  for (std::size_t i = 0; i < drifts.size(); ++i) {
    const OutageDrift& drift = drifts[i];
    const Eigen::Array3d own(drift.errors.back(), drift.sigmas.back(),
                             std::ranges::max(drift.errors));
    mean += own / static_cast<double>(drifts.size());
    if (i < most_shown)
      text += fmt::format("  {:>8.6g} {:>8.6g} {:>11.3g} {:>8.3g} {:>8.3g}\n", drift.from, drift.to,
                          own[0], own[1], own[2]);
  }
  if (drifts.size() == 1) return text;
  return text + fmt::format("  {:>17} {:>11.3g} {:>8.3g} {:>8.3g}\n",
                            fmt::format("mean of {}", drifts.size()), mean[0], mean[1], mean[2]);
}

}  // namespace kfleet
