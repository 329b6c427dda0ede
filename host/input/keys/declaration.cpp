#include "host/input/keys/declaration.hpp"

#include <algorithm>

namespace kfleet {
namespace {

constexpr std::string_view twin_prefix = "filter.";

bool holds(KeyDeclaration::Condition condition, const KeyOwner& owner) {
  return condition == nullptr || condition(owner);
}

int count_for(int declared, const KeyOwner& owner) {
  if (declared == KeyDeclaration::per_axis) return owner.axes;
  return declared == KeyDeclaration::per_number ? owner.size : declared;
}

Field field_for(const KeyDeclaration& declared, const KeyOwner& owner) {
  Field field{declared.key, &declared, declared.stage, declared.fallback};
  Key& key = field.key;
  key.name = with_owner(key.name, owner.name);
  key.unit =
      with_owner(key.unit, owner.unit.empty() && key.unit.starts_with("{}/") ? "1" : owner.unit);
  key.least = count_for(key.least, owner);
  key.most = count_for(key.most, owner);
  key.one_for_all = key.one_for_all || (key.type == KeyType::numbers && key.least == 1);
  for (const std::string& rival : declared.rivals)
    field.rivals.push_back(key.name.substr(0, key.name.rfind('.') + 1) + rival);
  field.shapes_simulation = declared.shapes_simulation;
  if (owner.sensor != nullptr) field.quantity = owner.sensor->quantity;
  if (declared.fit != nullptr) declared.fit(owner, field);
  return field;
}

}  // namespace

std::string with_owner(std::string pattern, const std::string& owner) {
  if (const std::size_t place = pattern.find("{}"); place != std::string::npos)
    pattern.replace(place, 2, owner);
  return pattern;
}

AnyKey AnyKey::on(Side wanted) const {
  if (wanted == side()) return *this;
  return {declaration_, wanted == Side::filter ? std::string(twin_prefix) + name_
                                               : name_.substr(twin_prefix.size())};
}

std::string AnyKey::owner() const {
  const std::string pattern = declaration_ == nullptr ? "" : declaration_->key.name;
  const std::size_t place = pattern.find("{}");
  if (place == std::string::npos) return "";
  const std::string own = pattern.starts_with(twin_prefix) ? name_ : on(Side::truth).name_;
  return own.substr(place, own.size() + 2 - pattern.size());
}

std::string AnyKey::meaning() const {
  if (declaration_ != nullptr && !declaration_->noun.empty())
    return with_owner(declaration_->noun, owner());
  return "the value of " + on(Side::truth).name_;
}

const Field* field_named(const std::vector<Field>& schema, const std::string& key) {
  const auto found =
      std::ranges::find_if(schema, [&](const Field& field) { return field.key.name == key; });
  return found == schema.end() ? nullptr : &*found;
}

Field following(Field field) {
  field.follows = field.key.name;
  field.key.name.insert(0, twin_prefix);
  field.key.help = "What the filter assumes for " + field.follows;
  field.fallback = "";
  for (std::string& rival : field.rivals) rival.insert(0, twin_prefix);
  return field;
}

void add_field(const KeyDeclaration& declared, const KeyOwner& owner, Side side,
               std::vector<Field>& fields) {
  if (side == Side::truth) {
    if (holds(declared.applies, owner)) fields.push_back(field_for(declared, owner));
    return;
  }
  if (!declared.twin || !holds(declared.twin->applies, owner)) return;
  Field& twin = fields.emplace_back(following(field_for(declared, owner)));
  if (declared.twin->help == nullptr) return;
  twin.key.help = declared.twin->help;
  twin.follows = "";
  twin.stage = declared.twin->stage;
  twin.shapes_simulation = false;
  if (declared.twin->fit != nullptr) declared.twin->fit(owner, twin);
}

}  // namespace kfleet
