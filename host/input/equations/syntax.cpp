#include "host/input/equations/syntax.hpp"

#include <algorithm>
#include <boost/spirit/home/x3.hpp>

#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet::equations {
namespace grammar {

namespace x3 = boost::spirit::x3;

constexpr std::string_view name_letters =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789";

struct Reading {
  const Equations& equations;
  const char* text;
  Equation equation;
  int depth = 0;
};

template <class Context>
Reading& reading_of(const Context& context) {
  return x3::get<Reading>(context);
}

template <class Context>
std::string_view text_of(const Context& context) {
  return {x3::_attr(context).begin(), x3::_attr(context).end()};
}

/// The term's text is the start of what was matched, as far as it has only these letters.
auto emit(Term::Kind kind, std::string_view letters = name_letters) {
  return [=](auto& context) {
    Reading& reading = reading_of(context);
    const std::string_view all = text_of(context);
    std::string_view text = all.substr(0, all.find_first_not_of(letters));
    if (kind == Term::Kind::binary && text.empty()) text = all.substr(0, 1);
    reading.equation.terms.push_back(
        {kind, std::string(text), static_cast<std::size_t>(all.data() - reading.text)});
  };
}

auto mark_as(Equation::Kind kind) {
  return [=](auto& context) { reading_of(context).equation.kind = kind; };
}

const auto descend = [](auto& context) {
  constexpr int deepest = 100;
  Reading& reading = reading_of(context);
  if (++reading.depth > deepest)
    reading.equations.fail(
        text_of(context).data() - reading.text,
        fmt::format("this is nested over {} deep; give a part of it a name", deepest));
};
const auto ascend = [](auto& context) { --reading_of(context).depth; };
const auto set_name = [](auto& context) {
  Reading& reading = reading_of(context);
  reading.equation.name = text_of(context);
  reading.equation.at = text_of(context).data() - reading.text;
};
const auto set_element = [](auto& context) {
  reading_of(context).equation.element = x3::_attr(context);
};
const auto set_axis = [](auto& context) {
  reading_of(context).equation.element = x3::_attr(context) - 'x';
};

using enum Term::Kind;
using x3::eps;
using x3::lit;
using x3::raw;

const x3::rule<class Expression> expression = "a value";
const x3::rule<class Sum> sum = "a value";
const x3::rule<class Product> product = "a value";
const x3::rule<class Unary> unary = "a value";
const x3::rule<class Items> items = "a value";
const x3::rule<class Word> word = "a name";
const x3::rule<class Member> axis = "x, y or z";
const x3::rule<class Target> target = "a name";
const x3::rule<class Element> element = "a whole number";
const x3::rule<class End> end = "an operator, or the end of the line";

const auto digits = +x3::digit;
const auto figure = x3::lexeme[((digits >> -('.' >> *x3::digit)) | ('.' >> digits)) >>
                               -(x3::char_("eE") >> -x3::char_("+-") >> digits)];
const auto opening = [](char bracket) { return raw[lit(bracket)][emit(open)]; };
const auto atom = raw[(word >> opening('(')) > items > ')'][emit(call)] | raw[word][emit(name)] |
                  raw[figure][emit(number, "0123456789.eE+-")] | ('(' > expression > ')') |
                  raw[opening('[') > items > ']'][emit(list)];
const auto suffix = raw[opening('[') > items > ']'][emit(index)] | ('.' > axis);
const auto power = atom >> *suffix >> -raw[(lit('^') | "**") > unary][emit(binary, "*")];

// NOLINTBEGIN(readability-identifier-naming): Spirit looks for these names.
const auto word_def = x3::omit[x3::lexeme[(x3::alpha | '_') >> *(x3::alnum | '_')]];
const auto axis_def = raw[word][emit(member)];
const auto items_def = expression >> *((',' >> !lit(']')) > expression) >> -lit(',');
const auto unary_def = raw[eps][descend] >>
                       (raw['-' > unary][emit(negate)] | ('+' > unary) | power) >> eps[ascend];
const auto product_def = unary >> *raw[(lit('*') | '/') > unary][emit(binary, "")];
const auto sum_def = product >> *raw[(lit('+') | '-') > product][emit(binary, "")];
const auto expression_def =
    sum >> -raw[(lit("<=") | ">=" | "==" | "!=" | '<' | '>') > sum][emit(binary, "<>=!")];
const auto element_def = x3::uint_parser<int, 10, 1, 4>()[set_element];
const auto target_def = raw[word][set_name] >>
                        -(('[' > element > ']') | ('.' >> x3::char_("xyz")[set_axis]));
const auto end_def = x3::eoi;
// NOLINTEND(readability-identifier-naming)

BOOST_SPIRIT_DEFINE(expression, sum, product, unary, items, word, axis, target, element, end)

const auto next_state = (lit("next") >> '(') > target > lit(')')[mark_as(Equation::Kind::next)];
const auto whole_equation =
    (next_state | (eps > target >> -lit('\'')[mark_as(Equation::Kind::derivative)])) > '=' >
    expression > end;

Equation parse(const Equations& equations, const char* text, std::string_view line) {
  Reading reading{equations, text};
  const char* first = line.data();
  try {
    x3::phrase_parse(first, line.data() + line.size(), x3::with<Reading>(reading)[whole_equation],
                     x3::space);
  } catch (const x3::expectation_failure<const char*>& failure) {
    const std::string_view rest = trimmed({failure.where(), line.data() + line.size()});
    const bool is_named =
        failure.which().starts_with('\'') || failure.which().find(' ') != std::string::npos;
    equations.fail(
        (rest.empty() ? line.data() + line.size() : rest.data()) - text,
        "expected " + (is_named && failure.which().size() < 40 ? failure.which() : "a name"));
  }
  return std::move(reading.equation);
}

}  // namespace grammar

namespace {

/// An equation ends with its line, unless that breaks inside brackets, beside a comma or a bracket.
std::size_t end_of_equation(std::string_view text, std::size_t start) {
  int depth = 0;
  char last = ' ';
  for (std::size_t i = start; i < text.size(); ++i) {
    if (text[i] == '\n') {
      const std::size_t next = std::min(text.find_first_not_of(" \n", i), text.size());
      const bool closes = next < text.size() && (text[next] == ']' || text[next] == ')');
      if (depth <= 0 || !(closes || last == ',' || last == '[' || last == '(')) return i;
      i = next - 1;
    } else if (text[i] != ' ') {
      last = text[i];
      depth += last == '[' || last == '(' ? 1 : last == ']' || last == ')' ? -1 : 0;
    }
  }
  return text.size();
}

}  // namespace

Equations::Equations(Assignment source) : source_(std::move(source)) {
  constexpr std::size_t longest = 1'000'000;
  if (source_.value.kind != Written::Kind::text)
    fail(fmt::format("found {:.60}; expected text in quotes, with an equation on each line",
                     source_.value.toml()));
  if (source_.value.text.size() > longest)
    fail(fmt::format("found {} characters; expected at most {}", source_.value.text.size(),
                     longest));
  const std::string text = without_comments();
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = end_of_equation(text, start);
    const std::string_view line = trimmed(std::string_view(text).substr(start, end - start));
    if (!line.empty()) all_.push_back(grammar::parse(*this, text.data(), line));
    start = end + 1;
  }
}

std::string Equations::without_comments() const {
  std::string text = source_.value.text;
  bool in_comment = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    in_comment = text[i] != '\n' && (in_comment || text[i] == '#');
    if (in_comment || text[i] == '\t' || text[i] == '\r') text[i] = ' ';
    if (text[i] != '\n' &&
        (static_cast<unsigned char>(text[i]) < ' ' || static_cast<unsigned char>(text[i]) > '~'))
      fail(i, "expected plain ASCII outside a comment: theta for θ, - for −, * for ·");
  }
  return text;
}

std::string Equations::line_at(std::size_t at) const {
  const std::string_view text = source_.value.text;
  const std::size_t start = text.substr(0, at).rfind('\n') + 1;
  return fmt::format("line {} of {}, `{:.120}`",
                     1 + std::ranges::count(text.substr(0, start), '\n'), source_.key,
                     trimmed(text.substr(start, text.find('\n', at) - start)));
}

void Equations::fail(const std::string& problem) const {
  refuse("{}: {}: {}", source_.origin, source_.key, problem);
}

void Equations::fail(std::size_t at, const std::string& problem) const {
  constexpr std::size_t reach = 70;  // The length of what is shown on each side
  const std::string_view text = source_.value.text;
  const std::size_t start = text.substr(0, at).rfind('\n') + 1;
  const std::size_t first = std::max(start + reach, at) - reach;
  std::size_t end = std::min({text.find('\n', at), text.size(), at + reach});
  while (end < text.size() && (text[end] & 0xC0) == 0x80) ++end;  // Within a character
  std::string line(text.substr(first, end - first));
  std::ranges::replace_if(
      line, [](char letter) { return static_cast<unsigned char>(letter) < ' '; }, ' ');

  // A string's first line break is not part of it, so lines are counted back from its end.
  const auto lines_after = std::ranges::count(text.substr(start), '\n');
  const std::string place =
      source_.last_line > 0
          ? fmt::format("{}:{}: {}", source_.origin.substr(0, source_.origin.rfind(':')),
                        std::max<std::ptrdiff_t>(source_.line, source_.last_line - lines_after),
                        source_.key)
          : fmt::format("{}, line {}", source_.key,
                        1 + std::ranges::count(text.substr(0, start), '\n'));
  refuse("{}: {}\n  {}\n  {:>{}}", place, problem, line, '^', at - first + 1);
}

}  // namespace kfleet::equations
