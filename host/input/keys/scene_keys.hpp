#pragma once

// The keys of the path and of the landmarks.

#include "host/input/keys/key_table.hpp"
#include "host/input/keys/limits.hpp"

namespace kfleet {

enum class PathShape { circle, ellipse, figure_eight, straight, waypoints, file };
enum class LandmarkLayout { rings, line, scattered };

struct PathKeys : KeyTable {
  PathKeys() : KeyTable("path", "The path") {}

  static bool is_in_3d(const KeyOwner& owner) {
    const StateBlock* const attitude = owner.model.block(Role::attitude);
    return attitude != nullptr && attitude->dof == 3;
  }

  NumbersKey origin =
      add(numbers("path.origin", 3, "", any,
                  "Where on Earth it lies: [latitude, longitude, height] in degrees and m")
              .or_else("[45, 0, 0]")
              .only_if([](const KeyOwner& owner) { return owner.model.is_on_earth(); }));
  TypedKey<PathShape> shape =
      add(choice<PathShape>("path.shape",
                            {"circle", "ellipse", "figure-eight", "straight", "waypoints", "file"},
                            "Closed shapes are centred on the origin. A straight runs along x")
              .or_else(R"("circle")")
              .essential());
  NumberKey speed = add(
      number("path.speed", "m/s", non_negative, "Speed over the ground").or_else("3").essential());
  NumberKey radius = add(
      number("path.radius", "m", positive, "Radius of a circle, or half a figure-eight's length")
          .or_else("20"));
  NumbersKey radii =
      add(numbers("path.radii", 2, "m", positive, "Radii of an ellipse, along x and y")
              .or_else("[30, 20]"));
  RowsKey waypoints = add(rows("path.waypoints", 2, 2, "m",
                               "[[x, y], ...]. It is a loop if the last equals the first"));
  TextKey file = add(file_name("path.file", "A trajectory as TUM or CSV, for the shape \"file\""));
  NumberKey rest =
      add(number("path.rest", "s", non_negative, "Time at rest before the start").or_else("0"));
  NumberKey speed_up =
      add(number("path.speed_up", "s", non_negative, "Time from rest to full speed").or_else("0"));
  NumberKey slip =
      add(number("path.slip", "rad/(m/s^2)", any, "Side slip for each unit of lateral acceleration")
              .or_else("0"));
  NumberKey height = add(
      number("path.height", "m", any, "Mean height of the ground").or_else("0").only_if(is_in_3d));
  NumberKey hill_height =
      add(number("path.hill_height", "m", non_negative, "Height of the hills above that mean")
              .or_else("0")
              .only_if(is_in_3d));
  NumberKey hill_spacing =
      add(number("path.hill_spacing", "m", positive, "Distance from one hill to the next")
              .or_else("100")
              .only_if(is_in_3d));
  NumbersKey sway =
      add(axes("path.sway", 3, "rad", non_negative, "Amplitudes of an added roll, pitch and yaw")
              .or_else("0")
              .only_if(is_in_3d));
  NumbersKey sway_period =
      add(axes("path.sway_period", 3, "s", positive, "Periods of that roll, pitch and yaw")
              .or_else("[7, 11, 13]")
              .only_if(is_in_3d));
};

struct LandmarkKeys : KeyTable {
  LandmarkKeys() : KeyTable("landmarks", "Landmarks") {}

  TypedKey<LandmarkLayout> layout =
      add(choice<LandmarkLayout>("landmarks.layout", {"rings", "line", "scattered"},
                                 "How landmarks are generated, unless points or file is given")
              .or_else(R"("rings")")
              .instead_of({"points", "file"}));
  IntegerKey count = add(integer("landmarks.count", 0, most_landmarks, "How many are generated")
                             .or_else("25")
                             .essential());
  NumbersKey radii = add(list("landmarks.radii", "m", positive, "Radii of the rings, taken in turn")
                             .or_else("[12, 28]"));
  NumberKey spacing =
      add(number("landmarks.spacing", "m", positive, "Spacing in a line along x").or_else("10"));
  NumbersKey area =
      add(numbers("landmarks.area", 2, "m", positive, "Size of a scatter around the origin")
              .or_else("[60, 60]"));
  IntegerKey seed = add(integer("landmarks.seed", 0, 0, "The seed of a scatter").or_else("1"));
  NumbersKey heights = add(
      list("landmarks.heights", "m", any, "Heights of generated ones, taken in turn").or_else("0"));
  RowsKey points = add(rows("landmarks.points", 1, 3, "m", "[[x, y], ...], with z if needed")
                           .instead_of({"layout", "file"})
                           .simulated());
  TextKey file = add(file_name("landmarks.file", "A table with the columns x, y and, if needed, z")
                         .instead_of({"layout", "points"}));
  IntegerKey nearest =
      add(integer("landmarks.nearest", 0, most_landmarks, "The most in one scan, or 0 for all")
              .or_else("0")
              .simulated());
  IntegerKey known = add(integer("landmarks.known", 0, most_mapped_landmarks,
                                 "How many of the first ones a mapping filter is given")
                             .or_else("0")
                             .simulated()
                             .only_if(maps));
  NumberKey detection =
      add(number("landmarks.detection", "", probability, "Chance that one in view is observed")
              .or_else("1")
              .simulated()
              .only_if(maps));
  NumberKey clutter = add(
      number("landmarks.clutter", "", non_negative, "Mean number of false observations in a scan")
          .or_else("0")
          .simulated()
          .only_if(maps));
  NumbersKey noise_factors = add(list("landmarks.noise_factors", "", non_negative,
                                      "Factors on each one's noise, taken in turn")
                                     .or_else("1")
                                     .simulated()
                                     .only_if(maps));
};

}  // namespace kfleet
