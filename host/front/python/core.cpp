#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <atomic>
#include <future>
#include <kfleet/kfleet.hpp>

namespace nb = nanobind;

namespace {

/// Python handles signals on its own thread alone, so the study runs on another.
void run(const std::filesystem::path& study, std::vector<std::pair<std::string, std::string>> set,
         const std::filesystem::path& out, const std::string& backend, int threads, bool resume,
         bool tunes) {
  std::atomic<bool> stop = false;
  const kfleet::Options options{std::move(set), out,    backend,
                                threads,        resume, [&] { return stop.load(); }};
  auto work =
      std::async(std::launch::async, tunes ? kfleet::tune : kfleet::run, study.string(), options);
  const auto has_ended = [&] {
    const nb::gil_scoped_release unlocked;
    return work.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
  };
  while (!has_ended()) {
    if (!stop && PyErr_CheckSignals() != 0) stop = true;
  }
  if (stop) throw nb::python_error();
  work.get();
}

nb::dict table(const std::filesystem::path& folder, const std::string& name) {
  std::vector<kfleet::ResultColumn> columns;
  {
    const nb::gil_scoped_release unlocked;
    columns = kfleet::Results(folder).table(name);
  }
  nb::dict all;
  for (kfleet::ResultColumn& column : columns) {
    if (!column.texts.empty()) {
      all[column.name.c_str()] = column.texts;
      continue;
    }
    auto* const numbers = new std::vector<double>(std::move(column.numbers));
    const nb::capsule owner(
        numbers, [](void* held) noexcept { delete static_cast<std::vector<double>*>(held); });
    all[column.name.c_str()] =
        nb::ndarray<nb::numpy, double>(numbers->data(), {numbers->size()}, owner);
  }
  return all;
}

}  // namespace

NB_MODULE(_core, module) {
  const nb::exception<kfleet::InputError> input_error(module, "InputError", PyExc_ValueError);
  module.def("run", run);
  module.def("table", table);
  module.def("summary", [](const std::filesystem::path& folder) {
    return kfleet::Results(folder).summary_json();
  });
  module.def("load_plugin", kfleet::load_plugin);
  module.def("version", kfleet::version);
}
