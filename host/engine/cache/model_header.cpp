#include "host/engine/cache/model_header.hpp"

#include <algorithm>
#include <cctype>
#include <set>
#include <span>

#include "host/engine/cache/entry.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

bool is_of_a_word(char letter) {
  return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_';
}

std::size_t end_of_quote(std::string_view code, std::size_t start) {
  std::size_t i = start + 1;
  while (i < code.size() && code[i] != code[start] && code[i] != '\n') i += code[i] == '\\' ? 2 : 1;
  return i + 1;
}

/// Its words and signs, without comments, literals and directives.
std::vector<std::string_view> tokens_in(std::string_view code) {
  std::vector<std::string_view> tokens;
  const auto after = [&](std::string_view mark, std::size_t from) {
    return std::min(code.find(mark, from), code.size()) + mark.size();
  };
  constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
  for (std::size_t i = code.starts_with(byte_order_mark) ? byte_order_mark.size() : 0;
       i < code.size();) {
    const std::string_view rest = code.substr(i);
    if (rest.starts_with("//") || rest[0] == '#') {
      const auto goes_on = [&] {
        return code.substr(0, i).ends_with("\\\n") || code.substr(0, i).ends_with("\\\r\n");
      };
      for (i = after("\n", i); i < code.size() && goes_on();) i = after("\n", i);
    } else if (rest.starts_with("/*")) {
      i = after("*/", i + 2);
    } else if (rest.starts_with("R\"")) {
      i = after(fmt::format("){}\"", rest.substr(2, rest.find('(') - 2)), i);
    } else if (rest[0] == '"' || rest[0] == '\'') {
      i = end_of_quote(code, i);
    } else {
      const bool is_number = std::isdigit(static_cast<unsigned char>(rest[0])) != 0;
      std::size_t size = 1;
      while (is_of_a_word(rest[0]) && size < rest.size() &&
             (is_of_a_word(rest[size]) || (is_number && rest[size] == '\'')))
        ++size;
      if (std::isspace(static_cast<unsigned char>(rest[0])) == 0)
        tokens.push_back(rest.substr(0, size));
      i += size;
    }
  }
  return tokens;
}

struct Scope {
  std::string name;  ///< With the namespaces around it
  bool is_namespace = false;
  bool is_struct = false;
  bool is_template = false;
};

/// What follows the parameters of `template <…>`.
std::span<const std::string_view> after_template(std::span<const std::string_view> head) {
  int depth = 0;
  for (std::size_t i = 1; i < head.size(); ++i) {
    depth += head[i] == "<" ? 1 : head[i] == ">" ? -1 : 0;
    if (depth == 0) return head.subspan(i + 1);
  }
  return {};
}

/// The scope of a brace, from the tokens since the last statement.
Scope scope_opened_by(std::span<const std::string_view> head, const Scope& outer) {
  if (!head.empty() && head[0] == "inline") head = head.subspan(1);
  if (!outer.is_namespace || head.empty()) return {};
  if (head[0] == "namespace")
    return {head.size() == 1 ? outer.name
                             : fmt::format("{}::{}", outer.name, fmt::join(head.subspan(1), "")),
            true};
  const bool is_template = head[0] == "template";
  if (is_template) head = after_template(head);
  if (head.size() < 2 || (head[0] != "struct" && head[0] != "class")) return {};
  return {fmt::format("{}::{}", outer.name, head[1]), false, !is_template, is_template};
}

std::string camel_case(const std::string& name) {
  std::string joined;
  for (std::string word : words_of(name, "-_")) {
    word[0] = static_cast<char>(std::toupper(word[0]));
    joined += word;
  }
  return joined;
}

}  // namespace

std::string model_type_in(std::string_view code, const std::string& name) {
  const std::vector<std::string_view> tokens = tokens_in(code);
  std::vector<Scope> scopes = {{"", true}};
  std::string last;
  std::set<std::string> templates;  // Those with Measurements: an alias of one is a model
  std::size_t statement = 0;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    if (tokens[i] == "{") {
      scopes.push_back(
          scope_opened_by(std::span(tokens).subspan(statement, i - statement), scopes.back()));
      if (scopes.back().is_struct && scopes.back().name.ends_with("::" + camel_case(name)))
        return scopes.back().name;
    }
    if (tokens[statement] == "using" && i == statement + 1 && scopes.back().is_namespace) {
      const auto in_scope = [&](std::string_view word) {
        return fmt::format("{}::{}", scopes.back().name, word);
      };
      if (tokens[i] == camel_case(name)) return in_scope(tokens[i]);
      if (i + 2 < tokens.size() && templates.contains(in_scope(tokens[i + 2])))
        last = in_scope(tokens[i]);
    }
    if (tokens[i] == "}" && scopes.size() > 1) scopes.pop_back();
    if (tokens[i] == "Measurements" && scopes.back().is_struct) last = scopes.back().name;
    if (tokens[i] == "Measurements" && scopes.back().is_template)
      templates.insert(scopes.back().name);
    if (tokens[i] == "{" || tokens[i] == "}" || tokens[i] == ";") statement = i + 1;
  }
  return last;
}

ModelHeader model_header(const std::filesystem::path& path) {
  std::error_code error;
  const std::filesystem::path given =
      absolute(is_directory(path, error) ? path / "model.hpp" : path);
  // A link keeps its own name, and its own neighbours to include.
  const std::filesystem::path file =
      weakly_canonical(given.parent_path(), error) / given.filename();
  const auto code = bytes_in(file);
  if (!code) {
    refuse(
        "--plugin {}: {}; expected a header, a folder with a model.hpp, or what kfleet_add_model() "
        "builds",
        path.string(), exists(file, error) ? "cannot be read" : "No such file as " + file.string());
  }
  if (file.string().find_first_of("\"\\\r\n") != std::string::npos)
    refuse("--plugin {}: no compiler can include a path with a quote, a backslash or a line break",
           path.string());

  std::string name =
      lower_case((file.stem() == "model" ? file.parent_path().filename() : file.stem()).string());
  std::ranges::replace(name, '_', '-');
  if (name.empty() || std::isalpha(static_cast<unsigned char>(name[0])) == 0 ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") != std::string::npos) {
    refuse(
        "--plugin {}: the model would be named '{}'; expected a letter, and then letters, digits, "
        "- and _",
        path.string(), name);
  }
  const std::string type = model_type_in(*code, name);
  if (type.empty()) {
    refuse(
        "--plugin {}: found no model; expected `struct {}`, or another with `using Measurements`",
        path.string(), camel_case(name));
  }
  return {name, {file, type}};
}

}  // namespace kfleet
