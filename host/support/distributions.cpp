#include "host/support/distributions.hpp"

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <limits>
#include <map>

namespace kfleet {
namespace {

using Policy = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
using ChiSquare = boost::math::chi_squared_distribution<double, Policy>;

}  // namespace

double normal_quantile(double probability) {
  return -std::sqrt(2.0) * boost::math::erfc_inv(2 * probability, Policy());
}

double chi_square_quantile(double dof, double probability) {
  if (probability >= 1) return std::numeric_limits<double>::infinity();
  // Boost's series give up near 1e10, and Wilson and Hilferty's form is exact to 1e-12 long before.
  if (dof > 1e8) {
    const double variance = 2 / (9 * dof);
    const double normal = normal_quantile(probability);
    return dof * std::pow(1 - variance + normal * std::sqrt(variance), 3);
  }
  return quantile(ChiSquare(dof), probability);
}

double chi_square_mean_below(double dof, double limit) {
  if (std::isinf(limit)) return dof;
  return dof * cdf(ChiSquare(dof + 2), limit) / cdf(ChiSquare(dof), limit);
}

double chi_square_tail(double dof, double limit) { return cdf(complement(ChiSquare(dof), limit)); }

double chi_square_head(double dof, double limit) { return cdf(ChiSquare(dof), limit); }

double binomial_tail(double hits, double trials, double probability) {
  if (hits <= 0 || probability >= 1) return 1;
  return boost::math::ibeta(hits, trials - hits + 1, probability, Policy());
}

double student_quantile(double dof, double probability) {
  // A sweep asks for the same few at every point.
  constexpr std::size_t most_known = 256;
  thread_local std::map<std::pair<double, double>, double> known;
  if (known.size() > most_known) known.clear();
  const auto [place, is_new] = known.try_emplace({dof, probability});
  if (is_new)
    place->second =
        quantile(boost::math::students_t_distribution<double, Policy>(dof), probability);
  return place->second;
}

}  // namespace kfleet
