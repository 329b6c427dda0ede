#include <cstdlib>

#include "host/engine/cache/plugins.hpp"
#include "host/engine/run/launcher.hpp"
#include "host/front/api/options.hpp"
#include "host/studies/run_study.hpp"

namespace kfleet {
inline namespace v1 {

struct ResultsOwner {
  static std::shared_ptr<const std::filesystem::path> temporary_folder() {
    std::string name = (std::filesystem::temp_directory_path() / "kfleet-XXXXXX").string();
    if (mkdtemp(name.data()) == nullptr)
      throw std::system_error(errno, std::generic_category(), "cannot create " + name);
    return {new std::filesystem::path(name), [](const std::filesystem::path* folder) {
              std::error_code ignored;
              remove_all(*folder, ignored);
              delete folder;
            }};
  }

  static Results of(const std::string& source, const Options& options, bool tunes) {
    Study study = study_with(source, options);
    if (options.resume && options.out.empty())
      refuse("resume: expected `out`, the folder of the unfinished study");
    const auto folder = options.out.empty()
                            ? temporary_folder()
                            : std::make_shared<const std::filesystem::path>(options.out);
    Warnings warnings;
    try {
      run_study(std::move(study),
                {.folder = *folder,
                 .tunes = tunes,
                 .backend = options.backend,
                 .threads = options.threads,
                 .resumes = options.resume,
                 .save_every = options.out.empty() ? HUGE_VAL : RunRequest().save_every,
                 .should_stop = options.should_stop},
                warnings);
    } catch (const Interrupted&) {
      if (options.out.empty()) throw Interrupted();
      throw;
    }
    Results results(*folder);
    results.folder_ = folder;
    return results;
  }
};

Results run(const std::string& study, const Options& options) {
  return ResultsOwner::of(study, options, false);
}

Results tune(const std::string& study, const Options& options) {
  return ResultsOwner::of(study, options, true);
}

void load_plugin(const std::filesystem::path& file) { add_plugin(file); }

std::string version() { return KFLEET_VERSION; }

}  // namespace v1
}  // namespace kfleet
