#include "host/studies/runs/old_tally.hpp"

namespace kfleet {
namespace {

/// Format 1 has a few tallies side by side, whose sums all have a place among today's.
class OldTally {
 public:
  OldTally(const MetricsLayout& layout, const Archive::Contents& saved, const std::string& prefix)
      : places_(layout),
        plan_(layout.plan()),
        saved_(saved),
        prefix_(prefix),
        finished_(old("runs").at(0)),
        sums_(layout.size()) {
    add_runs();
    add_block_sums();
    if (has("checks")) add_checks();
    if (finished_ > 0) add_estimate();
  }

  const Numbers& sums() const { return sums_; }
  bool has(const std::string& name) const { return saved_.contains(prefix_ + name); }
  const Numbers& old(const std::string& name) const {
    if (!has(name)) refuse("the saved progress lacks {}; run without --resume", name);
    return saved_.at(prefix_ + name);
  }

 private:
  void put(int place, double sum) {
    if (place >= 0) sums_[place] = sum;
  }

  /// A ratio was its count, its two means, and its sums of products about them.
  void put(const MetricsLayout::RatioPlaces& places, const std::string& name, double factor = 1) {
    if (factor == 0) return;
    const Numbers& ratio = old(name);
    const double count = ratio.at(0);
    const double found = ratio.at(1);
    const double expected = ratio.at(2);
    put(places.found, count * found);
    put(places.expected, count * expected / factor);
    put(places.found_found, ratio.at(3) + count * found * found);
    put(places.found_expected, (ratio.at(4) + count * found * expected) / factor);
    put(places.expected_expected, (ratio.at(5) + count * expected * expected) / factor / factor);
  }

  void add_runs() {
    put(places_.nees, "nees");
    put(places_.nis, "nis");
    put(places_.map_nees, "map_nees");
    const Numbers& of_columns = old("run_sums");
    for (std::size_t c = 0; c < of_columns.size(); ++c) put(places_.columns.at(c), of_columns[c]);
    if (plan_.particles == 0) return;
    put(places_.collapsed, old("collapsed").at(0));
    for (int i = 0; i < static_cast<int>(ParticleResult::count); ++i)
      put(places_.columns[plan_.layout().run(ParticleResult{}) + i], old("particle_sums").at(i));
  }

  void add_block_sums() {
    const Layout& layout = plan_.layout();
    for (const StateGroup& group : plan_.description.groups())
      put(places_.blocks[group.block], "depth.block." + group.name);
    const std::vector<SensorRows>& sensors = places_.checklist().sensors();
    for (int s = 0; s < std::ssize(sensors); ++s) {
      if (const std::string name = "depth.sensor." + sensors[s].name; has(name))
        put(places_.sensors[s], name, places_.factor_of_sensor(s, plan_.filter.parameters.data()));
    }
    for (int i = 0; i < layout.dof; ++i) {
      put(places_.errors[i], "depth.error." + plan_.filter.states[i].name,
          places_.sampled_epochs());
      for (int k = 0; k < 3; ++k)
        put(places_.columns[layout.sampled(i, StateSum::within_1_sigma) + k],
            old("depth.within").at(3 * i + k));
    }
  }

  /// Each subject had a ratio and four sums, of which the first two are found and its weight.
  void add_checks() {
    const std::vector<CheckSubject>& subjects = places_.checklist().subjects();
    for (std::size_t s = 0; s < subjects.size(); ++s) {
      const std::string name = fmt::format("checks.{}", s);
      const int i = subjects[s].index;
      const CheckKind kind = subjects[s].kind;
      if (kind == CheckKind::mean_error && plan_.filter.states[i].scored)
        put(places_.normalized_errors[i], name);
      if (kind == CheckKind::nees_window) put(places_.nees_windows[i], name);
      if (kind == CheckKind::nis_window) put(places_.nis_windows[i], name);
      if (kind != CheckKind::gated || i == 0) continue;
      const double offered = old("checks.sums").at(4 * s + 1);
      put(places_.columns[plan_.layout().sampled_offered(i)], offered);
      put(places_.columns[plan_.layout().sampled_used(i)], offered - old("checks.sums")[4 * s]);
    }
  }

  /// As if each run had ended at their mean.
  void add_estimate() {
    Numbers step = old("estimate_steps");
    for (double& part : step) part /= finished_;
    Batch one{0, 1, Numbers(plan_.layout().run_columns())};
    std::ranges::copy(plan_.functions().plus(old("first_estimate"), step),
                      one.results.begin() + plan_.layout().final_estimate(0));
    reduce(places_.reduction(), one);
    for (const int place : places_.estimate) put(place, finished_ * one.sums[place]);
  }

  const MetricsLayout& places_;
  const Plan& plan_;
  const Archive::Contents& saved_;
  const std::string& prefix_;
  double finished_;
  Numbers sums_;
};

}  // namespace

void upgrade_tally(const MetricsLayout& layout, Archive::Contents& saved,
                   const std::string& prefix) {
  const OldTally tally(layout, saved, prefix);
  const Numbers& runs = tally.old("runs");  // Finished, failed, diverged, and the first failure
  Numbers sums = tally.sums();
  sums[layout.runs] = runs.at(0) + runs.at(1);
  sums[layout.finished] = runs.at(0);
  sums[layout.diverged] = runs.at(2);
  saved[prefix + "tally"] = {runs.at(1) > 0 ? runs.at(3) : UINT32_MAX,
                             tally.has("checks") ? tally.old("checks").at(0) : 0};
  // Each becomes a sum from before, which is a node of size 0.
  saved[prefix + "metrics"] = saved[prefix + "steps"] = {0, 0};
  saved[prefix + "metrics.0"] = sums;
  saved[prefix + "steps.0"] = tally.old("step_sums");
}

}  // namespace kfleet
