#include "host/front/cli/command_line.hpp"

#include <CLI/CLI.hpp>

#include "host/engine/cache/plugins.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

constexpr int most_threads = 4096;

Override override_of(const std::string& assignment) {
  const std::size_t equals = assignment.find('=');
  if (equals == std::string::npos) refuse("--set: found '{}'; expected KEY=VALUE", assignment);
  return {std::string(trimmed(std::string_view(assignment).substr(0, equals))),
          std::string(trimmed(std::string_view(assignment).substr(equals + 1)))};
}

/// An option that stands for a key of the study, which checks its value.
void add_key_option(CLI::App& command, StudyOptions& options, const std::string& option,
                    const std::string& key, const std::string& value_name,
                    const std::string& help) {
  const auto add = [&options, option, key](const std::string& value) {
    options.overrides.push_back({key, value, option});
  };
  command.add_option_function<std::string>(option, add, help)->type_name(value_name);
}

void add_study_options(CLI::App& command, StudyOptions& options, const char* source_help) {
  command.add_option("STUDY", options.study, source_help)->required();
  command.add_option("--out", options.out, "Where the files go; by default under results/")
      ->type_name("DIR");
  const auto set = [&options](const std::vector<std::string>& assignments) {
    for (const std::string& assignment : assignments)
      options.overrides.push_back(override_of(assignment));
  };
  command
      .add_option_function<std::vector<std::string>>("--set", set,
                                                     "Set any key of the study; repeats")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void add_noise_options(CLI::App& command, StudyOptions& options) {
  add_key_option(command, options, "--runs", "runs", "N", "How many Monte-Carlo runs, or auto");
  add_key_option(command, options, "--seed", "seed", "N", "The seed of all noise");
  add_key_option(command, options, "--only-run", "only_run", "K", "Run K alone, counting from 0");
}

void add_backend_options(CLI::App& command, StudyOptions& options) {
  add_key_option(command, options, "--precision", "precision", "f64|f32", "By default f64");
  command.add_option("--backend", options.request.backend, "By default auto")
      ->transform(CLI::IsMember({"auto", "cuda", "cpu", "reference"}, CLI::ignore_case));
  command.add_flag("--resume", options.request.resumes, "Go on with an interrupted study");
  command
      .add_option("--save-every", options.request.save_every,
                  "How often progress is saved; by default 5")
      ->type_name("SECONDS")
      ->check(CLI::Range(0.0, 1e9));
}

void add_kind(CLI::App& app, const StudyKind& kind, StudyOptions& options) {
  CLI::App& command = *app.add_subcommand(kind.name, kind.help);
  add_study_options(command, options, kind.source_help);
  if (kind.takes(StudyKind::noise)) add_noise_options(command, options);
  if (kind.takes(StudyKind::threads))
    command.add_option("--threads", options.request.threads, "By default one for every core")
        ->check(CLI::Range(1, most_threads));
  if (kind.takes(StudyKind::verdict))
    command.add_flag("--require-consistent", options.require_consistent,
                     "Exit with 3 unless the verdict is consistent");
  if (kind.takes(StudyKind::backend)) add_backend_options(command, options);
}

Exit dispatch(const std::vector<std::string>& arguments, const Console& console) {
  CLI::App app("Runs thousands of Kalman filters at once, and says whether they are consistent.",
               "kfleet");
  app.set_version_flag("--version", "kfleet " KFLEET_VERSION);
  app.require_subcommand(1);
  StudyOptions options;
  std::string model;

  for (const StudyKind& kind : study_kinds()) add_kind(app, kind, options);
  CLI::App& simulate = *app.add_subcommand("simulate", "Write simulated runs as logs");
  add_study_options(simulate, options, study_kinds()[0].source_help);
  add_noise_options(simulate, options);
  simulate
      .add_option("--logs", options.logs,
                  "So many runs, in run-0, run-1, ...; by default one, in the folder itself")
      ->type_name("N")
      ->check(CLI::Range(1, most_logs));

  std::vector<std::string> folders;
  CLI::App& compare = *app.add_subcommand("compare", "Lay several results over each other");
  compare.add_option("DIR", folders, "The folders of the results")->required();
  compare.add_option("--out", options.out, "By default results/comparison")->type_name("DIR");
  InspectOptions inspected;
  CLI::App& inspect =
      *app.add_subcommand("inspect", "Show what a recording holds, and a study for it");
  inspect.add_option("FILE", inspected.file, "A table, a bag, a flight log or the like")
      ->required();
  inspect.add_flag("--study", inspected.only_the_study, "Print only the study")
      ->excludes(inspect.add_flag("--json", inspected.as_json, "Print it all as JSON"));
  CLI::App& init = *app.add_subcommand("init", "Print a study to start from");
  init.add_option("MODEL", model,
                  "A model or a study; or `equations`, for a model of your own to start from")
      ->required();
  bool has_every_key = false;
  init.add_flag("--all", has_every_key, "With every key, its unit and its default");
  CLI::App& keys =
      *app.add_subcommand("keys", "Print the reference of the study's keys, in Markdown");
  keys.add_option("MODEL", model, "Only the keys that this model adds");
  const CLI::App& list = *app.add_subcommand("list", "Show models, studies, back ends and devices");
  app.add_subcommand("check", "Test a model, and compare each back end with the reference")
      ->add_option("MODEL", model, "A model or a study; by default every model");

  std::vector<std::string> plugins;
  const auto take_plugins = [&](CLI::App& command) {
    command
        .add_option_function<std::vector<std::string>>(
            "--plugin",
            [&](const std::vector<std::string>& files) {
              plugins.insert(plugins.end(), files.begin(), files.end());
            },
            "A model of your own: its header, or what kfleet_add_model() has built; repeats")
        ->type_name("FILE")
        ->allow_extra_args(false);
  };
  take_plugins(app);
  for (CLI::App* command : app.get_subcommands({})) take_plugins(*command);

  std::vector<std::string> commands;
  for (const CLI::App* command : app.get_subcommands({})) commands.push_back(command->get_name());
  if (!arguments.empty() && !arguments[0].starts_with('-') &&
      std::find(commands.begin(), commands.end(), arguments[0]) == commands.end()) {
    refuse("unknown command '{}'; expected one of {}", arguments[0], fmt::join(commands, ", "));
  }
  try {
    app.parse(std::vector<std::string>(arguments.rbegin(), arguments.rend()));
  } catch (const CLI::Success& request) {
    app.exit(request, console.out, console.errors);
    return Exit::done;
  } catch (const CLI::ParseError& error) {
    refuse("{}. See `kfleet {}--help`", error.what(),
           app.get_subcommands().empty() ? "" : arguments[0] + " ");
  }

  for (const std::string& file : plugins) add_plugin(file);
  for (const StudyKind& kind : study_kinds()) {
    if (app.got_subcommand(kind.name)) return study_command(kind, options, console);
  }
  if (console.ranks != nullptr && console.ranks->rank() != 0) return Exit::done;
  if (simulate.parsed()) return simulate_command(options, console);
  if (compare.parsed()) return compare_command(folders, options.out, console);
  if (inspect.parsed()) return inspect_command(inspected, console);
  if (init.parsed()) return init_command(model, has_every_key, console);
  if (keys.parsed()) return keys_command(model, console);
  if (list.parsed()) return list_command(console);
  return check_command(model, console);
}

}  // namespace

Exit run_command_line(const std::vector<std::string>& arguments, const Console& console) {
  try {
    const Exit exit = dispatch(arguments, console);
    if (!console.out.flush()) throw std::runtime_error("cannot write to standard output");
    return exit;
  } catch (const InputError& error) {
    console.errors << "error: " << error.what() << '\n';
    return Exit::bad_input;
  } catch (const std::bad_alloc&) {
    console.errors << "error: out of memory\n";
  } catch (const std::exception& error) {
    console.errors << "error: " << error.what() << '\n';
  }
  return Exit::could_not_run;
}

}  // namespace kfleet
