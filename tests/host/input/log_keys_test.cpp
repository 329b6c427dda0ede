// The keys and the checks of a log, on logs that are simulated here and then spoilt.

#include "host/engine/run/compare.hpp"
#include "host/input/logs/mapped_file.hpp"
#include "host/input/study/noise_file.hpp"
#include "host/support/earth.hpp"
#include "host/support/text.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/forms.hpp"

namespace kfleet::test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

class LogKeys : public InFolder {
 protected:
  using Cells = std::map<std::string, double>;

  static void simulate(const std::string& study, const Sets& sets = {"duration=30"}) {
    std::vector<std::string> arguments = {"simulate", study, "--out", "log"};
    for (const std::string& set : sets) arguments.insert(arguments.end(), {"--set", set});
    ASSERT_EQ(kfleet(arguments).exit, 0);
  }

  /// Writes a table of the log again, with each row changed. NaN is an empty cell.
  template <class Change>
  static void rewrite(const std::string& table, const Change& change) {
    const std::vector<std::string> lines = words_of(read("log/" + table + ".csv"), "\n");
    const std::vector<std::string> names = words_of(lines[0], ",");
    std::string text = lines[0];
    for (std::size_t line = 1; line < lines.size(); ++line) {
      const std::vector<std::string> words = words_of(lines[line], ",");
      Cells cells;
      for (std::size_t i = 0; i < names.size(); ++i) cells[names[i]] = std::stod(words[i]);
      change(cells, line);
      for (const std::string& name : names)
        text += (name == names[0] ? "\n" : ",") +
                (std::isnan(cells[name]) ? "" : fmt::format("{}", cells[name]));
    }
    write("log/" + table + ".csv", text);
  }

  static std::vector<std::string> misreadings(const Sets& sets = {}) {
    return plan_of("log/study.toml", sets).scenario.misreadings;
  }

  /// As the heading model reads it for its gyro.
  Table gyro_in(const std::string& text, const Sets& keys) {
    const Study study = study_of("heading", Sets{"log.path=."} + keys);
    const Source& gyro = study.model().info.description.sources[0];
    return read_mapped(study, "log.gyro", write("t.csv", text), readings_format(gyro),
                       groups_of_readings(gyro), warnings_);
  }

  Warnings warnings_;
};

TEST_F(LogKeys, GpsTimeBecomesUtcInEachOfItsForms) {
  constexpr Nanoseconds utc = 1'673'171'982'500'000'000;
  EXPECT_THAT(gyro_in("week,tow,gyro\n2244,36000.5,1\n",
                      {"log.gyro={clock='GPS-since-1980', columns.time=['week', 'tow']}"})
                  .times,
              ElementsAre(utc));
  EXPECT_THAT(gyro_in("time,gyro\n1357207200.5,1\n", {"log.gyro.clock=gps-since-1980"}).times,
              ElementsAre(utc));
  EXPECT_THAT(gyro_in("d t gyro\n2023/01/08 10:00:00.5 1\n",
                      {"log.gyro={clock='gps', columns.time=['d', 't']}"})
                  .times,
              ElementsAre(utc));
  constexpr Nanoseconds second = 1'000'000'000;
  constexpr Nanoseconds new_year_2017 = 1'483'228'800 * second;
  EXPECT_EQ(utc_of_gps(new_year_2017 + 18 * second), new_year_2017);
  EXPECT_EQ(utc_of_gps(new_year_2017 + 16 * second), new_year_2017 - second);
  EXPECT_EQ(utc_of_gps(gps_epoch), gps_epoch);
}

TEST_F(LogKeys, ClocksThatWrapAreUnwrappedAndLateRowsAreSorted) {
  const auto rows = [](int first, int step, int modulus) {
    std::string text = "time,gyro\n";
    for (int i = 0; i < 300; ++i) text += fmt::format("{},1\n", (first + i * step) % modulus);
    return text;
  };
  EXPECT_EQ(gyro_in(rows(200, 1, 256), {"log.gyro={rate=100, columns.time='time'}"}).times.back(),
            4'990'000'000);
  EXPECT_EQ(gyro_in(rows(65'000, 10, 65'536), {"log.gyro.units.time=ms"}).times.back(),
            67'990'000'000);
  EXPECT_EQ(gyro_in(rows(604'700, 1, 604'800), {}).times.back(), 604'999'000'000'000);
  EXPECT_THAT(refusal_of([&] { gyro_in(rows(1000, 1, 1200), {}); }),
              HasSubstr("t.csv:202: its clock restarts"));

  std::string late = "time,gyro\n";
  for (const auto& [from, to] : {std::pair{0, 100}, {120, 200}, {100, 120}, {200, 300}}) {
    for (int time = from; time < to; ++time) late += fmt::format("{},{}\n", time, time);
  }
  EXPECT_EQ(gyro_in(late, {}).at("gyro", 110), 110);
}

TEST_F(LogKeys, WhereTakesListsNumbersAndTagsThatAreRare) {
  std::string text;
  for (int i = 0; i < 500; ++i) text += "GPS,1,2,3,4,5\n";
  text += "GYR,1,7\nBAR,9\nGYRO,2,8\n";
  const Sets numbered = {"log.gyro.columns={time=2, gyro=3}"};
  EXPECT_THAT(gyro_in(text, numbered + Sets{"log.gyro.where.1=['GYR', 'GYRO']"}).columns.at("gyro"),
              ElementsAre(7, 8));
  EXPECT_THAT(
      gyro_in("time,gyro,a.b\n1,5,1.0\n2,6,2\n", {"log.gyro.where={'a.b'=1}"}).columns.at("gyro"),
      ElementsAre(5));
  EXPECT_THAT(refusal_of([&] { gyro_in("time,gyro,k\n1,5,a\n", {"log.gyro.where.k=b"}); }),
              HasSubstr("no row of"));
}

TEST_F(LogKeys, AUnitMayHoldNumbersAndKeepsItsCase) {
  EXPECT_DOUBLE_EQ(gyro_in("time,gyro\n1,262\n", {"log.gyro.units.gyro=deg/s/131"}).at("gyro", 0),
                   2 * degree);
  EXPECT_DOUBLE_EQ(gyro_in("time,gyro [8.75 mdeg/s]\n1,1000\n", {}).at("gyro", 0), 8.75 * degree);
  EXPECT_THAT(refusal_of([&] { gyro_in("time,gyro\n1,2\n", {"log.gyro.units.gyro=DEG/S"}); }),
              HasSubstr("unknown unit"));
  EXPECT_THAT(refusal_of([] { study_of("heading", {"duration=2 3 s"}); }), HasSubstr("not a unit"));
}

TEST_F(LogKeys, LatitudesAndLongitudesServeAsFixesAndAsTruth) {
  simulate("ins-gnss");
  const double rmse = *run("log/study.toml").summary.position_rmse;
  const LocalFrame frame({-33.9, 151.2, 40});
  for (const auto& [table, stem] :
       {std::pair<std::string, std::string>{"gnss", "gnss_"}, {"truth", ""}}) {
    rewrite(table, [&, stem = stem](Cells& cells, std::size_t /*line*/) {
      const Geodetic place =
          frame.geodetic_of({cells[stem + "x"], cells[stem + "y"], cells[stem + "z"]});
      cells[stem + "x"] = place.latitude;
      cells[stem + "y"] = place.longitude;
      cells[stem + "z"] = place.height;
    });
  }
  EXPECT_THAT(misreadings(),
              Contains(testing::ContainsRegex("gnss.csv.*latitude and a longitude")));
  const Result result = run(
      "log/study.toml",
      {"log.origin=[-33.9, 151.2, 40]", "log.gnss.units.gnss=deg", "log.truth.units.position=deg"});
  EXPECT_NEAR(*result.summary.position_rmse, rmse, 1e-7);
  // A second of latitude at the equator, by WGS-84's radius of curvature there
  EXPECT_NEAR(LocalFrame({}).local_of({1.0 / 3600}).y(), 6'335'439.327 * degree / 3600, 1e-6);
}

TEST_F(LogKeys, AMountedImuIsNamedAndTurnedBack) {
  simulate("ins-gnss");
  const double rmse = *run("log/study.toml").summary.position_rmse;
  const Eigen::Quaterniond mounting = from_roll_pitch_yaw({1.5, -0.2, 2});
  rewrite("imu", [&](Cells& cells, std::size_t /*line*/) {
    for (const std::string stem : {"gyro_", "accel_"}) {
      const Eigen::Vector3d read =
          mounting.conjugate() *
          Eigen::Vector3d(cells[stem + "x"], cells[stem + "y"], cells[stem + "z"]);
      for (int i = 0; i < 3; ++i) cells[stem + "xyz"[i]] = read[i];
    }
  });
  EXPECT_THAT(misreadings(), ElementsAre(HasSubstr("log.imu.mounting")));
  EXPECT_NEAR(*run("log/study.toml", {"log.imu.mounting=[1.5, -0.2, 2]"}).summary.position_rmse,
              rmse, 1e-7);
}

TEST_F(LogKeys, FaultsAreNamedInOtherModelsAndSensorsToo) {
  const auto scaled = [](const std::vector<std::string>& names, double factor) {
    return [=](Cells& cells, std::size_t /*line*/) {
      for (const std::string& name : names) cells[name] *= factor;
    };
  };
  const auto expect = [&](const char* study, const char* table, const auto& change,
                          const char* named) {
    std::filesystem::remove_all("log");
    simulate(study);
    EXPECT_THAT(misreadings(), testing::IsEmpty()) << study;
    rewrite(table, change);
    EXPECT_THAT(misreadings(), Contains(HasSubstr(named))) << study;
  };
  expect("inertial-slam", "accel", scaled({"accel_x", "accel_y", "accel_z"}, 16384 / 9.81),
         "g/16384");
  expect("attitude-directions", "gravity", scaled({"gravity_x", "gravity_y", "gravity_z"}, 0.02),
         "gravity");
  expect("attitude-directions", "magnetometer",
         scaled({"magnetometer_x", "magnetometer_y", "magnetometer_z"}, 1e4), "gauss");
  expect("attitude", "attitude", scaled({"qx", "qy", "qz"}, -1), "world to the body");
  expect("heading", "gyro", scaled({"gyro"}, 0.1), "increments");
  expect(planar, "scan", scaled({"bearing"}, -1), "log.scan.body");
  expect(planar, "odometry", scaled({"speed"}, 0.1), "increments");
  expect(
      "ins-gnss", "gnss",
      [](Cells& cells, std::size_t /*line*/) { std::swap(cells["gnss_x"], cells["gnss_y"]); },
      "north-east-down");
}

TEST_F(LogKeys, NoCleanLogOfAnyModelIsSuspected) {
  for (const std::string& model : model_names()) {
    for (const char* seed : {"seed=1", "seed=2", "seed=3"}) {
      std::filesystem::remove_all("log");
      simulate(model, {"duration=20", seed});
      Warnings warnings;
      make_plan(study_of("log/study.toml"), warnings);
      EXPECT_THAT(warnings.all(), testing::Each(HasSubstr("gap"))) << model;
    }
  }
}

TEST_F(LogKeys, EveryModelWithoutAMapStartsFromItsReadings) {
  for (const char* study : {"heading", "line-localization", planar, "attitude",
                            "attitude-directions", "inertial-localization", "ins-gnss"}) {
    std::filesystem::remove_all("log");
    simulate(study, {"duration=10"});
    const Plan plan = plan_of("log/study.toml", {"filter.initial_state=from-readings"});
    const double* const values = plan.timeline.values.data();
    const std::ptrdiff_t size = plan.layout().size;
    const Numbers error =
        plan.functions().minus({values + size, values + 2 * size}, {values, values + size});
    for (int i = 0; i < plan.description.core_dof; ++i) {
      const StateInfo& state = plan.filter.states[i];
      EXPECT_LT(std::abs(error[i]), 4 * state.initial_sigma) << study << " " << state.name;
      EXPECT_LT(state.initial_sigma, 5) << study << " " << state.name;
    }
  }
}

TEST_F(LogKeys, AShiftInTimeIsNamedAndTuneFindsIt) {
  SKIP_IF_SANITIZED();
  simulate(planar, {"duration=60"});
  EXPECT_EQ(kfleet({"tune", "log/study.toml", "--out", "clean"}).out.find("time_offset"),
            std::string::npos);
  rewrite("scan", [](Cells& cells, std::size_t /*line*/) { cells["time"] += 0.4; });
  const auto cause = summary_of("log/study.toml")["causes"][0];
  EXPECT_EQ(cause["key"], "log.scan.time_offset");
  EXPECT_THAT(kfleet({"run", "log/study.toml", "--out", "out"}).out,
              HasSubstr("shifted in time by -0."));

  const auto tuned = [](const std::string& key, const std::string& range) {
    std::vector<std::string> arguments = {"tune", "log/study.toml", "--out", "tuned"};
    if (!range.empty())
      arguments.insert(arguments.end(), {"--set", "tune.vary." + key + "=" + range});
    const Reply reply = kfleet(arguments);
    EXPECT_EQ(reply.exit, 0) << reply.errors;
    EXPECT_THAT(read("tuned/tuned.toml"), HasSubstr(key.substr(key.rfind('.') + 1) + " = "));
    return summary_in("tuned")["tune"]["keys"][key]["after"].get<double>();
  };
  EXPECT_NEAR(tuned("log.scan.time_offset", ""), -0.4, 0.02);
  EXPECT_NEAR(tuned("log.scan.time_offset", "{from=-2, to=1}"), -0.4, 0.02);
  EXPECT_NEAR(tuned("filter.sensors.range.delay", "{from=0, to=1}"), 0.4, 0.02);
}

TEST_F(LogKeys, OwnSigmasAndAbsentAxesGiveTheWeightedMean) {
  SKIP_IF_SANITIZED();
  use_the_tests_cache();
  write("study.toml", R"(
    model.states = { place = { unit = "m", size = 2 } }
    model.measurements.camera = { sensors.fix = { unit = "m", size = 2 }, equations = "fix = place" }
    rates = { step = 1, camera = 1, score = 1 }
    sensors.fix.covariance = [[4, 3], [3, 9]]
    filter.initial_sigma.place = 1e4
    log = { path = ".", camera.columns.fix_sigma = ["sx", "sy"] })");
  write("camera.csv", "time,fix_x,fix_y,sx,sy\n0,1,,1,\n1,,5,,2\n2,6,,,\n3,,10,0,1\n");
  const Plan plan = plan_of("study.toml");
  for (const Backend& backend : {reference_backend(), cpu_backends(*plan.model)[0]}) {
    const Result result = run(plan, backend);
    EXPECT_NEAR(result.state("place_x").final_estimate, (1 + 6 / 4.0) / 1.25, 1e-6);
    EXPECT_NEAR(result.state("place_y").final_estimate, (5 / 4.0 + 10) / 1.25, 1e-6);
    EXPECT_NEAR(result.variance("place_x", 3), 1 / 1.25, 1e-6);
    EXPECT_EQ(result.summary.nis->dof, 1);
  }
}

TEST_F(LogKeys, PartialSightingsAreGatedByTheirOwnRowsAsInTheReference) {
  SKIP_IF_SANITIZED();
  use_the_tests_cache();
  simulate(planar, {"duration=200"});
  rewrite("scan", [](Cells& cells, std::size_t line) {
    if (line % 3 > 0) cells[line % 3 == 1 ? "range" : "bearing"] = NAN;
  });
  for (const Sets& sets : {Sets{}, Sets{"filter.association=nearest"},
                           Sets{"filter={kind='unscented', robust='huber'}"}}) {
    const Plan plan = plan_of("log/study.toml", Sets{"filter.gate=0.95", "duration=10"} + sets);
    PointRows points{plan.filter.parameters, plan.filter.switches};
    points.switches.weighs = true;
    const auto batch_on = [&](const Backend& backend) {
      return Launcher(plan, backend, Precision::f64).run({.points = &points}, {});
    };
    const Batch batch = batch_on(cpu_backends(*plan.model)[0]);
    EXPECT_LT(largest_difference(plan, batch, batch_on(reference_backend())), 1e-5);
    EXPECT_LT(std::abs(batch.at(plan.layout().cost(), 0)),
              10 * batch.at(Layout::run(RunSum::used), 0));
  }
  const Summary summary = run("log/study.toml", {"filter.gate=0.95"}).summary;
  EXPECT_NEAR(1.0 * summary.gated / (summary.gated + summary.used), 0.05, 0.012);
  EXPECT_NEAR(summary.nis->dof, 4.0 / 3, 0.02);
  for (const Check& check : summary.checks) {
    if (check.kind != CheckKind::sensor) continue;
    EXPECT_NEAR(check.found, 1, 0.15) << check.name;
  }
}

TEST_F(LogKeys, InputsOnRowsOfTheirOwnAreHeld) {
  simulate("ins-gnss");
  const Result whole = run("log/study.toml");
  rewrite("imu", [](Cells& cells, std::size_t line) {
    for (const char axis : {'x', 'y', 'z'}) {
      if (line > 1) cells[(line % 2 == 0 ? "gyro_" : "accel_") + std::string{axis}] = NAN;
    }
  });
  const Result held = run("log/study.toml");
  make_plan(study_of("log/study.toml"), warnings_);
  EXPECT_THAT(warnings_.all(), Contains(HasSubstr("stay as they last were")));
  EXPECT_EQ(held.plan->timeline.steps, whole.plan->timeline.steps);
  EXPECT_LT(*held.summary.position_rmse, 2 * *whole.summary.position_rmse);
}

TEST(NoiseFiles, AreReadAsEachToolWritesThem) {
  const std::string kalibr =
      "accelerometer_noise_density: 1\n~accelerometer_random_walk: 2\n~gyroscope_noise_density: "
      "3\n~gyroscope_random_walk: 4\n";
  const auto under = [&](const std::string& head, std::size_t depth) {
    std::string text = head + std::string(depth, ' ');
    for (const char letter : kalibr)
      text += letter == '~' ? std::string(depth, ' ') : std::string{letter};
    return text;
  };
  const std::string imu_utils =
      "%YAML:1.0\n---\ntype: IMU\nGyr:\n  unit: \" rad/s\"\n  avg-axis: {gyr_n: 3, gyr_w: 4}\n  "
      "x-axis: {gyr_n: 9, gyr_w: 9}\n"
      "Acc:\n  avg-axis: {acc_n: 1, acc_w: 2}\n  x-axis: {acc_n: 9, acc_w: 9}\n";
  for (const std::string& text : {under("#Accelerometer\nrostopic: '/imu'\n", 0),
                                  under("%YAML:1.0\nimu0:\n  T_i_b:\n    - [1, 0]\n", 2),
                                  under("/**:\n  ros__parameters:\n    imu:\n", 6), imu_utils,
                                  std::string("lio:\n  ros__parameters: {imuAccNoise: 1, "
                                              "imuAccBiasN: 2, imuGyrNoise: 3, imuGyrBiasN: 4}")}) {
    Numbers values;
    for (const Assignment& each : parse_noise_file(text, "f")) values.push_back(each.value.number);
    EXPECT_THAT(values, ElementsAre(1, 2, 3, 4)) << text;
  }
  EXPECT_THAT(warning_of_noise_from(parse_noise_file(imu_utils, "f")[0].origin),
              HasSubstr("one sample"));
}

}  // namespace
}  // namespace kfleet::test
