#include <algorithm>

#include "host/analysis/step/choose_step.hpp"
#include "host/engine/run/backend.hpp"
#include "host/engine/run/check.hpp"
#include "host/front/cli/commands.hpp"
#include "host/input/equations/model.hpp"
#include "host/input/study/catalog.hpp"
#include "host/input/study/print.hpp"
#include "host/input/study/reference.hpp"
#include "host/support/machine.hpp"
#include "host/support/text.hpp"
#include "kernels/cuda/devices.hpp"

namespace kfleet {
namespace {

/// A built-in study opens with a comment of one line that says what it is.
std::string_view title_of(const BuiltInStudy& study) {
  return trimmed(study.text.substr(1, study.text.find('\n') - 1));
}

bool is_built_in(const std::string& name) {
  const std::vector<BuiltInStudy> studies = known_studies();
  return std::any_of(studies.begin(), studies.end(),
                     [&](const BuiltInStudy& study) { return study.name == name; });
}

/// A file's name, a built-in study's, or that of a known model.
std::string source_named(const std::string& name, const char* command) {
  return is_built_in(name) || std::filesystem::path(name).has_extension()
             ? name
             : find_model(name, command).info.name;
}

bool check_model(const std::string& source, const Console& console) {
  constexpr std::uint32_t runs = 35;  // Over two packs and a warp, and a multiple of neither
  Warnings warnings;
  Plan plan = make_plan(load_study(source), warnings);
  choose_step(plan);
  console.out << plan.model->info.name << std::endl;
  std::vector<Agreement> checks = check_functions(plan);
  for (const Agreement& check : check_backends(plan, runs, usable_cores())) checks.push_back(check);
  for (const Agreement& check : checks) {
    const bool is_made = check.why_not_made.empty();
    console.out << fmt::format(
        "  {:<6} {:<46} {}\n",
        !is_made         ? "-"
        : check.passed() ? "ok"
                         : "FAILED",
        check.what,
        is_made ? fmt::format("{:.1e} (allowed {:.0e})", check.found, check.allowed)
                : check.why_not_made);
  }
  return std::all_of(checks.begin(), checks.end(),
                     [](const Agreement& check) { return check.passed(); });
}

}  // namespace

Exit init_command(const std::string& model, bool has_every_key, const Console& console) {
  if (model == "equations" && !is_built_in(model)) {
    console.out << starter_equations();
  } else {
    const Study study = load_study(source_named(model, "init"));
    console.out << (has_every_key ? commented_study(study) : starting_study(study));
  }
  return Exit::done;
}

Exit keys_command(const std::string& model, const Console& console) {
  console.out << (model.empty() ? keys_reference()
                                : keys_reference(load_study(source_named(model, "keys"))));
  return Exit::done;
}

Exit list_command(const Console& console) {
  console.out << "Models\n";
  for (const RegisteredModel* model : known_models()) {
    console.out << fmt::format("  {:<24} {}\n", model->info.name, model->info.summary);
  }
  console.out << "Your own is a table of equations in the study: see `kfleet init equations`.\n";
  console.out << "\nBuilt-in studies\n";
  for (const BuiltInStudy& study : known_studies()) {
    console.out << fmt::format("  {:<24} {}\n", study.name, title_of(study));
  }

  const std::vector<Backend> cpus = cpu_backends(registered_models()[0]);
  const Devices devices = find_devices();
  console.out << fmt::format("\nBack ends\n  {:<24} {}, {}\n", "cpu",
                             cpus.empty() ? "built for another processor" : cpus[0].target,
                             counted(usable_cores(), "core"));
  if (devices.usable.empty()) console.out << fmt::format("  {:<24} {}\n", "cuda", devices.why_none);
  for (const Device& device : devices.usable) {
    console.out << fmt::format(
        "  {:<24} {}, sm_{}, {:.1f} GB, {} multiprocessors, f64 at 1/{} of f32{}, driver for CUDA "
        "{}.{}\n",
        "cuda", device.name, device.compute_capability, static_cast<double>(device.bytes) / 1e9,
        device.multiprocessors, device.f64_ratio, device.has_watchdog ? ", with a watchdog" : "",
        devices.driver / 1000, devices.driver % 1000 / 10);
  }
  console.out << fmt::format("  {:<24} {}\n", "reference",
                             "a plain Eigen filter to check the others by");
  return Exit::done;
}

Exit check_command(const std::string& model, const Console& console) {
  bool passed = true;
  if (model.empty()) {
    for (const RegisteredModel* each : known_models())
      passed = check_model(each->info.name, console) && passed;
  } else {
    passed = check_model(source_named(model, "check"), console);
  }
  if (const Devices devices = find_devices(); devices.usable.empty()) {
    console.out << "cuda was not checked: " << devices.why_none << '\n';
  }
  return passed ? Exit::done : Exit::requirement_failed;
}

}  // namespace kfleet
