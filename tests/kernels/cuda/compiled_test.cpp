// nvcc can emit an empty kernel and still succeed, so the tests read what it made.

#include <fstream>
#include <sstream>

#include "tests/support/studies.hpp"

namespace kfleet::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

/// The pieces of a text that follow each `mark`.
std::vector<std::string> pieces(const std::string& text, const std::string& mark) {
  std::vector<std::string> all;
  for (std::size_t at = text.find(mark); at != std::string::npos;) {
    const std::size_t next = text.find(mark, at + 1);
    all.push_back(text.substr(at + mark.size(), next - at - mark.size()));
    at = next;
  }
  return all;
}

bool has(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

bool is_single(const std::string& kernel_name) { return has(kernel_name, "fEEvNS_5Slice"); }

std::vector<std::string> faults_of(const std::string& ptx, const std::string& report,
                                   int most_spilled_in_f64 = 0) {
  std::vector<std::string> faults;
  for (const std::string& kernel : pieces(ptx, ".entry ")) {
    const std::string name = kernel.substr(0, kernel.find('('));
    if (!has(kernel, "st.global")) faults.push_back(name + " stores nothing");
    if (!has(name, "filter_kernel")) continue;
    if (!has(kernel, "fma.rn")) faults.push_back(name + " computes nothing");
    if (has(kernel, "atom.")) faults.push_back(name + " has atomics");
    // Only the sums of an instance's results are in double.
    if (is_single(name) &&
        (has(kernel, "fma.rn.f64") || has(kernel, "mul.f64") || has(kernel, "div.rn.f64") ||
         has(kernel, "sqrt.rn.f64") || has(kernel, "cvt.rn.f32.f64")))
      faults.push_back(name + " computes in double");
  }
  for (const std::string& kernel : pieces(report, "Compiling entry function ")) {
    const std::string name = kernel.substr(0, kernel.find('\n'));
    if (!has(name, "filter_kernel")) continue;
    const std::size_t end = kernel.find(" bytes spill stores");
    const int spilled = std::stoi(kernel.substr(kernel.rfind(' ', end - 1)));
    if (spilled > (is_single(name) ? 0 : most_spilled_in_f64)) faults.push_back(name + " spills");
  }
  return faults;
}

std::string built(const std::string& path) {
  std::ifstream file(KFLEET_BINARY_DIR "/" + path);
  return {std::istreambuf_iterator<char>(file), {}};
}

class CompiledCuda : public testing::Test {
 protected:
  void SetUp() override {
    std::istringstream list(KFLEET_GPU_ARCHITECTURES);
    architectures_.assign(std::istream_iterator<std::string>(list), {});
    if (architectures_.empty()) GTEST_SKIP() << "not built for a list of CUDA architectures";
  }

  std::vector<std::string> architectures_;
};

TEST_F(CompiledCuda, NoFilterKernelIsEmptyOrSpills) {
  for (const std::string& model : model_names()) {
    const std::string ptx = built("models/" + identifier(model) + "/kernels.ptx");
    const std::string report = built("models/" + identifier(model) + "/ptxas.txt");
    EXPECT_EQ(pieces(ptx, ".entry ").size(), 3) << model;
    const bool is_portable = has(KFLEET_PORTABLE_MODELS, identifier(model)) ||
                             std::string_view(KFLEET_PORTABLE_MODELS) == "all";
    for (const std::string& architecture : architectures_) {
      EXPECT_EQ(pieces(report, "for 'sm_" + architecture + "'").size(),
                is_portable || architecture == architectures_[0] ? 3 : 0)
          << model;
    }
    // In f64 the Jacobian of gnss-ins alone takes most of a thread's 255 registers.
    const bool may_spill = model.ends_with("slam") || model == "gnss-ins";
    EXPECT_THAT(faults_of(ptx, report, may_spill ? 255 : 0), ElementsAre());
  }
}

TEST_F(CompiledCuda, TheSumsOverWarpsAreNotEmpty) {
  const std::string ptx = built("kernels/runtime/kernels.ptx");
  int sums = 0;
  for (const std::string& kernel : pieces(ptx, ".entry ")) {
    if (!has(kernel.substr(0, kernel.find('(')), "AddWarpsToCell")) continue;
    ++sums;
    EXPECT_THAT(faults_of(".entry " + kernel, ""), ElementsAre());
  }
  EXPECT_EQ(sums, 2);
}

TEST(CompiledCudaCheck, FindsAnEmptyKernelAndASpill) {
  const std::string name = "_ZN6kfleet13filter_kernelINS_5ModelEdEEv";
  EXPECT_THAT(
      faults_of(".visible .entry " + name + "()\n{\n ret;\n}",
                "Compiling entry function '" + name +
                    "' for 'sm_80'\n"
                    "    80 bytes stack frame, 80 bytes spill stores, 80 bytes spill loads"),
      ElementsAre(HasSubstr("stores nothing"), HasSubstr("computes nothing"), HasSubstr("spills")));
  EXPECT_THAT(faults_of(".entry filter_kernelINS_5ModelEfEEvNS_5Slice() st.global fma.rn.f64", ""),
              ElementsAre(HasSubstr("computes in double")));
}

}  // namespace
}  // namespace kfleet::test
