#include "host/output/results/allan_files.hpp"

#include "host/support/units.hpp"

namespace kfleet {
namespace {

Json summary_of(const AllanResult& result) {
  Json json = {{"format", results_format},
               {"version", KFLEET_VERSION},
               {"rows", result.rows},
               {"rate", result.rate},
               {"duration", result.duration}};
  for (const AllanSensor& sensor : result.sensors) {
    Json& own = json[sensor.name];
    for (const NoiseTerms& terms : sensor.terms) {
      for (const auto& [name, member] : allan_terms) own[name].push_back((terms.*member).value);
      for (const auto& [name, member] : allan_terms)
        own["too_short"][name].push_back(!(terms.*member).is_seen);
      own["fitted_instability"].push_back(terms.fitted_instability);
      own["fitted_walk"].push_back(terms.fitted_walk);
    }
  }

  return json;
}

Json curves_of(const AllanResult& result) {
  Json all;
  for (const AllanSensor& sensor : result.sensors) {
    for (const AllanPoint& point : sensor.curves[0]) all[sensor.name]["tau"].push_back(point.tau);
    for (const std::vector<AllanPoint>& curve : sensor.curves) {
      Json& axis = all[sensor.name]["axes"].emplace_back();
      for (const AllanPoint& point : curve) {
        axis["deviation"].push_back(point.deviation);
        axis["low"].push_back(point.low);
        axis["high"].push_back(point.high);
      }
    }
  }
  return all;
}

void write_curves(const AllanResult& result, OutputFile& file) {
  file.cell("tau");
  for (const AllanSensor& sensor : result.sensors) {
    for (const char axis : {'x', 'y', 'z'})
      file.cell(fmt::format("{0}_{1},{0}_{1}_low,{0}_{1}_high", sensor.name, axis));
  }
  file.end_row();
  for (std::size_t row = 0; row < result.sensors[0].curves[0].size(); ++row) {
    file.cell(result.sensors[0].curves[0][row].tau);
    for (const AllanSensor& sensor : result.sensors) {
      for (const std::vector<AllanPoint>& curve : sensor.curves) {
        for (const double number : {curve[row].deviation, curve[row].low, curve[row].high})
          file.cell(number);
      }
    }
    file.end_row();
  }
}

/// Kalibr has one value for all axes. YAML 1.1 takes a number only with a point before its
/// exponent.
std::string kalibr_text(const AllanResult& result) {
  std::string text =
      "# Each value is the mean of three axes at rest. A moving vehicle adds to them.\n";
  for (const AllanSensor& sensor : result.sensors) {
    for (const auto& [name, member] :
         {std::pair{"noise_density", &NoiseTerms::density}, {"random_walk", &NoiseTerms::walk}}) {
      double mean = 0;
      bool is_seen = true;
      for (const NoiseTerms& terms : sensor.terms) {
        mean += (terms.*member).value / 3;
        is_seen = is_seen && (terms.*member).is_seen;
      }
      text +=
          fmt::format("{}_{}: {:.4e}{}\n", sensor.name == "gyro" ? "gyroscope" : "accelerometer",
                      name, mean, is_seen ? "" : "  # an upper limit");
    }
  }
  return text + fmt::format("rostopic: {}\nupdate_rate: {:.3f}\n",
                            Json(result.topic).dump(-1, ' ', true, Json::error_handler_t::replace),
                            result.rate);
}

std::string allan_text(const AllanResult& result) {
  constexpr std::array<const char*, 3> of_gyro = {"deg/sqrt(h)", "deg/h", "deg/h/sqrt(h)"};
  constexpr std::array<const char*, 3> of_accel = {"m/s/sqrt(h)", "mg", "mg/sqrt(h)"};
  constexpr std::array<const char*, 3> per = {"/sqrt(Hz)", "", "/sqrt(s)"};
  std::string text =
      fmt::format("{} rows at {:.5g} Hz, over {:.5g} s. A < marks what the log is too short for.\n",
                  result.rows, result.rate, result.duration);
  for (const AllanSensor& sensor : result.sensors) {
    text += fmt::format("\n{:<20}{:>11}{:>11}{:>11}\n", sensor.name, "x", "y", "z");
    for (std::size_t t = 0; t < allan_terms.size(); ++t) {
      const std::string unit = sensor.unit + per[t];
      const char* const usual = (sensor.name == "gyro" ? of_gyro : of_accel)[t];
      text += fmt::format("  {:<18}", allan_terms[t].first);
      double mean = 0;
      for (const NoiseTerms& terms : sensor.terms) {
        const NoiseTerm& term = terms.*allan_terms[t].second;
        text += fmt::format("{:>11}", fmt::format("{}{:.2e}", term.is_seen ? "" : "<", term.value));
        mean += term.value / 3;
      }
      text += fmt::format("  {:<15} mean {:.3g} {}\n", unit, mean / factor_of_column(usual, unit),
                          usual);
    }
  }
  return text;
}

}  // namespace

std::vector<std::string> allan_files(const AllanResult& result) {
  if (result.sensors.size() < 2) return {"allan.csv"};
  return {"imu.yaml", "allan.csv"};
}

Finding write_allan(const AllanResult& result, ResultSink& output) {
  output.begin(1e6);
  write_curves(result, output.file("allan.csv"));
  if (result.sensors.size() == 2) output.file("imu.yaml").write(kalibr_text(result));
  return {summary_of(result), allan_text(result), {{"allan", curves_of(result)}}};
}

}  // namespace kfleet
