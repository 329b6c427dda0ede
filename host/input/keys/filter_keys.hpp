#pragma once

#include "host/input/keys/key_table.hpp"
#include "host/input/keys/limits.hpp"

namespace kfleet {

enum class Association { identity, nearest, joint };
enum class Correction { feedback, feedforward };
enum class CovarianceForm { automatic, plain, factored };
enum class Weighting { none, huber };
enum class StartRule { from_readings };

/// In the order of FilterKind.
Words filter_kind_names();

struct FilterKeys : KeyTable {
  FilterKeys() : KeyTable("filter", "The filter") {}

  FlagKey estimate_biases =
      add(flag("filter.estimate_biases", "If false, each bias stays at its first estimate")
              .at(row)
              .or_else("true"));
  FlagKey known_initial_biases =
      add(flag("filter.known_initial_biases", "Start from the true biases, as after a calibration")
              .into(Setting::knows_initial_biases)
              .or_else("false"));
  TypedKey<Association> association =
      add(choice<Association>("filter.association", {"identity", "nearest", "joint"},
                              "How an observation is matched to a landmark")
              .or_else(R"("identity")")
              .only_if(uses_landmarks));
  NumberKey gate = add(
      number("filter.gate", "", probability, "Share of good readings that pass, or 1 for no gate")
          .at(row)
          .or_else("1")
          .essential());
  NumberKey outliers =
      add(number("filter.outliers", "", positive,
                 "False readings in an event, for a likelihood. By default 0.01, or the clutter")
              .at(row));
  FlagKey first_estimates =
      add(flag("filter.first_estimates",
               "Take Jacobians at first estimates, which curbs overconfidence")
              .or_else("false")
              .only_if(maps));
  TypedKey<Correction> form =
      add(choice<Correction>("filter.form", {"feedback", "feedforward"},
                             "Whether corrections go back into the integration")
              .or_else(R"("feedback")")
              .only_if([](const KeyOwner& owner) { return owner.model.offers_feedforward; }));
  TypedKey<StartRule> initial_state =
      add(choice<StartRule>("filter.initial_state", {"from-readings"},
                            "On a log, find the start from the first readings")
              .fitted([](const KeyOwner& owner, Field& field) {
                for (const StateBlock& block : owner.model.core)
                  field.rivals.push_back("filter.initial_state." + block.name);
              }));
  TypedKey<FilterKind> kind =
      add(choice<FilterKind>("filter.kind", filter_kind_names(), "The filter type")
              .or_else(R"("extended")")
              .essential());
  IntegerKey iterations =
      add(integer("filter.iterations", 1, 1000, "The most iterations of an iterated update")
              .at(row)
              .or_else("10"));
  IntegerKey particles =
      add(integer("filter.particles", 2, 1 << 22, "Particles in each run").or_else("1000"));
  FlagKey regularize = add(flag("filter.regularize", "Add a little noise to resampled particles")
                               .at(row)
                               .or_else("false"));
  TypedKey<CovarianceForm> covariance =
      add(choice<CovarianceForm>(
              "filter.covariance", {"auto", "plain", "factored"},
              "Factored is slower and keeps twice the digits. Auto takes it if need be")
              .or_else(R"("auto")"));
  FlagKey share_covariance =
      add(flag("filter.share_covariance", "Compute it once where all runs have the same")
              .or_else("true"));
  FlagKey smooth = add(
      flag("filter.smooth", "Also run the Rauch-Tung-Striebel smoother").at(host).or_else("false"));
  TypedKey<Weighting> robust = add(choice<Weighting>("filter.robust", {"none", "huber"},
                                                     "Whether large innovations get less weight")
                                       .or_else(R"("none")"));
  NumberKey robust_share = add(number("filter.robust_share", "", probability,
                                      "Share of good readings that keep their full weight")
                                   .at(row)
                                   .or_else("0.95"));
  IntegerKey joint_tests = add(integer("filter.joint_tests", 1, 1'000'000,
                                       "The most pairings that joint compatibility tries in a scan")
                                   .at(row)
                                   .or_else("2000")
                                   .only_if(uses_landmarks));
};

struct UnscentedKeys : KeyTable {
  UnscentedKeys() : KeyTable("filter.unscented", "Sigma points") {}

  NumberKey alpha =
      add(number("filter.unscented.alpha", "", positive, "Scales the spread of the sigma points")
              .at(row)
              .or_else("1"));
  NumberKey beta =
      add(number("filter.unscented.beta", "", any, "Weight of the centre. 2 suits normal errors")
              .at(row)
              .or_else("2"));
  NumberKey kappa =
      add(number("filter.unscented.kappa", "", any, "Added to the number of states in that spread")
              .at(row)
              .or_else("0"));
};

struct MapKeys : KeyTable {
  MapKeys() : KeyTable("filter.map", "The filter's map") {}

  static constexpr int most_scans = 10'000;

  IntegerKey capacity = add(integer("filter.map.capacity", 0, most_mapped_landmarks,
                                    "Landmarks that it can hold, or 0 to suit the study")
                                .or_else("0"));
  IntegerKey noise_window =
      add(integer("filter.map.noise_window", 0, most_scans,
                  "Scans over which each landmark's noise is learnt, or 0 for never")
              .or_else("0"));
  NumberKey new_landmark_nis =
      add(number("filter.map.new_landmark_nis", "", positive,
                 "An observation with a larger NIS to every landmark starts a tentative one")
              .at(row)
              .or_else("30"));
  NumberKey tentative_radius =
      add(number("filter.map.tentative_radius", "m", positive,
                 "Observations within this distance belong to one tentative landmark")
              .at(row)
              .or_else("1"));
  IntegerKey tentative_misses = add(integer("filter.map.tentative_misses", 0, 100,
                                            "Scans in a row that a tentative landmark may miss")
                                        .or_else("2"));
  IntegerKey confirm_after =
      add(integer("filter.map.confirm_after", 1, most_scans, "Observations that confirm it")
              .at(row)
              .or_else("3"));
  NumberKey min_quality = add(
      number("filter.map.min_quality", "", probability, "A landmark of lower quality is deleted")
          .at(row)
          .or_else("0.05"));
  IntegerKey quality_after = add(integer("filter.map.quality_after", 1, most_scans,
                                         "Scans with a landmark in view before it is judged")
                                     .at(row)
                                     .or_else("20"));
};

}  // namespace kfleet
