#include "host/input/study/scene_keys.hpp"

#include "host/input/study/fields.hpp"

namespace kfleet {

void add_path_fields(const Description& shape, std::vector<Field>& fields) {
  if (shape.is_on_earth())
    add_field(fields,
              numbers_key("path.origin", 3, "", Bound::any,
                          "Where it lies: [latitude, longitude, height] in degrees and m"),
              "[45, 0, 0]");
  add_field(fields,
            choice_key("path.shape",
                       {"circle", "ellipse", "figure-eight", "straight", "waypoints", "file"},
                       "Closed shapes are centred on the origin; straight runs from it along x"),
            "\"circle\"");
  add_field(fields, number_key("path.speed", "m/s", Bound::non_negative, "Over the ground"), "3");
  add_field(
      fields,
      number_key("path.radius", "m", Bound::positive, "Of a circle; half a figure-eight's length"),
      "20");
  add_field(fields,
            numbers_key("path.radii", 2, "m", Bound::positive, "Of an ellipse, along x and y"),
            "[30, 20]");
  add_field(fields, list_key(KeyType::rows, "path.waypoints", 2, 2, "m",
                             "[[x, y], ...]; a loop if the last equals the first"));
  add_field(fields, {"path.file", KeyType::path,
                     "A trajectory in TUM or CSV form, for the shape \"file\""});
  add_field(fields,
            number_key("path.rest", "s", Bound::non_negative, "Spent standing before the start"),
            "0");
  add_field(fields,
            number_key("path.speed_up", "s", Bound::non_negative, "From standing to full speed"),
            "0");
  add_field(
      fields,
      number_key("path.slip", "rad/(m/s^2)", Bound::any, "Side slip for each unit of cornering"),
      "0");
  const StateBlock* const attitude = shape.block(Role::attitude);
  if (attitude == nullptr || attitude->dof < 3) return;
  add_field(fields, number_key("path.height", "m", Bound::any, "Of the ground, on average"), "0");
  add_field(
      fields,
      number_key("path.hill_height", "m", Bound::non_negative, "Of the ground above its average"),
      "0");
  add_field(fields,
            number_key("path.hill_spacing", "m", Bound::positive, "From one hill to the next"),
            "100");
  add_field(fields,
            axes_key("path.sway", 3, "rad", Bound::non_negative,
                     "Amplitudes of an added roll, pitch and yaw"),
            "0");
  add_field(fields,
            axes_key("path.sway_period", 3, "s", Bound::positive, "Of that roll, pitch and yaw"),
            "[7, 11, 13]");
}

void add_landmark_fields(std::vector<Field>& fields) {
  add_field(fields,
            choice_key("landmarks.layout", {"rings", "line", "scattered"},
                       "How landmarks are generated, unless points or file is given"),
            "\"rings\"")
      .rivals = {"landmarks.points", "landmarks.file"};
  add_field(fields, integer_key("landmarks.count", 0, most_landmarks, "How many are generated"),
            "25");
  add_field(fields,
            {"landmarks.radii", KeyType::numbers, "Of the rings, taken in turn", "m",
             Bound::positive, 1, 0, true},
            "[12, 28]");
  add_field(fields, number_key("landmarks.spacing", "m", Bound::positive, "Of a line, along x"),
            "10");
  add_field(
      fields,
      numbers_key("landmarks.area", 2, "m", Bound::positive, "Of a scatter, centred on the origin"),
      "[60, 60]");
  add_field(fields, integer_key("landmarks.seed", 0, 0, "Of a scatter"), "1");
  add_field(fields,
            list_key(KeyType::numbers, "landmarks.heights", 1, 0, "m",
                     "Of generated ones, taken in turn"),
            "0");
  add_field(fields, list_key(KeyType::rows, "landmarks.points", 1, 3, "m",
                             "[[x, y], ...], with z if needed"))
      .rivals = {"landmarks.layout", "landmarks.file"};
  fields.back().shapes_simulation = true;
  add_field(fields,
            {"landmarks.file", KeyType::path, "A table with the columns x, y and, if needed, z"})
      .rivals = {"landmarks.layout", "landmarks.points"};
  add_field(fields,
            integer_key("landmarks.nearest", 0, most_landmarks, "The most in one scan; 0 for all"),
            "0")
      .shapes_simulation = true;
}

void add_mapped_world_fields(std::vector<Field>& fields) {
  const auto add_simulated = [&](const Key& key, const char* fallback) {
    add_field(fields, key, fallback).shapes_simulation = true;
  };
  add_simulated(integer_key("landmarks.known", 0, most_mapped_landmarks,
                            "How many of the first the filter is given"),
                "0");
  add_simulated(
      number_key("landmarks.detection", "", Bound::probability, "That one in view is sighted"),
      "1");
  add_simulated(number_key("landmarks.clutter", "", Bound::non_negative,
                           "False sightings in a scan, on average"),
                "0");
  add_simulated({"landmarks.noise_factors", KeyType::numbers, "On each one's noise, taken in turn",
                 "", Bound::non_negative, 1, 0, true},
                "1");
}

void add_map_fields(std::vector<Field>& fields) {
  constexpr int most_scans = 10'000;
  add_field(fields,
            flag_key("filter.first_estimates",
                     "Take Jacobians at first estimates, which curbs overconfidence"),
            "false");
  add_field(fields,
            integer_key("filter.map.capacity", 0, most_mapped_landmarks,
                        "Landmarks that it can hold; 0 to suit the study"),
            "0");
  add_field(fields,
            integer_key("filter.map.noise_window", 0, most_scans,
                        "Scans over which each landmark's noise is learnt; 0 for never"),
            "0");
  add_field(fields,
            number_key("filter.map.new_landmark_nis", "", Bound::positive,
                       "A sighting with more than this to every landmark is tentative"),
            "30");
  add_field(fields,
            number_key("filter.map.tentative_radius", "m", Bound::positive,
                       "Within which sightings are of one tentative landmark"),
            "1");
  add_field(fields,
            integer_key("filter.map.tentative_misses", 0, 100,
                        "Scans in a row that a tentative landmark may miss"),
            "2");
  add_field(fields,
            integer_key("filter.map.confirm_after", 1, most_scans, "Sightings that confirm it"),
            "3");
  add_field(fields,
            number_key("filter.map.min_quality", "", Bound::probability,
                       "Below which a landmark is deleted"),
            "0.05");
  add_field(fields,
            integer_key("filter.map.quality_after", 1, most_scans,
                        "Scans with it in view before it is judged"),
            "20");
}

}  // namespace kfleet
