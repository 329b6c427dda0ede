#pragma once

namespace kfleet {

/// Infinite for a probability of 1.
double chi_square_quantile(double dof, double probability);

/// The mean of the values up to `limit`.
double chi_square_mean_below(double dof, double limit);

/// The share of values above `limit`.
double chi_square_tail(double dof, double limit);
double chi_square_head(double dof, double limit);

/// The probability of at least so many hits, for counts that need not be whole.
double binomial_tail(double hits, double trials, double probability);

double normal_quantile(double probability);
double student_quantile(double dof, double probability);

}  // namespace kfleet
