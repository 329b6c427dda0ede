#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <atomic>
#include <future>
#include <kfleet/kfleet.hpp>

namespace nb = nanobind;

namespace {

using Keys = std::vector<std::pair<std::string, std::string>>;
using Doubles = nb::ndarray<const double, nb::c_contig, nb::device::cpu>;
using Arrays = std::vector<std::tuple<std::string, std::string, Doubles>>;

/// Python handles signals on its own thread alone, so the work runs on another.
template <class Work>
auto interruptible(kfleet::Options options, const Work& work) {
  std::atomic<bool> stop = false;
  options.should_stop = [&] { return stop.load(); };
  auto running = std::async(std::launch::async, [&] { return work(options); });
  const auto has_ended = [&] {
    const nb::gil_scoped_release unlocked;
    return running.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
  };
  while (!has_ended()) {
    if (!stop && PyErr_CheckSignals() != 0) stop = true;
  }
  if (stop) throw nb::python_error();
  return running.get();
}

std::vector<kfleet::LogArray> log_of(const Arrays& arrays) {
  std::vector<kfleet::LogArray> log;
  for (const auto& [table, name, array] : arrays)
    log.push_back({table,
                   name,
                   {array.data(), array.size()},
                   {array.shape_ptr(), array.shape_ptr() + array.ndim()}});
  return log;
}

nb::object array_of(const std::shared_ptr<const double>& numbers,
                    const std::vector<std::size_t>& shape) {
  using Owner = std::shared_ptr<const double>;
  const nb::capsule owner(new Owner(numbers),
                          [](void* held) noexcept { delete static_cast<Owner*>(held); });
  return nb::cast(nb::ndarray<nb::numpy, double>(const_cast<double*>(numbers.get()), shape.size(),
                                                 shape.data(), owner));
}

/// Returns the results, and after a replay of arrays the estimates too.
nb::dict run(const std::string& command, const std::string& study, Keys set, const std::string& out,
             const std::string& backend, int threads, bool resume, const Arrays& arrays,
             bool is_full) {
  const kfleet::Options given{std::move(set), out, backend, threads, resume};
  const std::vector<kfleet::LogArray> log = log_of(arrays);
  const kfleet::Replayed found =
      interruptible(given, [&](const kfleet::Options& options) -> kfleet::Replayed {
        if (log.empty()) return {kfleet::perform(command, study, options)};
        if (command == "tune") return {kfleet::tune_on(study, log, options)};
        return kfleet::replay(study, log, is_full, options);
      });
  nb::dict all;
  all["results"] = found.results;
  if (found.logs == 0) return all;
  std::vector<std::size_t> shape = {found.logs, found.times.size(), found.columns.size()};
  all["estimates"] = array_of(found.estimates, shape);
  shape.back() = found.states.size();
  if (is_full) shape.push_back(found.states.size());
  all["covariances"] = array_of(found.covariances, shape);
  all["times"] = found.times;
  all["columns"] = found.columns;
  all["states"] = found.states;
  return all;
}

std::vector<std::string> simulate(const std::string& study, Keys set,
                                  const std::filesystem::path& out, std::size_t logs) {
  const nb::gil_scoped_release unlocked;
  return kfleet::simulate(study, logs, {std::move(set), out});
}

nb::dict table(const kfleet::Results& results, const std::string& name) {
  std::vector<kfleet::ResultColumn> columns;
  {
    const nb::gil_scoped_release unlocked;
    columns = results.table(name);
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
  module.def("simulate", simulate);
  nb::class_<kfleet::Results>(module, "Results")
      .def(nb::init<std::filesystem::path>())
      .def("summary_json", &kfleet::Results::summary_json)
      .def("files", &kfleet::Results::files)
      .def("file",
           [](const kfleet::Results& results, const std::string& name) {
             const std::string text = results.file(name);
             return nb::bytes(text.data(), text.size());
           })
      .def("table", table);
  module.def("kinds", kfleet::kinds);
  module.def("load_plugin", kfleet::load_plugin);
  module.def("version", kfleet::version);
}
