#include "host/output/results/budget_files.hpp"

#include "host/input/study/print.hpp"
#include "host/output/results/summary_json.hpp"

namespace kfleet {
namespace {

Json shares_json(const Budget& budget, const Eigen::VectorXd& parts) {
  Json shares = Json::object();
  for (Eigen::Index s = 0; s < parts.size(); ++s)
    shares[budget.sources[s].name] = parts.sum() > 0 ? parts[s] / parts.sum() : 0;
  return shares;
}

Json block_json(const Budget& budget, Span span, std::size_t block) {
  return {{"true_sigma", budget.error(span, block)},
          {"believed_sigma", budget.assumed(span, block)},
          {"shares", shares_json(budget, budget.parts(span, block))}};
}

Json limits_json(const Study& study, const BudgetFindings& found) {
  Json all = Json::object();
  for (const SourceLimit& limit : found.limits) {
    const ErrorSource& source = found.budget.sources[limit.source];
    Json& json = all[source.name] = {
        {"key", source.key.name()},
        {"outcome", std::array{"found", "none", "any"}[static_cast<int>(limit.outcome)]}};
    if (limit.outcome != SourceLimit::Outcome::found) continue;
    json.update({{"value", limit.values},
                 {"datasheet", in_datasheet_units(study, source.key, limit.values)},
                 {"factor", limit.factor},
                 {"too_nonlinear", limit.is_by_runs}});
  }
  return all;
}

Json budget_summary(const Study& study, const Plan& plan, const BudgetFindings& found) {
  const Budget& budget = found.budget;
  Json json = {{"format", results_format},       {"version", KFLEET_VERSION},
               {"model", plan.model->info.name}, {"duration", to_seconds(plan.scenario.duration)},
               {"budget", Json::object()},       {"blocks", Json::object()}};
  const BudgetInstant& last = budget.over_time.back();
  for (int i = 0; i < plan.layout().dof; ++i) {
    const StateInfo& state = plan.filter.states[i];
    if (!state.scored) continue;
    json["budget"][state.name] = {{"unit", state.unit},
                                  {"true_sigma", std::sqrt(last.parts.col(i).sum())},
                                  {"believed_sigma", std::sqrt(last.assumed[i])},
                                  {"rmse", std::sqrt(budget.mean.parts.col(i).sum())},
                                  {"shares", shares_json(budget, last.parts.col(i))}};
  }
  for (std::size_t b = 0; b < budget.blocks.size(); ++b)
    json["blocks"][budget.blocks[b].name] = {
        {"unit", plan.filter.states[budget.blocks[b].first_state].unit},
        {"run", block_json(budget, Span::run, b)},
        {"end", block_json(budget, Span::end, b)},
        {"worst", block_json(budget, Span::worst, b)}};
  for (const Requirement& wanted : found.requirements)
    json["requirements"][budget.blocks[wanted.block].name] = {
        {"most", wanted.most},
        {"found", wanted.found},
        {"by", wanted.is_by_runs ? "runs" : "budget"},
        {"met", wanted.is_met()}};
  if (!found.requirements.empty()) json["limits"] = limits_json(study, found);
  json["check"] = {{"runs", found.checked_runs}};
  for (const BatchCheck& check : found.checks)
    json["check"]["blocks"][check.block] = {{"rmse", check.found}, {"agrees", check.agrees}};

  return json;
}

void write_over_time(const Plan& plan, const Budget& budget, OutputFile& file) {
  file.cell("time");
  for (const StateInfo& state : plan.filter.states) {
    if (!state.scored) continue;
    file.cell(fmt::format("{0}_true_sigma,{0}_believed_sigma", state.name));
    for (const ErrorSource& source : budget.sources)
      file.cell(fmt::format("{}:{}", state.name, source.name));
  }
  file.end_row();
  for (const BudgetInstant& now : budget.over_time) {
    file.cell(now.time);
    for (int i = 0; i < plan.layout().dof; ++i) {
      if (!plan.filter.states[i].scored) continue;
      const double square = now.parts.col(i).sum();
      file.cell(std::sqrt(square));
      file.cell(std::sqrt(now.assumed[i]));
      for (const double part : now.parts.col(i)) file.cell(square > 0 ? part / square : 0);
    }
    file.end_row();
  }
}

/// Each block's own, without the sources that never reach half a percent of it.
Json budget_plots(const Budget& budget) {
  constexpr std::size_t most_blocks = 24;
  Json plots = {{"blocks", Json::object()}};
  for (const BudgetInstant& now : budget.over_time) plots["time"].push_back(now.time);
  for (const StateGroup& block :
       std::span(budget.blocks).first(std::min(most_blocks, budget.blocks.size()))) {
    Eigen::MatrixXd shares(budget.sources.size(), budget.over_time.size());
    Json plot = {{"shares", Json::object()}};
    for (Eigen::Index t = 0; t < shares.cols(); ++t) {
      const BudgetInstant& now = budget.over_time[t];
      shares.col(t) = now.parts.middleCols(block.first_state, block.dof).rowwise().sum();
      const double square = shares.col(t).sum();
      if (square > 0) shares.col(t) /= square;
      plot["true"].push_back(std::sqrt(square));
      plot["believed"].push_back(
          std::sqrt(now.assumed.segment(block.first_state, block.dof).sum()));
    }
    for (Eigen::Index s = 0; s < shares.rows(); ++s) {
      if (shares.row(s).cwiseAbs().maxCoeff() < 0.005) continue;
      Json& own = plot["shares"][budget.sources[s].name];
      for (const double share : shares.row(s)) own.push_back(std::lround(1000 * share));
    }
    plots["blocks"][block.name] = std::move(plot);
  }
  return plots;
}

}  // namespace

Finding write_budget(const Study& study, const Plan& plan, const BudgetFindings& found,
                     ResultSink& output) {
  output.begin(1e6 + 21.0 * static_cast<double>(found.budget.over_time.size() *
                                                found.budget.mean.parts.size()));

  write_over_time(plan, found.budget, output.file("budget.csv"));
  output.file("study.toml").write(applied_text(study, keys::budget));
  return {budget_summary(study, plan, found),
          budget_text(study, plan, found),
          {{"budget", budget_plots(found.budget)}}};
}

}  // namespace kfleet
