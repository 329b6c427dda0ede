#pragma once

// The keys of the study as a whole, of its states, and of its rates and inputs.

#include "host/input/keys/key_table.hpp"
#include "host/input/keys/limits.hpp"

namespace kfleet {

enum class Precision { f64, f32 };

struct StudyKeys : KeyTable {
  StudyKeys() : KeyTable("", "The study") {}

  IntegerKey format =
      add(integer("format", 1, study_format, "Pins the meaning of the keys and their defaults")
              .at(host)
              .or_else("1")
              .essential());
  TextKey model =
      add(text("model", "A name from `kfleet list`, or a table of equations").at(host).essential());
  IntegerKey runs =
      add(integer("runs", 1, most_runs, "Monte-Carlo runs, or \"auto\". A log has 1 unless given")
              .at(host)
              .or_word("auto")
              .or_else("4096")
              .essential());
  IntegerKey seed = add(integer("seed", 0, 0, "The seed of all noise").or_else("1"));
  IntegerKey only_run =
      add(integer("only_run", 0, most_runs - 1, "Run this one alone, counting from 0").at(host));
  TypedKey<Precision> precision =
      add(choice<Precision>("precision", {"f64", "f32"}, "The filters' arithmetic")
              .at(host)
              .or_else(R"("f64")"));
  NumberKey duration =
      add(number("duration", "s", positive, "Length of a run. A log runs to its end unless given")
              .simulated()
              .essential());
};

struct StateKeys : KeyTable {
  StateKeys() : KeyTable("", "Each block of states", "STATE") {}

  static void as_a_quaternion(const KeyOwner& owner, Field& field) {
    if (owner.block->geometry != Geometry::rotation) return;
    field.key.unit = "";
    field.key.help += ", as [w, x, y, z]";
    if (!field.fallback.empty()) field.fallback = "[1, 0, 0, 0]";
  }

  KeyFamily<Numbers> initial_sigma = add(
      axes("initial_sigma.{}", per_axis, "{}", non_negative, "Sigma of each run's initial error")
          .at(row)
          .or_else("0")
          .followed()
          .called("the initial error of {}"));
  KeyFamily<Rows> initial_correlation =
      add(rows("initial_correlation.{}", per_axis, per_axis, "",
               "Correlation of that error's axes, with ones on the diagonal")
              .at(row)
              .only_if([](const KeyOwner& owner) { return owner.block->first_correlation >= 0; })
              .followed());
  KeyFamily<Numbers> initial_state = add(
      axes("initial_state.{}", per_number, "{}", any, "The true start of a model without a path")
          .or_else("0")
          .fitted(as_a_quaternion));
  KeyFamily<Numbers> process_noise =
      add(axes("process_noise.{}", per_axis, "{}/sqrt(s)", non_negative,
               "Density of white noise on this state; 0 unless given")
              .at(row)
              .followed()
              .called("the process noise on {}"));
  KeyFamily<Numbers> initial_estimate =
      add(numbers("filter.initial_state.{}", per_number, "{}", any,
                  "The first estimate, in place of the truth")
              .at(row)
              .fitted([](const KeyOwner& owner, Field& field) {
                as_a_quaternion(owner, field);
                field.rivals = {"filter.initial_state"};
              }));
};

struct RateKeys : KeyTable {
  RateKeys() : KeyTable("rates", "Rates", "MEASUREMENT") {}

  KeyFamily<double> source =
      add(number("rates.{}", "Hz", positive, "Rate of this input or measurement").essential());
  NumberKey evaluation =
      add(number("rates.score", "Hz", positive, "Rate of the epochs at which errors are evaluated")
              .or_else("10"));
};

struct InputKeys : KeyTable {
  InputKeys() : KeyTable("inputs", "Inputs of a model without a path", "INPUT") {}

  KeyFamily<Numbers> mean = add(axes("inputs.{}.mean", per_number, "{}", any, "A constant input")
                                    .or_else("0")
                                    .instead_of({"table", "file"}));
  KeyFamily<Rows> table =
      add(rows("inputs.{}.table", per_number, per_number, "",
               "In place of mean: [[time, value], ...], each held until the next")
              .instead_of({"mean", "file"})
              .fitted([](const KeyOwner& /*owner*/, Field& field) {
                field.key.least = ++field.key.most;
              }));
  KeyFamily<std::string> file =
      add(file_name("inputs.{}.file",
                    "In place of mean: a table with the time and this input's columns")
              .instead_of({"mean", "table"}));
  KeyFamily<Numbers> amplitude =
      add(axes("inputs.{}.amplitude", per_number, "{}", any, "Amplitude of a sine on top of that")
              .or_else("0"));
  KeyFamily<Numbers> period =
      add(axes("inputs.{}.period", per_number, "s", positive, "Period of the sine").or_else("10"));
};

/// A model declares these itself, with their units and help. Here the host finds them.
struct ModelKeys : KeyTable {
  ModelKeys() : KeyTable("", "A model's own", "NAME") {}

  KeyFamily<Numbers> parameter = add(list("parameters.{}", "", any, ""));
  KeyFamily<Numbers> other = add(list("{}", "", any, ""));
  TypedKey<Words> extra_states = add(choices("filter.extra_states", ""));
  NumberKey path_jerk = add(number("path.jerk_density", "", any, ""));

  /// Where a laser scanner sits, whose own track a data set gives as the truth.
  NumbersKey sensor_offset = {Added<Numbers>{parameter.declaration()}, "sensor_offset",
                              Side::filter};
};

}  // namespace kfleet
