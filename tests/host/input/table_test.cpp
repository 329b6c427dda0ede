#include "host/input/tables/table.hpp"

#include "tests/support/folder.hpp"
#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::AllOf;
using testing::DoubleEq;
using testing::ElementsAre;
using testing::HasSubstr;

class Tables : public InFolder {
 protected:
  Table read_text(const std::string& text, bool positional = false) {
    const TableFormat format{{{"time", "s"}, {"speed", "m/s"}, {"turn_rate", "rad/s"}}, positional};
    return read_table(write("t.csv", text), format, warnings_);
  }

  std::string refusal(const std::string& text, bool positional = false) {
    return refusal_of([&] { read_text(text, positional); });
  }

  static void expect_the_two_rows(const Table& table) {
    EXPECT_THAT(table.times, ElementsAre(500'000'000, 1'250'000'000));
    EXPECT_THAT(table.columns.at("speed"), ElementsAre(DoubleEq(1.5), DoubleEq(-2)));
    EXPECT_THAT(table.columns.at("turn_rate"), ElementsAre(0.25, 0));
  }

  Warnings warnings_;
};

TEST_F(Tables, ReadTheSameAsPeopleSaveThem) {
  const std::string clean = "time,speed,turn_rate\n0.5,1.5,0.25\n1.25,-2,0\n";
  const std::string with_units = "\"Turn Rate\"\tNote\tTIME (ms)\tSpeed [km/h]\n";
  std::string utf16 = "\xFF\xFE";
  for (const char letter : clean) utf16 += {letter, '\0'};
  for (const std::string& text : std::vector<std::string>{
           clean, "\xEF\xBB\xBF" + clean, utf16, "Versuch \xE4\n\n" + clean + ",,\n",
           "time;speed;turn_rate\r\n0,5;1,5;0,25\r\n1,25;-2;0",
           "# time speed turn_rate\r0.5  1.5 0.25\r# halfway\r1.25 -2 0\r",
           with_units + "0.25\t\"a\tb\"\t500\t5.4\n0\t\t1250\t-7.2\n",
           "time, speed, turn_rate,\n\"0,5\", \"1,5\", \"0,25\",\n\"1,25\",-2,0,\n"}) {
    SCOPED_TRACE(text);
    expect_the_two_rows(read_text(text));
  }
  for (const char* text : {"# t v w\n0.5 \t 1.5 \t 0.25 \n1.25 -2 0\n", "0,5;1,5;0,25\n1,25;-2;0\n",
                           "0.5, 1.5, 0.25\n1.25, -2, 0\n"}) {
    SCOPED_TRACE(text);
    expect_the_two_rows(read_text(text, true));
  }
  EXPECT_THAT(warnings_.all(), ElementsAre());
}

TEST_F(Tables, SkipBrokenRowsAtEitherEndWithAWarning) {
  expect_the_two_rows(read_text("time,speed,turn_rate\n.7,x\n0.5,1.5,0.25\n1.25,-2,0\n1.3,2"));
  EXPECT_THAT(warnings_.all(),
              ElementsAre(AllOf(HasSubstr("t.csv:2"), HasSubstr("before the first")),
                          AllOf(HasSubstr("t.csv:5"), HasSubstr("after the last"))));
}

TEST_F(Tables, SortRowsAndCountMissingReadings) {
  Table table = read_text("time,speed,turn_rate\n1.25,-2,0\n0.5,1.5,0.25\n2,,1\n3,1,NaN\n");
  table.drop_incomplete({"speed", "turn_rate"}, warnings_);
  expect_the_two_rows(table);
  EXPECT_THAT(warnings_.all(), ElementsAre(HasSubstr("t.csv:3: time goes back"),
                                           HasSubstr("t.csv:4: left out 2 rows")));
}

TEST_F(Tables, OfAMapAreNotRenumberedByABrokenFirstRow) {
  const auto read_map = [&](const char* text) {
    return table_of_text(text, "m.csv", {{{"id", "", false}, {"x", "m"}, {"y", "m"}}}, warnings_);
  };
  EXPECT_THAT(refusal_of([&] { read_map("x,y\nn/a,1\n2,3\n"); }), HasSubstr("m.csv:2: column 'x'"));
  EXPECT_EQ(read_map("id,x,y\n0,n/a,1\n1,2,3\n").rows(), 1);
  EXPECT_EQ(read_map("x,y\n2,3\n4,n/a\n").rows(), 1);
}

TEST_F(Tables, RefuseWhatIsMalformedOrAmbiguous) {
  const std::string start = "time,speed,turn_rate\n0,1,2\n";
  EXPECT_THAT(refusal(start + "1,fast,2\n2,1,2\n"),
              HasSubstr("t.csv:3: column 'speed': found 'fast'"));
  EXPECT_THAT(refusal(start + "1,many,2\n2,1,2\n"), HasSubstr("t.csv:3: column 'speed'"));
  EXPECT_THAT(refusal(start + ",1,2\n2,1,2\n"), HasSubstr("t.csv:3: column 'time'"));
  EXPECT_THAT(refusal(start + "1,2\n2,1,2\n"), HasSubstr("t.csv:3: found 2 cells"));
  EXPECT_THAT(refusal(start + "1,2,3,4\n2,1,2\n"), HasSubstr("t.csv:3: found 4 cells"));
  EXPECT_THAT(refusal("0 1 2\n1 2\n2 1 2\n", true), HasSubstr("t.csv:2: found 2 cells"));
  EXPECT_THAT(refusal("0,(1),2\n1,(1),2\n", true), HasSubstr("found '(1)'"));
  EXPECT_THAT(refusal("time;speed;turn_rate\n0.5;1,234;2\n"), HasSubstr("one decimal mark"));
  EXPECT_THAT(refusal("time,speed\n0,1\n"), HasSubstr("lacks the column 'turn_rate'"));
  EXPECT_THAT(refusal("time,speed,speed,turn_rate\n"), HasSubstr("'speed': it is there twice"));
  EXPECT_THAT(refusal("time,speed [deg],turn_rate\n"), HasSubstr("does not convert to m/s"));
  EXPECT_THAT(refusal(""), HasSubstr("no header"));
}

}  // namespace
}  // namespace kfleet::test
