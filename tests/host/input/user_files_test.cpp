// Logs and studies as users have them: other names, units, axes and encodings, and implausible
// values.

#include <fmt/ranges.h>

#include <clocale>
#include <fstream>
#include <random>

#include "host/input/study/by_name.hpp"
#include "host/input/study/noise_file.hpp"
#include "host/input/tables/table.hpp"
#include "host/support/text_file.hpp"
#include "host/support/units.hpp"
#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

class UserFiles : public InFolder {
 protected:
  static nlohmann::json simulate(const std::string& study, const std::string& duration = "5") {
    kfleet({"simulate", study, "--set", "duration=" + duration, "--out", "log"});
    return summary_of("log/study.toml");
  }

  /// Writes a file of the log anew: `row` gets the cells of these columns, and gives a line.
  static void rewrite(const std::string& name, const std::vector<std::string>& columns,
                      const std::string& header,
                      const std::function<std::string(const Numbers&)>& row) {
    std::vector<Numbers> all(columns.size());
    for (std::size_t c = 0; c < columns.size(); ++c) all[c] = column_in("log/" + name, columns[c]);
    std::string text = header;
    for (std::size_t r = 0; r < all[0].size(); ++r) {
      Numbers cells;
      for (const Numbers& column : all) cells.push_back(column[r]);
      text += row(cells) + "\n";
    }
    write("log/" + name, text);
  }

  static void expect_the_same(const nlohmann::json& found, const nlohmann::json& clean) {
    EXPECT_NEAR(found["nees"]["mean"].get<double>() / clean["nees"]["mean"].get<double>(), 1, 1e-6);
    EXPECT_EQ(found["warnings"], clean["warnings"]);
  }

  static std::string warnings(const Sets& sets = {}) {
    return summary_of("log/study.toml", sets)["warnings"].dump();
  }
};

TEST_F(UserFiles, AreMappedFromOtherNamesUnitsAndAxes) {
  const auto clean = simulate("ins-gnss", "30");
  rewrite("imu.csv", {"time", "accel_x", "accel_y", "accel_z", "gyro_x", "gyro_y", "gyro_z"},
          "Stamp;Rate;;;Force;;\n;X;Y;Z;fwd;right;down\n", [](const Numbers& c) {
            return fmt::format("{:.3f};{};{};{};{};{};{}", c[0] * 1e3, c[4] / degree,
                               -c[5] / degree, -c[6] / degree, c[1] / 9.80665, -c[2] / 9.80665,
                               -c[3] / 9.80665);
          });
  rewrite("gnss.csv", {"time", "gnss_x", "gnss_y", "gnss_z"}, "",
          [](const Numbers& c) { return fmt::format("7 {} {} {} {}", c[2], c[1], -c[3], c[0]); });
  rewrite("truth.csv", {"time", "x", "y", "z", "qw", "qx", "qy", "qz"}, "t,n,e,d,a,b,c,w\n",
          [](const Numbers& c) {
            Eigen::Matrix3d turn = Eigen::Quaterniond(c[4], c[5], c[6], c[7]).toRotationMatrix();
            turn.rightCols(2) *= -1;
            turn.row(0).swap(turn.row(1));
            turn.row(2) *= -1;
            return fmt::format("{},{},{},{},{}", c[0], c[2], c[1], -c[3],
                               fmt::join(Eigen::Quaterniond(turn).coeffs(), ","));
          });
  std::filesystem::rename("log/imu.csv", "mine.txt");
  const auto found = summary_of(
      "log/study.toml",
      {"log.imu={file='mine.txt', body='forward-right-down'}",
       "log.imu.units={time='ms', gyro='deg/s', accel='g'}",
       "log.imu.columns={time='stamp', gyro='Rate', accel=['Force fwd', 'Force right', 7]}",
       "log.gnss={world='north-east-down', columns={time=5, gnss=[2, 3, 4]}}",
       "log.truth={world='north-east-down', body='forward-right-down', quaternion='xyzw'}",
       "log.truth.columns={position=['n', 'e', 'd'], attitude=['a', 'b', 'c', 'w']}"});
  for (const char* figure : {"position_rmse", "attitude_rmse"})
    EXPECT_NEAR(found[figure], clean[figure], 1e-7);
  EXPECT_EQ(found["warnings"], clean["warnings"]);
  EXPECT_EQ(kfleet({"run", "out/study.toml", "--out", "again"}).exit, 0);
  EXPECT_EQ(read("again/runs.csv"), read("out/runs.csv"));
}

TEST_F(UserFiles, TurnBearingsHeadingsAndMaps) {
  const auto clean = simulate(planar);
  rewrite("scan.csv", {"time", "landmark", "range", "bearing"},
          "time,landmark,range,bearing\ns,-,cm,DEG\n", [](const Numbers& c) {
            return fmt::format("{},{},{},{}", c[0], c[1], c[2] * 100, -c[3] / degree);
          });
  rewrite("landmarks.csv", {"id", "x", "y"}, "id,north,west\n",
          [](const Numbers& c) { return fmt::format("{},{},{}", c[0], c[2], -c[1]); });
  const Sets sets = {"log.scan.body=forward-right-down",
                     "landmarks={world='north-east-down', columns.position=['north', '-west']}"};
  expect_the_same(summary_of("log/study.toml", sets), clean);

  const auto of_heading = simulate("heading");
  rewrite("heading.csv", {"time", "heading"}, "time,heading [deg]\n",
          [](const Numbers& c) { return fmt::format("{},{}", c[0], 90 - c[1] / degree); });
  expect_the_same(summary_of("log/study.toml", {"log.heading.world=north-east-down"}), of_heading);
  EXPECT_THAT(kfleet({"run", "log/study.toml", "--set", "log.heading.columns.heading=yaw"}).errors,
              HasSubstr("lacks the column 'yaw'"));
  EXPECT_THAT(kfleet({"run", "log/study.toml", "--set", "log.heading.units.heading=m"}).errors,
              HasSubstr("does not convert to rad"));
}

TEST_F(UserFiles, GetAWarningForEachLikelyBlunder) {
  simulate(planar);
  EXPECT_EQ(warnings(), "[]");
  rewrite("scan.csv", {"time", "landmark", "range", "bearing"}, "time,landmark,range,bearing\n",
          [](const Numbers& c) {
            return c[0] > 2 && c[0] < 4
                       ? ""
                       : fmt::format("{},{},{},{}", c[0], c[1], c[2], c[3] / degree);
          });
  EXPECT_THAT(warnings(), AllOf(HasSubstr("If it is in deg,"),
                                HasSubstr("1 gap of over 1 s: 2 s from 2 (line")));

  simulate("attitude", "1");
  rewrite("attitude.csv", {"time", "qw"}, "time,qw,qx,qy,qz\n",
          [](const Numbers& c) { return fmt::format("{},2,0,0,0", c[0] + 1000); });
  EXPECT_THAT(warnings(),
              AllOf(HasSubstr("quaternion of length 2"), HasSubstr("clocks to overlap")));

  std::filesystem::remove_all("log");
  simulate("inertial-localization", "1");
  rewrite("imu.csv", {"time"}, "time,accel_x,accel_y,accel_z,gyro_x,gyro_y,gyro_z\n",
          [](const Numbers& c) { return fmt::format("{},0,0,1,0,0,8", c[0]); });
  EXPECT_THAT(warnings(), AllOf(HasSubstr("If it is in g,"), HasSubstr("If it is in deg/s,")));
}

TEST_F(UserFiles, HaveExactIsoTimes) {
  EXPECT_EQ(parse_iso_time("2024-02-29T23:59:59.123456789Z"), 1'709'251'199'123'456'789);
  EXPECT_EQ(parse_iso_time("2024-03-01 05:29:59.5+05:30"), 1'709'251'199'500'000'000);
  EXPECT_EQ(parse_iso_time("19700101T000001-01"), 3'601'000'000'000);
  EXPECT_EQ(parse_iso_time("1970-01-02"), 86'400'000'000'000);
  for (const char* wrong : {"2023-02-29T00:00:00", "2024-01", "2024-01-01T25:00:00",
                            "2024-01-01T00:00:00 CET", "9999-01-01T00:00:00"})
    EXPECT_FALSE(parse_iso_time(wrong)) << wrong;
}

TEST_F(UserFiles, GiveImuNoiseFromYaml) {
  const std::string four =
      "gyroscope_noise_density: 1e-4\ngyroscope_random_walk: 2e-5\naccelerometer_noise_density: "
      "3e-3\naccelerometer_random_walk: 4e-3\n";
  write("imu.yaml", "%YAML:1.0\r\n" + four);
  const Study study =
      study_of("inertial-localization", {"sensors={noise_file='imu.yaml', accel.bias_walk=7}"});
  EXPECT_THAT(by_name(study).numbers("filter.sensors.gyro.noise_density"),
              ElementsAre(1e-4, 1e-4, 1e-4));
  EXPECT_EQ(by_name(study).numbers("sensors.gyro.bias_walk")[0], 2e-5);
  EXPECT_EQ(by_name(study).numbers("sensors.accel.noise_density")[0], 3e-3);
  EXPECT_EQ(by_name(study).numbers("sensors.accel.bias_walk")[0], 7);
  const auto refusal = [](const std::string& text) {
    return refusal_of([&] { parse_noise_file(text, "f"); });
  };
  EXPECT_THAT(refusal(four.substr(four.find('\n'))),
              HasSubstr("gyroscope_noise_density is missing"));
  EXPECT_THAT(refusal(four + "imu1: {gyroscope_random_walk: 1}"),
              HasSubstr("f:5: found gyroscope_random_walk a second time"));
  EXPECT_THAT(refusal("gyroscope_random_walk: 1,5"), HasSubstr("found '1,5'"));
  EXPECT_THAT(refusal("a: [1"), HasSubstr("not valid YAML"));
}

std::string as_utf16(const std::string& latin, bool big_end) {
  std::string bytes = big_end ? "\xFE\xFF" : "\xFF\xFE";
  for (const char letter : latin)
    bytes += big_end ? std::string{'\0', letter} : std::string{letter, '\0'};
  return bytes;
}

TEST_F(UserFiles, OfStudiesMayHaveAnyEncodingAndLineEnd) {
  const std::string text =
      "model = 'heading'\r# gr\xF6\xDF"
      "er\r\nsensors.heading.noise = '2\xB0'\n";
  for (const std::string& bytes : {text, as_utf16(text, false), as_utf16(text, true)})
    EXPECT_DOUBLE_EQ(by_name(study_of(write("s.toml", bytes))).numbers("sensors.heading.noise")[0],
                     2 * degree);
}

TEST(TableProperty, AnyFormOfARandomTableReadsAsTheCleanOne) {
  std::mt19937_64 random(1);
  const auto one_of = [&](const std::vector<std::string>& all) {
    return all[random() % all.size()];
  };
  for (int trial = 0; trial < 400; ++trial) {
    const std::string delimiter = one_of({",", ";", "\t", "  ", " , "});
    const std::string end = one_of({"\n", "\r\n", "\r"});
    const std::string quote = one_of({"", "\""});
    const bool decimal_comma =
        (delimiter.find(',') == std::string::npos || !quote.empty()) && random() % 2 == 0;
    const int time_form = static_cast<int>(random() % 3);
    std::vector<std::size_t> order = {0, 1, 2};
    std::swap(order[0], order[random() % 3]);
    const auto line = [&](std::vector<std::string> cells) {
      if (decimal_comma)
        for (std::string& cell : cells) std::replace(cell.begin(), cell.end(), '.', ',');
      return fmt::format("{0}{2}{0}{1}{0}{3}{0}{1}{0}{4}{0}{5}", quote, delimiter, cells[order[0]],
                         cells[order[1]], cells[order[2]], end);
    };
    std::string text =
        one_of({"", fmt::format("Fahrt \xFC{}{}{}", "ber Land", end, end), "# time of day" + end}) +
        line({time_form == 1 ? "TIME(us)" : "Time", one_of({"gyro[deg/s]", "Gyro (\xB0/s)"}),
              "note"});
    std::vector<Nanoseconds> times;
    Numbers rates;
    for (int row = 0; row < 5; ++row) {
      const std::uint64_t micro = std::uint64_t{100'000} * row + random() % 100'000;
      times.push_back(1'700'000'000'000'000'000 + 1000 * static_cast<Nanoseconds>(micro));
      rates.push_back(std::ldexp(static_cast<double>(random() % 2001) - 1000,
                                 -static_cast<int>(random() % 40)));
      const char* const starts[] = {"1700000000.", "1700000000", "2023-11-14T22:13:20."};
      text += line({fmt::format("{}{:06}", starts[time_form], micro),
                    fmt::format("{}", rates.back()), "x"}) +
              one_of({"", "", end, "# so far" + end});
      rates.back() *= degree;
    }
    SCOPED_TRACE(text);
    Warnings warnings;
    const Table table = table_of_text(
        text_of_bytes(one_of({text, as_utf16(text, false), as_utf16(text, true)}), "t"), "t",
        {{{"time", "s"}, {"gyro", "rad/s"}}}, warnings);
    ASSERT_EQ(table.times, times);
    ASSERT_THAT(table.columns.at("gyro"), testing::Pointwise(testing::DoubleEq(), rates));
    ASSERT_THAT(warnings.all(), ElementsAre());
  }
}

TEST(UnitProperty, ARandomProductHasTheProductOfItsFactors) {
  const std::vector<std::tuple<std::string, std::string, double>> units = {
      {"km", "m", 1e3},     {"ft", "m", 0.3048},           {"h", "s", 3600},     {"µs", "s", 1e-6},
      {"°", "rad", degree}, {"mg", "(m/s^2)", 9.80665e-3}, {"kHz", "(1/s)", 1e3}};
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 500; ++trial) {
    std::string written = "m";
    std::string si = "m";
    double factor = 1;
    for (std::uint64_t count = random() % 5; count > 0; --count) {
      const auto& [name, base, size] = units[random() % units.size()];
      const std::tuple<const char*, const char*, double> forms[] = {
          {"*", "", 1}, {"/", "", -1}, {" ", "^-2", -2}, {"/sqrt(", ")", -0.5}};
      const auto& [before, after, power] = forms[random() % 4];
      written += before + name + after;
      si += before + base + after;
      factor *= std::pow(size, power);
    }
    ASSERT_NEAR(parse_quantity("2.5 " + written, si) / factor, 2.5, 1e-12) << written;
    ASSERT_THROW(parse_quantity("2.5 " + written, si + "/s"), InputError) << written;
  }
}

TEST_F(UserFiles, WithADegreeSignOutsideAStringAreRefused) {
  write("s.toml", "model = 'heading'\nsensors.heading.noise = 2°\n");
  EXPECT_THAT(kfleet({"run", "s.toml"}).errors, HasSubstr("s.toml:2: not valid TOML"));
}

TEST_F(UserFiles, PastALimitAreRefusedBeforeTheWork) {
  for (const char* set : {"runs=1000000001", "landmarks.count=1000001", "filter.map.capacity=20001",
                          "hypotheses.count=1000001", "sweep.samples=100000001",
                          "rates.odometry=1e6", "rates.score=2e9"}) {
    const Reply reply = kfleet({"run", "planar-slam", "--set", set});
    EXPECT_EQ(reply.exit, 2) << set;
    EXPECT_THAT(reply.errors, HasSubstr("expected"));
  }
  EXPECT_EQ(plan_of("heading", {"runs=1000000000"}).runs, 1'000'000'000);
  write("huge.toml", "");
  std::filesystem::resize_file("huge.toml", 65'000'000);
  EXPECT_THAT(kfleet({"run", "huge.toml"}).errors, HasSubstr("expected at most 64 MB"));
  write("t.csv", "a\nb\nc\n");
  EXPECT_EQ(read_text_file("t.csv", {.lines = 3}), "a\nb\nc\n");
  EXPECT_THAT(refusal_of([] { read_text_file("t.csv", {.lines = 2}); }), HasSubstr("over 2 lines"));
}

TEST_F(UserFiles, GiveTheSameBytesInAGermanLocaleAndAUnicodeFolder) {
  kfleet({"simulate", "heading", "--set", "duration=5", "--out", "Größe 数据"});
  ASSERT_EQ(kfleet({"run", "Größe 数据/study.toml", "--out", "plain"}).exit, 0);
  if (std::system("localedef -i de_DE -f UTF-8 ./de_DE.UTF-8 2>/dev/null") != 0)
    GTEST_SKIP() << "no locales";
  setenv("LOCPATH", std::filesystem::current_path().c_str(), 1);
  ASSERT_NE(std::setlocale(LC_ALL, "de_DE.UTF-8"), nullptr);
  struct German : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    std::string do_grouping() const override { return "\3"; }
  };
  const std::locale before = std::locale::global(std::locale(std::locale::classic(), new German));
  const Reply reply = kfleet({"run", "Größe 数据/study.toml", "--out", "résultats 🙂"});
  std::locale::global(before);
  ASSERT_EQ(reply.exit, 0) << reply.errors;
  for (const std::string name : {"/steps.csv", "/study.toml", "/trajectory.tum", "/plots.json"})
    EXPECT_EQ(read("résultats 🙂" + name), read("plain" + name)) << name;
}

}  // namespace
}  // namespace kfleet::test
