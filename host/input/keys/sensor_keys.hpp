#pragma once

#include "host/input/keys/key_table.hpp"

namespace kfleet {

struct SensorKeys : KeyTable {
  SensorKeys() : KeyTable("sensors", "Each sensor", "SENSOR") {}

  static bool may_be_correlated(const KeyOwner& of) { return of.sensor->first_correlation >= 0; }
  static bool has_bias_state(const KeyOwner& of) { return of.sensor->has_bias_state(); }
  static bool is_measured(const KeyOwner& of) { return of.is_measured; }
  /// A place on the Earth has no zero to scale from.
  static bool has_scale(const KeyOwner& of) {
    return of.sensor->geometry == Geometry::linear && of.axes <= 3 &&
           !(of.model.is_on_earth() && of.sensor->reads_a_position());
  }
  static bool has_cross_axes(const KeyOwner& of) { return has_scale(of) && of.axes == 3; }

  KeyFamily<Numbers> noise =
      add(axes("sensors.{}.noise", per_axis, "{}", non_negative, "Sigma of one sample")
              .at(row)
              .instead_of({"noise_density", "covariance"})
              .followed()
              .called("the noise of {}")
              .essential());
  KeyFamily<Numbers> noise_density =
      add(axes("sensors.{}.noise_density", per_axis, "{}/sqrt(Hz)", non_negative,
               "Density of the noise, in place of its sigma")
              .at(row)
              .instead_of({"noise", "covariance"})
              .followed()
              .called("the noise of {}")
              .essential());
  KeyFamily<Rows> covariance = add(rows("sensors.{}.covariance", per_axis, per_axis, "({})^2",
                                        "In place of noise, where the axes are correlated")
                                       .at(row)
                                       .instead_of({"noise", "noise_density"})
                                       .only_if(may_be_correlated)
                                       .followed()
                                       .called("the covariance of {}"));
  KeyFamily<double> noise_factor =
      add(number("sensors.{}.noise_factor", "", non_negative,
                 "Factor on the sigmas of that covariance, to sweep or tune it")
              .at(row)
              .or_else("1")
              .only_if(may_be_correlated)
              .followed()
              .called("the factor on the noise of {}"));
  KeyFamily<Numbers> bias = add(axes("sensors.{}.bias", per_axis, "{}", any,
                                     "The true bias, or \"random\" to draw it from bias_sigma")
                                    .at(row)
                                    .or_word("random")
                                    .or_else("0")
                                    .simulated()
                                    .with_twin(row,
                                               "The first estimate of the bias, or a known bias "
                                               "where it is no state; 0 unless given")
                                    .fitted_twin([](const KeyOwner& of, Field& twin) {
                                      twin.key.choices.clear();
                                      if (has_bias_state(of)) twin.fallback = "0";
                                    })
                                    .called("the bias of {}"));
  KeyFamily<Numbers> bias_sigma = add(
      axes("sensors.{}.bias_sigma", per_axis, "{}", non_negative, "Sigma of the bias at the start")
          .at(row)
          .or_else("0")
          .followed(has_bias_state)
          .called("the spread of the bias of {}"));
  KeyFamily<Numbers> bias_walk = add(
      axes("sensors.{}.bias_walk", per_axis, "{}/sqrt(s)", non_negative, "Random walk of the bias")
          .at(row)
          .or_else("0")
          .followed(has_bias_state)
          .called("the bias walk of {}"));
  KeyFamily<Numbers> bias_time = add(axes("sensors.{}.bias_time", per_axis, "s", positive,
                                          "Time constant that makes the walk Gauss-Markov")
                                         .at(row)
                                         .or_infinite()
                                         .or_else("inf")
                                         .followed(has_bias_state)
                                         .called("the bias time constant of {}"));
  KeyFamily<Numbers> scale =
      add(axes("sensors.{}.scale", per_axis, "", any, "Scale error: 0.02 reads 2 % too much")
              .or_else("0")
              .simulated()
              .only_if([](const KeyOwner& of) {
                return has_scale(of) && !of.model.layout.propagates_truth;
              })
              .with_twin(row, "A known scale error, which the filter takes off; 0 unless given",
                         has_scale)

              .called("the scale error of {}"));
  KeyFamily<Numbers> misalignment =
      add(axes("sensors.{}.misalignment", 6, "rad", any, "Cross-axis terms xy, xz, yx, yz, zx, zy")
              .or_else("0")
              .simulated()
              .only_if([](const KeyOwner& of) {
                return has_cross_axes(of) && !of.model.layout.propagates_truth;
              })
              .with_twin(row, "Known cross-axis terms, which the filter takes off; 0 unless given",
                         has_cross_axes)

              .called("the misalignment of {}"));
  KeyFamily<double> max = add(
      number("sensors.{}.max", "{}", positive, "The largest reading of a landmark that it gives")
          .or_infinite()
          .or_else("inf")
          .only_if([](const KeyOwner& of) { return of.sights_landmarks; })
          .followed()
          .called("the reach of {}"));
  KeyFamily<Rows> outages =
      add(rows("sensors.{}.outages", 2, 2, "s", "Times without readings: [[from, to], ...]")
              .or_else("[]")
              .simulated()
              .followed()
              .called("the list of outages of {}"));
  KeyFamily<double> delay =
      add(number("sensors.{}.delay", "s", any,
                 "Time from taking a reading to its timestamp; 0 unless given")
              .only_if(is_measured)
              .with_twin(timeline,
                         "A known delay, which the filter takes off each timestamp; 0 unless given",
                         is_measured)
              .called("the delay of {}"));
  KeyFamily<double> outlier_share = add(number("sensors.{}.outliers.share", "", probability,
                                               "Share of the readings that are outliers")
                                            .at(row)
                                            .unless_given({.numbers = {0}}, "0")
                                            .only_if(is_measured));
  KeyFamily<double> outlier_factor = add(
      number("sensors.{}.outliers.factor", "", non_negative, "Factor on the noise of an outlier")
          .at(row)
          .unless_given({.numbers = {10}}, "10")
          .only_if(is_measured));
};

/// Each of these stands for several keys of an IMU's sensors.
struct ImuKeys : KeyTable {
  ImuKeys() : KeyTable("sensors", "An IMU as a whole") {}

  /// Its grades are in imu_grades.cpp.
  TypedKey<std::string> grade =
      add(choice<std::string>("sensors.imu", {"consumer", "industrial", "tactical", "navigation"},
                              "Typical noise and random biases for the gyro and the accelerometer")
              .essential());
  TextKey noise_file =
      add(file_name("sensors.noise_file",
                    "A YAML file like Kalibr's, with the IMU's densities and walks")
              .at(host)
              .with_twin(host, "The same, for what the filter assumes"));
};

}  // namespace kfleet
