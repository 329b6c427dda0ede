#include "models/describe.hpp"
#include "models/line_localization/model.hpp"

namespace kfleet {
namespace {

constexpr int fix_source = 2;

void configure(const Settings& settings, Description& description) {
  if (!settings.flag("filter.use_fix")) description.sources[fix_source].use = SourceUse::off;
}

Numbers inputs(const Kinematics& from, const Kinematics& to, double dt,
               const Numbers& /*vehicle*/) {
  return {(to.position.x() - from.position.x()) / dt};
}

}  // namespace

ModelInfo describe_line_localization() {
  return describe<LineLocalization>({
      .name = "line-localization",
      .summary = "Position on a line, with biased speed and ranges to known landmarks",
      .description = {.motion = {{"position", "m", Role::position, {"position"}}},
                      .sources = {{"odometry", {{"speed", "m/s"}}},
                                  {"scan", {{"range", "m"}}},
                                  {"fix", {{"fix", "m"}}}}},
      .keys = {flag_key("filter.use_fix",
                        "Use the absolute fix; without it position and range bias are one")},
      .configure = configure,
      .inputs = inputs,
  });
}

}  // namespace kfleet
