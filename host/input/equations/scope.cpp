#include "host/input/equations/scope.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/input/equations/library.hpp"
#include "host/support/text.hpp"

namespace kfleet::equations {
namespace {

template <class Map>
std::string nearest_in(const Map& map, const std::string& name) {
  std::vector<std::string> names;
  names.reserve(map.size());
  for (const auto& [known, value] : map) names.push_back(known);
  return names.empty()
             ? ""
             : fmt::format("; did you mean '{}'?", nearest_match(name.substr(0, 64), names));
}

class Evaluation {
 public:
  Evaluation(Scope scope, const Equations& equations, const Targets& targets)
      : scope_(std::move(scope)), equations_(equations), targets_(targets) {}

  std::map<std::string, Outcome> outcomes() {
    for (const Equation& equation : equations_.all()) {
      for (const Term& term : equation.terms) at(term.at, [&] { take(term); });
      at(equation.at, [&] { assign(equation, pop()); });
    }
    for (const auto& [name, form] : targets_.forms) {
      if (targets_.are_states) break;
      if (!outcomes_.contains(name))
        equations_.fail(
            fmt::format("no equation gives the {} '{}'{}", targets_.noun, name, slip_for(name)));
      const std::vector<Real>& cells = outcomes_.at(name).value.cells;
      if (const auto gap = std::ranges::find(cells, Real()); gap != cells.end())
        equations_.fail(fmt::format("no equation gives {}[{}]", name, gap - cells.begin()));
    }
    return outcomes_;
  }

 private:
  template <class Work>
  void at(std::size_t place, const Work& work) const {
    scope_.graph.origin = {&equations_, place};
    try {
      work();
    } catch (const Mistake& mistake) {
      equations_.fail(place, mistake.what());
    }
    scope_.graph.origin = {};
  }

  /// A misspelt left side has become a local name, which nothing then uses.
  std::string slip_for(const std::string& name) const {
    for (const Equation& equation : equations_.all()) {
      if (!targets_.forms.contains(equation.name) && !used_.contains(equation.name))
        equations_.fail(
            equation.at,
            fmt::format("'{:.64}' is no {}, and no equation gives '{}'; did you mean that?",
                        equation.name, targets_.noun, name));
    }
    return fmt::format("; expected a line `{} = …`", name);
  }

  Tensor pop() {
    Tensor top = std::move(stack_.back());
    stack_.pop_back();
    return top;
  }

  std::vector<Tensor> pop_since_open() {
    const auto first = stack_.begin() + opened_.back();
    opened_.pop_back();
    std::vector<Tensor> items(std::make_move_iterator(first),
                              std::make_move_iterator(stack_.end()));
    stack_.erase(first, stack_.end());
    return items;
  }

  Tensor named(const std::string& name) {
    used_.insert(name);
    if (scope_.names.contains(name)) return scope_.names.at(name);
    if (scope_.withheld.contains(name))
      throw Mistake(fmt::format("'{}' {}", name, scope_.withheld.at(name)));
    if (std::ranges::count(equations_.all(), name, &Equation::name) > 0)
      throw Mistake(
          fmt::format("'{:.64}' has no value yet; expected its equation on an earlier line", name));
    if (is_function(name)) throw Mistake(fmt::format("'{0}' is a function; expected {0}(…)", name));
    throw Mistake(fmt::format("unknown name '{:.64}'{}", name, nearest_in(scope_.names, name)));
  }

  void note_table(const Tensor& places) const {
    std::vector<int> parameters;
    for (std::size_t i = 0; i < places.cells.size(); ++i) {
      const Real place = places.cells[i];
      if (i > 0 && place.is_constant() && places.cells[i - 1].is_constant() &&
          place.value() <= places.cells[i - 1].value())
        throw Mistake("the places of a table must rise");
      if (scope_.graph[place.node].leaf == Leaf::parameter)
        parameters.push_back(scope_.graph[place.node].index);
    }
    scope_.tables.insert(parameters);
  }

  Tensor value_of(const Term& term) {
    using enum Term::Kind;
    if (term.kind == number)
      return Tensor::of(scope_.graph.constant(parse_number(term.text).value_or(HUGE_VAL)));
    if (term.kind == name) return named(term.text);
    if (term.kind == negate) return scope_.graph.constant(-1) * pop();
    if (term.kind == Term::Kind::binary) {
      const Tensor right = pop();
      return equations::binary(term.text, pop(), right);
    }
    if (term.kind == member) {
      if (term.text != "x" && term.text != "y" && term.text != "z")
        throw Mistake("expected x, y or z");
      return element_of(pop(), Tensor::of(scope_.graph.constant(term.text[0] - 'x')));
    }
    const std::vector<Tensor> items = pop_since_open();
    if (term.kind == list) return list_of(items);
    if (term.kind == call) {
      if (!is_function(term.text) && scope_.names.contains(term.text))
        throw Mistake(
            fmt::format("'{0}' is no function; expected {0} * (…), or {0}[0] for its first element",
                        term.text));
      Tensor result = call_function(term.text, items);
      if (term.text == "lookup") note_table(items[1]);
      return result;
    }
    Tensor part = pop();
    for (const Tensor& place : items) part = element_of(part, place);
    return part;
  }

  void take(const Term& term) {
    constexpr std::size_t most_handled = 5'000'000;
    if (term.kind == Term::Kind::open) return opened_.push_back(std::ssize(stack_));
    Tensor value = value_of(term);
    if ((handled_ += value.cells.size()) > most_handled)
      throw Mistake("the equations handle too many numbers");
    if (std::ranges::any_of(value.cells, [](Real cell) {
          return cell.is_constant() && !std::isfinite(cell.value());
        }))
      throw Mistake("this is no finite number");
    stack_.push_back(std::move(value));
  }

  void assign(const Equation& equation, Tensor value) {
    const std::string& name = equation.name;
    const bool is_plain = equation.kind == Equation::Kind::plain;
    if (targets_.forms.contains(name) && is_plain != targets_.are_states)
      return set_target(equation, value);
    if (!is_plain && !targets_.are_states) throw Mistake("only the process takes ' and next()");
    if (!is_plain && scope_.withheld.contains(name))
      throw Mistake(fmt::format("'{}' {}", name, scope_.withheld.at(name)));
    if (!is_plain)
      throw Mistake(fmt::format("'{:.64}' is no state{}", name, nearest_in(targets_.forms, name)));
    if (targets_.forms.contains(name))
      throw Mistake(fmt::format(
          "'{0}' is a state; expected {0}' = … for its derivative, or next({0}) = … for its step",
          name));
    if (scope_.names.contains(name))
      throw Mistake(fmt::format("'{:.64}' already has a value; expected a new name", name));
    if (equation.element)
      throw Mistake(fmt::format("'{:.64}' is no {}, so it takes its value whole, as [a, b]", name,
                                targets_.noun));
    scope_.names[name] = std::move(value);
  }

  void set_target(const Equation& equation, const Tensor& value) {
    Form form = targets_.forms.at(equation.name);
    const bool is_rate = form.is_rotation() && equation.kind == Equation::Kind::derivative;
    if (is_rate) form = Form::of_size(3);
    Outcome& outcome =
        outcomes_
            .try_emplace(equation.name,
                         Outcome{equation.kind, {form, std::vector<Real>(form.size())}})
            .first->second;
    if (outcome.kind != equation.kind)
      throw Mistake(fmt::format("'{}' has both a derivative and a step; expected one of them",
                                equation.name));
    const int first = equation.element.value_or(0);
    if (equation.element && (first >= form.size() || form.is_rotation()))
      throw Mistake(
          fmt::format("'{}' is {}, and has no element {}", equation.name, form.words(), first));
    if (equation.element) form = {};
    if (!value.form.fits(form))
      throw Mistake(fmt::format("the left side is {}{}, and the right side {}", form.words(),
                                is_rate ? ", the rate in the body's axes" : "",
                                value.form.words()));
    for (int i = 0; i < form.size(); ++i) {
      if (std::exchange(outcome.value.cells[first + i], value[i]) != Real())
        throw Mistake(fmt::format("'{}' already has an equation", equation.name));
    }
    if (!targets_.are_states && std::ranges::count(outcome.value.cells, Real()) == 0)
      scope_.names.try_emplace(equation.name, outcome.value);
  }

  Scope scope_;
  const Equations& equations_;
  const Targets& targets_;
  std::vector<Tensor> stack_;
  std::vector<std::ptrdiff_t> opened_;
  std::set<std::string> used_;
  std::size_t handled_ = 0;
  std::map<std::string, Outcome> outcomes_;
};

}  // namespace

std::map<std::string, Outcome> Scope::evaluate(const Equations& equations,
                                               const Targets& targets) const {
  return Evaluation(*this, equations, targets).outcomes();
}

}  // namespace kfleet::equations
