#include "host/input/equations/library.hpp"

#include <fmt/format.h>

#include <functional>

#include "host/support/text.hpp"

namespace kfleet::equations {
namespace {

using Arguments = std::span<const Tensor>;

struct Callable {
  std::size_t least;
  std::size_t most;
  std::function<Tensor(Arguments)> call;
};

/// On each cell of a vector or a matrix.
Callable of_each(const std::function<Real(Real)>& function) {
  return {1, 1, [=](Arguments given) {
            if (given[0].form.is_rotation()) throw Mistake("found a rotation; expected numbers");
            Tensor result = given[0];
            for (Real& cell : result.cells) cell = function(cell);
            return result;
          }};
}

Callable of_each(Operation operation) {
  return of_each([=](Real x) { return apply(operation, x); });
}

Callable of_two(Real (*function)(Real, Real)) {
  return {
      2, 2, [=](Arguments given) {
        return Tensor::of(function(given[0].number("an argument"), given[1].number("an argument")));
      }};
}

Real angle_of(Real y, Real x) { return apply(Operation::atan2, y, x); }
Real other_leg(Real x) { return apply(Operation::sqrt, (1 - x) * (1 + x)); }
Real exponential(Real x) { return apply(Operation::exp, x); }
Real length_of(const std::vector<Real>& cells) {
  return apply(Operation::sqrt, negligible_square + dot(cells, cells));
}

/// Near zero, the difference of two exponentials would lose its digits.
Real hyperbolic_sine(Real x) {
  const Real square = x * x;
  const Real series =
      x * (1 + square * (1.0 / 6 +
                         square * (1.0 / 120 + square * (1.0 / 5040 + 1.0 / 362880 * square))));
  return if_less(square, x.constant(0.01), series, 0.5 * (exponential(x) - exponential(-x)));
}

Real hyperbolic_cosine(Real x) { return 0.5 * (exponential(x) + exponential(-x)); }

Real hyperbolic_tangent(Real x) {
  const Real rest = exponential(-2 * apply(Operation::abs, x));
  const Real size = (1 - rest) / (1 + rest);
  return if_less(x * x, x.constant(1), hyperbolic_sine(x) / hyperbolic_cosine(x),
                 if_less(x, x.constant(0), -size, size));
}

Callable extreme(bool is_least) {
  return {
      1, SIZE_MAX, [=](Arguments given) {
        const std::vector<Real> all = given.size() == 1 ? given[0].vector("the argument")
                                                        : list_of(given).vector("the arguments");
        Real best = all[0];
        for (const Real other : all)
          best = is_least ? if_less(other, best, other, best) : if_less(best, other, other, best);
        return Tensor::of(best);
      }};
}

Tensor either(Arguments given) {
  if (!given[1].form.fits(given[2].form))
    throw Mistake(fmt::format("found {} for yes and {} for no; expected the same size",
                              given[1].form.words(), given[2].form.words()));
  const Real test = given[0].number("the test");
  Graph& graph = *test.graph;
  const Node node = graph[test.node];
  const bool is_comparison = node.operation == Operation::select &&
                             Real{&graph, node.operands[1]}.is(1) &&
                             Real{&graph, node.operands[2]}.is(0);
  const Real holds = is_comparison
                         ? Real{&graph, node.operands[0]}
                         : apply(Operation::less, test.constant(0), apply(Operation::abs, test));
  Tensor result = given[1];
  for (int i = 0; i < result.form.size(); ++i)
    result.cells[i] = apply(Operation::select, holds, given[1][i], given[2][i]);
  return result;
}

Tensor looked_up(Arguments given) {
  const Real x = given[0].number("the place to look up");
  const std::vector<Real>& xs = given[1].vector("the table's places");
  const std::vector<Real>& ys = given[2].vector("the table's values", static_cast<int>(xs.size()));
  if (xs.size() < 2) throw Mistake("a table needs at least 2 points");
  std::array<Real, 4> around = {xs[0], ys[0], xs[1], ys[1]};
  for (std::size_t i = 1; i + 1 < xs.size(); ++i) {
    const std::array<Real, 4> next = {xs[i], ys[i], xs[i + 1], ys[i + 1]};
    for (std::size_t k = 0; k < next.size(); ++k) around[k] = if_less(x, xs[i], around[k], next[k]);
  }
  const auto& [x0, y0, x1, y1] = around;
  return Tensor::of(if_less(
      x, xs[0], ys[0], if_less(xs.back(), x, ys.back(), y0 + (x - x0) * ((y1 - y0) / (x1 - x0)))));
}

Tensor sine_and_cosine(Arguments given) {
  const Real angle = given[0].number("an angle");
  return Tensor::of(std::vector{apply(Operation::sin, angle), apply(Operation::cos, angle)});
}

Tensor rotated(Arguments given) {
  const Tensor turn = given[0].cells.size() == 1 ? sine_and_cosine(given) : given[0];
  turn.vector("the turn, if it is no angle", 2);
  const std::vector<Real>& v = given[1].vector("what rotate turns", 2);
  return Tensor::of(std::vector{turn[1] * v[0] - turn[0] * v[1], turn[0] * v[0] + turn[1] * v[1]});
}

const std::map<std::string, Callable>& functions() {
  using enum Operation;
  static const std::map<std::string, Callable> all = {
      {"sqrt", of_each(sqrt)},
      {"sin", of_each(sin)},
      {"cos", of_each(cos)},
      {"tan", of_each(tan)},
      {"exp", of_each(exp)},
      {"log", of_each(log)},
      {"abs", of_each(abs)},
      {"asin", of_each([](Real x) { return angle_of(x, other_leg(x)); })},
      {"acos", of_each([](Real x) { return angle_of(other_leg(x), x); })},
      {"atan", of_each([](Real x) { return angle_of(x, x.constant(1)); })},
      {"sinh", of_each(hyperbolic_sine)},
      {"cosh", of_each(hyperbolic_cosine)},
      {"tanh", of_each(hyperbolic_tangent)},
      {"atan2", of_two(angle_of)},
      {"pow", of_two(raised)},
      {"min", extreme(true)},
      {"max", extreme(false)},
      {"if", {3, 3, either}},
      {"select", {3, 3, either}},
      {"lookup", {3, 3, looked_up}},
      {"vec", {2, 3, list_of}},
      {"sincos", {1, 1, sine_and_cosine}},
      {"rotate", {2, 2, rotated}},
      {"norm",
       {1, 1,
        [](Arguments given) { return Tensor::of(length_of(given[0].vector("the argument"))); }}},
      {"transpose", {1, 1, [](Arguments given) { return transposed(given[0]); }}},
      {"dot",
       {2, 2,
        [](Arguments given) {
          return Tensor::of(dot(given[0].vector("a factor of dot"),
                                given[1].vector("the second factor of dot", given[0].form.rows)));
        }}},
      {"cross", {2, 2, [](Arguments given) { return cross(given[0], given[1]); }}},
      {"horizontal",
       {1, 1,
        [](Arguments given) {
          const std::vector<Real>& v =
              given[0].vector("the argument", given[0].form.rows == 2 ? 2 : 3);
          return Tensor::of(std::vector{v[0], v[1]});
        }}},
      {"direction",
       {1, 1,
        [](Arguments given) {
          const Tensor turn = sine_and_cosine(given);
          return Tensor::of(std::vector{turn[1], turn[0]});
        }}},
      {"polar",
       {1, 1,
        [](Arguments given) {
          const std::vector<Real>& v = given[0].vector("the argument", 2);
          return Tensor::of(std::vector{length_of(v), angle_of(v[1], v[0])});
        }}},
      {"to_world", {2, 2, [](Arguments given) { return to_world(given[0], given[1]); }}},
      {"to_body",
       {2, 2,
        [](Arguments given) {
          return to_world(given[0].form.is_rotation() ? transposed(given[0]) : given[0], given[1]);
        }}},
      {"turned", {2, 2, [](Arguments given) { return turned(given[0], given[1]); }}}};
  return all;
}

}  // namespace

bool is_function(const std::string& name) { return functions().contains(name); }

Tensor call_function(const std::string& name, Arguments arguments) {
  if (!is_function(name)) {
    std::vector<std::string> names;
    for (const auto& [known, function] : functions()) names.push_back(known);
    throw Mistake(fmt::format("unknown function '{:.64}'; did you mean '{}'?", name,
                              nearest_match(name.substr(0, 64), names)));
  }
  const Callable& function = functions().at(name);
  if (arguments.size() < function.least || arguments.size() > function.most) {
    throw Mistake(
        fmt::format("{} takes {}{}, and has {}", name,
                    function.most > function.least ? fmt::format("{} or ", function.least) : "",
                    counted(function.most, "argument"), arguments.size()));
  }
  return function.call(arguments);
}

}  // namespace kfleet::equations
