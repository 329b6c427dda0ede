#include "host/analysis/observability/directions.hpp"

#include <set>

#include "host/support/text.hpp"

namespace kfleet {

std::vector<Direction> unobservable_directions(const Spectrum& spectrum, int rank,
                                               const std::vector<std::string>& names) {
  constexpr double sound_pivot = 1e-2;
  constexpr double negligible = 1e-5;
  const Eigen::Index states = std::ssize(names);
  Eigen::MatrixXd basis =
      spectrum.directions.block(0, rank, states, spectrum.directions.cols() - rank);

  // Reduced echelon form: each direction gets the earliest state that the others then lack.
  Eigen::Index found = 0;
  for (; found < states - rank; ++found) {
    const Eigen::VectorXd reach =
        basis.rightCols(basis.cols() - found).cwiseAbs().rowwise().maxCoeff();
    Eigen::Index state = 0;
    while (reach[state] < sound_pivot * reach.maxCoeff()) ++state;
    Eigen::Index column = 0;
    basis.row(state).tail(basis.cols() - found).cwiseAbs().maxCoeff(&column);
    basis.col(found).swap(basis.col(found + column));
    basis.col(found) /= basis(state, found);
    for (Eigen::Index other = 0; other < basis.cols(); ++other) {
      if (other != found) basis.col(other) -= basis(state, other) * basis.col(found);
    }
  }

  std::vector<Direction> directions(found);
  for (Eigen::Index d = 0; d < found; ++d) {
    const Eigen::ArrayXd scaled = basis.col(d);
    const Eigen::VectorXd weights = (scaled.abs() > negligible * scaled.abs().maxCoeff())
                                        .select(scaled * spectrum.scales.head(states).array(), 0)
                                        .matrix()
                                        .normalized();
    for (Eigen::Index i = 0; i < states; ++i) {
      if (weights[i] != 0) directions[d].emplace_back(names[i], weights[i]);
    }
  }
  return directions;
}

std::string in_words(const Direction& direction) {
  std::vector<std::string> names;
  std::set<std::string> landmarks;
  for (const auto& [name, weight] : direction) {
    if (name.starts_with("landmark_")) {
      landmarks.insert(name.substr(0, name.size() - 2));
    } else {
      names.push_back(name);
    }
  }
  if (!landmarks.empty())
    names.push_back(landmarks.size() == 1 ? *landmarks.begin() : "the landmarks");
  return listed(names) + (names.size() == 1 ? " cannot be observed" : " cannot be told apart");
}

}  // namespace kfleet
