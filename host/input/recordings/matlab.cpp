// MATLAB files, by matio. That library brings HDF5 with it, which would slow every start, so it is
// loaded when a file needs it.

#include <dlfcn.h>
#include <matio.h>

#include <mutex>

#include "host/input/recordings/arrays.hpp"
#include "host/input/recordings/recording.hpp"
#include "host/support/installation.hpp"
#include "host/support/machine.hpp"

namespace kfleet {
namespace {

/// A wheel has a module that links the matio which it carries.
std::string matio_file() {
  const std::filesystem::path own = installation() / "lib/kfleet/matio.so";
  return exists(own) ? own.string() : KFLEET_MATIO_LIBRARY;
}

template <class Function>
Function* matio_function(const char* name) {
  static void* const library = dlopen(matio_file().c_str(), RTLD_NOW | RTLD_LOCAL);
  void* const function = library == nullptr ? nullptr : dlsym(library, name);
  if (function == nullptr)
    throw std::runtime_error("a MATLAB file takes matio, and " + matio_file() + " does not load");
  return reinterpret_cast<Function*>(function);
}

#define KFLEET_MATIO(name) matio_function<decltype(name)>(#name)

/// matio tells of a fault only in its log, and may still return a variable.
std::string& matio_complaint() {
  static std::string first;
  return first;
}

std::shared_ptr<matvar_t> checked_variable(matvar_t* read) {
  std::shared_ptr<matvar_t> variable(read, KFLEET_MATIO(Mat_VarFree));
  if (!matio_complaint().empty())
    throw Damaged(fmt::format("matio says '{}'; if it is whole, save it again with -v7",
                              matio_complaint().substr(0, matio_complaint().find('\n'))));
  return variable;
}

struct MatSizes {
  std::vector<double> of_variables;  ///< Unpacked
  bool is_cut_off = false;
};

/// The sizes of version 5. matio takes the memory that a file claims, so that is checked first.
MatSizes sizes_in_version_5(const std::string& path) {
  constexpr double compressed = 15;
  FileStream bytes(path);
  const NumberType word{'u', 4, bytes.read(128).ends_with("MI")};
  MatSizes sizes;
  try {
    while (!bytes.at_end()) {
      const std::string tag = bytes.read(8);
      const double stored = word.cell_at(&tag[4]).number;
      Stretch variable(bytes, static_cast<std::uint64_t>(stored));
      double size = stored;
      if (word.cell_at(tag.data()).number == compressed) {
        const auto plain = unpacked(variable, Packing::zlib);
        size = word.cell_at(&plain->read(8)[4]).number;
        check_unpacked_size(stored, size);
        plain->skip(static_cast<std::uint64_t>(size));
        if (plain->peek(16).size() >= 16) throw Damaged("a variable is longer than it says");
      }
      variable.skip_the_rest();
      sizes.of_variables.push_back(size);
    }
  } catch (const CutOff&) {
    sizes.is_cut_off = true;
  }
  return sizes;
}

std::optional<NumberType> number_type_of(const matvar_t& variable) {
  static const std::map<matio_classes, NumberType> types = {
      {MAT_C_DOUBLE, {'f', 8}}, {MAT_C_SINGLE, {'f', 4}}, {MAT_C_INT8, {'i', 1}},
      {MAT_C_UINT8, {'u', 1}},  {MAT_C_INT16, {'i', 2}},  {MAT_C_UINT16, {'u', 2}},
      {MAT_C_INT32, {'i', 4}},  {MAT_C_UINT32, {'u', 4}}, {MAT_C_INT64, {'i', 8}},
      {MAT_C_UINT64, {'u', 8}}};
  const auto type = types.find(variable.class_type);
  if (type == types.end() || variable.isComplex != 0) return std::nullopt;
  return type->second;
}

/// Calls body(names, array) for a matrix of real numbers, and for those in a struct.
template <class Body>
void for_each_matrix(matvar_t& variable, std::vector<std::string> names, const Body& body) {
  constexpr std::size_t deepest = 8;
  if (variable.rank != 2 || variable.dims == nullptr || variable.name == nullptr) return;
  names.emplace_back(variable.name);
  if (const auto type = number_type_of(variable)) return body(names, variable, *type);
  if (variable.class_type != MAT_C_STRUCT || variable.dims[0] != 1 || variable.dims[1] != 1 ||
      variable.data == nullptr || names.size() > deepest)
    return;
  for (unsigned i = 0; i < KFLEET_MATIO(Mat_VarGetNumberOfFields)(&variable); ++i) {
    if (matvar_t* const field = KFLEET_MATIO(Mat_VarGetStructFieldByIndex)(&variable, i, 0))
      for_each_matrix(*field, names, body);
  }
}

/// `numbers` are what the variable can hold at most.
void add_matrices_of(const std::shared_ptr<mat_t>& file, matvar_t& about, double numbers,
                     std::vector<NumberArray>& arrays) {
  const auto loaded = std::make_shared<std::weak_ptr<matvar_t>>();
  const auto add = [&](const std::vector<std::string>& names, const matvar_t& matrix,
                       const NumberType& type) {
    const std::size_t rows = matrix.dims[0];
    const std::size_t columns = matrix.dims[1];
    const double count = static_cast<double>(rows) * static_cast<double>(columns);
    if ((numbers -= count) < 0)
      throw Damaged(fmt::format("{:.100} claims {:.0f} numbers, which the file cannot hold",
                                names.back(), count));
    const auto load = [=] {
      require_memory(count * type.size, "save a shorter stretch of " + names[0]);
      const auto whole =
          loaded->expired()
              ? checked_variable(KFLEET_MATIO(Mat_VarRead)(file.get(), names[0].c_str()))
              : loaded->lock();
      *loaded = whole;
      const char* first = nullptr;
      const auto find = [&](const auto& own_names, const matvar_t& own,
                            const NumberType& /*type*/) {
        if (own_names == names && own.nbytes == rows * columns * type.size)
          first = static_cast<const char*>(own.data);
      };
      if (whole) for_each_matrix(*whole, {}, find);
      if (first == nullptr) throw Damaged(fmt::format("{:.100} has no numbers", names.back()));
      return std::shared_ptr<const char>(whole, first);
    };
    arrays.push_back({fmt::format("{}", fmt::join(names.begin(), names.end() - 1, ".")),
                      names.back(), rows, columns, type, static_cast<std::size_t>(type.size),
                      rows * type.size, "", load});
  };
  for_each_matrix(about, {}, add);
}

}  // namespace

void read_matlab(const Pass& pass) {
  static std::mutex only_one;  // matio's log and HDF5 have global state.
  const std::scoped_lock lock(only_one);
  const std::string& path = pass.file.plain_path();
  const bool is_hdf5 = pass.file.start().starts_with("MATLAB 7.3");
  const MatSizes sizes = is_hdf5 ? MatSizes() : sizes_in_version_5(path);

  matio_complaint().clear();
  KFLEET_MATIO(Mat_LogInitFunc)
  ("kfleet", [](int level, auto* message) {
    if (level <= MATIO_LOG_LEVEL_CRITICAL && matio_complaint().empty()) matio_complaint() = message;
  });
  mat_t* const opened = KFLEET_MATIO(Mat_Open)(path.c_str(), MAT_ACC_RDONLY);
  if (opened == nullptr) throw Damaged("it is cut off, or its header is damaged");
  const std::shared_ptr<mat_t> file(opened, KFLEET_MATIO(Mat_Close));
  std::vector<NumberArray> arrays;
  for (std::size_t v = 0; is_hdf5 || v < sizes.of_variables.size(); ++v) {
    const auto about = checked_variable(KFLEET_MATIO(Mat_VarReadNextInfo)(opened));
    if (!about) break;
    add_matrices_of(file, *about, is_hdf5 ? HUGE_VAL : sizes.of_variables[v], arrays);
  }
  double claimed = 0;
  for (const NumberArray& array : arrays)
    claimed +=
        static_cast<double>(array.rows) * static_cast<double>(array.columns) * array.type.size;
  if (is_hdf5) check_unpacked_size(static_cast<double>(std::filesystem::file_size(path)), claimed);
  visit_arrays(std::move(arrays), pass.visitor);
  if (sizes.is_cut_off) throw CutOff();
}

}  // namespace kfleet
