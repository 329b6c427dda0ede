#include "host/analysis/budget/true_errors.hpp"

#include <algorithm>
#include <utility>

namespace kfleet {
namespace {

/// Each source has at most a mean, and a draw for each state or channel that starts at random.
int lasting_columns(const DenseSetup& setup, const ErrorSources& sources, const Plan& plan) {
  const Layout& layout = plan.layout();
  int count = 1 + plan.description.core_dof;
  for (int c = 0; c < layout.channels; ++c)
    count += setup.truth(c, ChannelField::bias_sigma) > 0 ? 1 : 0;
  for (const int source : sources.initial) count += source < 0 ? 0 : 1;
  for (const std::vector<SensorErrors>& of_source : sources.sensors) {
    for (const SensorErrors& errors : of_source) {
      for (const int source : {errors.bias, errors.scale, errors.misalignment})
        count += source < 0 ? 0 : 1;
    }
  }
  return count;
}

/// An entry of the Cholesky factor of the truth model's correlations.
double root_of(const DenseSetup& setup, int first, int i, int j) {
  if (first < 0 || j > i) return i == j ? 1 : 0;
  return setup.parameters[setup.description.layout.true_correlation(first + triangle_size(i) + j)];
}

/// How much larger outliers make a channel's RMS.
double outlier_factor(const DenseSetup& setup, int channel) {
  if (!setup.reading_traits().has_outliers) return 1;
  const auto of = [&](OutlierField field) {
    return setup.parameters[setup.description.layout.outlier(channel, field)];
  };
  const double share = std::erfc(-of(OutlierField::below) / std::sqrt(2)) / 2;
  return std::sqrt(1 - share + share * std::pow(of(OutlierField::factor), 2));
}

}  // namespace

TrueErrors::TrueErrors(const Plan& plan, const FilterSetup& setup, const ErrorSources& sources)
    : plan_(plan),
      filter_(setup),
      sources_(sources),
      setup_{plan.description, plan.functions(), setup.parameters.data(),
             plan.timeline.values.data(), RunNormals(0, 0)},
      linearized_(plan, setup.parameters, sources.distortions),
      bias_rows_(plan.layout().channels, -1),
      stack_(count_rows(), static_cast<int>(sources.all.size()),
             lasting_columns(setup_, sources, plan),
             2 * plan.layout().channels + linearized_.truth_dof()),
      assumed_(setup_, first_truth_),
      ideal_inputs_(plan.description.sources[0].size) {
  for (RowMatrix* rows : {&raw_inputs_, &inputs_, &readings_, &next_})
    rows->resize(plan.layout().channels + plan.layout().dof + linearized_.truth_dof(),
                 stack_.most_columns());
  start_states();
  start_biases();
}

int TrueErrors::count_rows() {
  constexpr int most_mapped_states = 300;
  int rows = plan_.layout().dof;
  const NominalTrajectory nominal(plan_, nullptr);
  for (const Event& event : plan_.timeline.events) {
    for (int number = 0; number < event.readings && plan_.description.maps(); ++number) {
      const auto observed = nominal.reading(event, number);
      if (observed && observed->mapped >= 0 &&
          landmarks_.try_emplace(observed->mapped, rows, false).second)
        rows += plan_.layout().landmark_dof;
    }
  }
  if (rows - plan_.layout().dof > most_mapped_states)
    refuse("the map has {} landmarks; a budget takes up to {}", landmarks_.size(),
           most_mapped_states / plan_.layout().landmark_dof);
  first_truth_ = rows;
  rows += linearized_.truth_dof();
  for (const std::vector<SensorErrors>& of_source : sources_.sensors) {
    for (const SensorErrors& errors : of_source) {
      for (int axis = 0; axis < errors.sensor->dof && std::max(errors.bias, errors.walk) >= 0;
           ++axis)
        bias_rows_[errors.sensor->first_channel + axis] = rows++;
    }
  }
  first_input_ = rows;
  return rows + plan_.description.sources[0].dof;
}

void TrueErrors::start_states() {
  const Layout& layout = plan_.layout();
  const double* const start = setup_.values;
  const Numbers offset =
      plan_.functions().minus({start + layout.initial_estimate(), start + layout.landmarks()},
                              {start, start + layout.size});
  for (std::size_t b = 0; b < plan_.description.core.size(); ++b) {
    const StateBlock& block = plan_.description.core[b];
    const int source = sources_.initial[b];
    for (int j = 0; j < block.dof && source >= 0; ++j) {
      const int state = block.first_state + j;
      stack_.row(state)[stack_.mean_column(source)] =
          offset[state] + setup_.state(state, StateField::initial_offset);
    }
    for (int j = 0; j < block.dof && source >= 0; ++j) {
      const int column = stack_.lasting_column(source);
      for (int i = j; i < block.dof; ++i)
        stack_.row(block.first_state + i)[column] =
            setup_.state(block.first_state + i, StateField::initial_spread) *
            root_of(setup_, block.first_correlation, i, j);
    }
  }
}

void TrueErrors::start_biases() {
  for (const std::vector<SensorErrors>& of_source : sources_.sensors) {
    for (const SensorErrors& errors : of_source) {
      const Sensor& sensor = *errors.sensor;
      if (errors.bias < 0) continue;
      const int mean = stack_.mean_column(errors.bias);
      for (int c = sensor.first_channel; c < sensor.first_channel + sensor.dof; ++c) {
        stack_.row(bias_rows_[c])[mean] = setup_.truth(c, ChannelField::bias);
        if (const double sigma = setup_.truth(c, ChannelField::bias_sigma); sigma > 0)
          stack_.row(bias_rows_[c])[stack_.lasting_column(errors.bias)] = sigma;
      }
      for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis) {
        double* const estimate = stack_.row(plan_.description.core_dof + sensor.first_bias + axis);
        if (!filter_.knows_initial_biases())
          estimate[mean] = setup_.assumed(sensor.first_channel + axis, ChannelField::bias);
        for (int by = 0; by < sensor.dof && filter_.knows_initial_biases(); ++by)
          add_row(estimate, errors.correction(axis, by),
                  stack_.row(bias_rows_[sensor.first_channel + by]), stack_.columns());
      }
    }
  }
}

void TrueErrors::clear(RowMatrix& rows, int count) const { rows.topRows(count).setZero(); }

void TrueErrors::add_product(RowMatrix& rows, int count, const double* matrix, Eigen::Index width,
                             int first, int depth) {
  for (int i = 0; i < count; ++i) {
    for (int k = 0; k < depth; ++k)
      add_row(&rows(i, 0), matrix[i * width + k], stack_.row(first + k), stack_.columns());
  }
}

void TrueErrors::add_product(RowMatrix& rows, int count, const double* matrix, Eigen::Index width,
                             double sign, const RowMatrix& by, int depth) {
  for (int i = 0; i < count; ++i) {
    for (int k = 0; k < depth; ++k)
      add_row(&rows(i, 0), sign * matrix[i * width + k], &by(k, 0), stack_.columns());
  }
}

void TrueErrors::draw_noise(const Event& event, double factor, double* rows, Eigen::Index stride) {
  const double root_rate = setup_.values[event.values + EventValues::root_sample_rate];
  for (const SensorErrors& errors : sources_.sensors[event.kind]) {
    const Sensor& sensor = *errors.sensor;
    for (int j = 0; j < sensor.dof && errors.noise >= 0; ++j) {
      const int column = stack_.noise_column(errors.noise);
      for (int i = j; i < sensor.dof; ++i) {
        const int c = sensor.first_channel + i;
        const double sigma = setup_.truth(c, ChannelField::noise) +
                             setup_.truth(c, ChannelField::density) * root_rate;
        rows[i * stride + column] = factor * sigma *
                                    root_of(setup_, sensor.first_correlation, i, j) *
                                    (event.kind == Event::predict ? 1 : outlier_factor(setup_, c));
      }
    }
    rows += sensor.dof * stride;
  }
}

void TrueErrors::add_biases(int source, RowMatrix& errors) {
  const Source& of = plan_.description.sources[source];
  for (int i = 0; i < of.dof; ++i) {
    if (const int row = bias_rows_[of.sensors[0].first_channel + i]; row >= 0)
      add_row(&errors(i, 0), 1, stack_.row(row), stack_.columns());
  }
}

void TrueErrors::correct(int source, const Numbers& ideal, RowMatrix& errors) {
  int first = 0;
  for (const SensorErrors& own : sources_.sensors[source]) {
    const Sensor& sensor = *own.sensor;
    auto rows =
        errors.block(std::exchange(first, first + sensor.dof), 0, sensor.dof, stack_.columns());
    for (int i = 0; i < sensor.dof && own.bias >= 0; ++i)
      rows(i, stack_.mean_column(own.bias)) -= setup_.parameters[plan_.layout().correction(
          sensor.first_channel + i, CorrectionField::bias)];
    if (filter_.switches.corrects_readings) rows = own.correction.lazyProduct(rows).eval();
    for (int cell = 0; cell < sensor.dof * sensor.dof && std::max(own.scale, own.misalignment) >= 0;
         ++cell) {
      const int i = cell / sensor.dof;
      const int j = cell % sensor.dof;
      if (own.distortion(i, j) != 0)
        rows(i, stack_.mean_column(i == j ? own.scale : own.misalignment)) +=
            own.distortion(i, j) * ideal[sensor.first_reading + j];
    }
  }
}

void TrueErrors::find_input_errors() {
  const int count = plan_.description.sources[0].dof;
  // The noise of a truth's own inputs drives that truth, and the filter gets the stated ones.
  RowMatrix& raw = linearized_.truth_dof() > 0 ? raw_inputs_ : inputs_;
  if (&raw != &inputs_) clear(inputs_, count);
  std::copy_n(stack_.row(0) + first_input_ * stack_.most_columns(), count * stack_.most_columns(),
              raw.data());
  add_biases(0, raw);
  correct(0, ideal_inputs_, inputs_);
}

void TrueErrors::step_truth(const Event& event, const LinearEvent& linear) {
  const Description& description = plan_.description;
  const int dof = linearized_.truth_dof();
  clear(next_, dof);
  add_product(next_, dof, linear.truth_model.data(), linear.truth_model.cols(), first_truth_, dof);
  add_product(next_, dof, linear.truth_model.data() + dof, linear.truth_model.cols(), -1,
              raw_inputs_, description.sources[0].dof);
  std::copy_n(next_.data(), dof * next_.cols(), stack_.row(first_truth_));
  for (std::size_t b = 0; b < sources_.process.size(); ++b) {
    const bool is_hidden = b >= description.core.size();
    const StateBlock& block =
        is_hidden ? description.hidden[b - description.core.size()] : description.core[b];
    for (int i = block.first_state; i < block.first_state + block.dof && sources_.process[b] >= 0;
         ++i) {
      const double density = is_hidden ? setup_.parameters[plan_.layout().hidden_noise(i)]
                                       : setup_.state(i, StateField::true_process_noise);
      const int pushed = (is_hidden ? description.core_dof : 0) + i;
      const int column = stack_.noise_column(sources_.process[b]);
      const NoiseTimes<double> seconds = description.noise_times(setup_.values + event.values);
      const double push = density * seconds.root / (seconds.before > 0 ? 2 : 1);
      for (int k = 0; k < dof && seconds.before > 0; ++k)
        stack_.row(first_truth_ + k)[column] = linear.truth_model(k, pushed) * push;
      stack_.row(first_truth_ + pushed)[column] += push;
    }
  }
}

void TrueErrors::walk_biases(double dt) {
  const auto decay = [&](int row, double kept) {
    if (kept != 1) Eigen::Map<Eigen::VectorXd>(stack_.row(row), stack_.columns()) *= kept;
  };
  for (int bias = 0; bias < std::ssize(assumed_.kept()); ++bias)
    decay(plan_.description.core_dof + bias, assumed_.kept()[bias]);
  for (const std::vector<SensorErrors>& of_source : sources_.sensors) {
    for (const SensorErrors& errors : of_source) {
      const int first = errors.sensor->first_channel;
      for (int c = first; c < first + errors.sensor->dof && bias_rows_[c] >= 0; ++c) {
        const double rate = setup_.truth(c, ChannelField::bias_decay_rate);
        if (rate > 0) decay(bias_rows_[c], std::exp(-rate * dt));
        if (errors.walk >= 0)
          stack_.row(bias_rows_[c])[stack_.noise_column(errors.walk)] =
              setup_.truth(c, ChannelField::bias_walk) * std::sqrt(gathered_variance(rate, dt));
      }
    }
  }
}

void TrueErrors::predict(const Event& event) {
  const int inputs = plan_.description.sources[0].dof;
  const int moving = plan_.description.core_dof;
  const int dof = plan_.layout().dof;
  const LinearEvent& linear = linearized_.predict(event);
  assumed_.predict(event, linear);
  const bool is_new = std::exchange(sample_, event.sample) != event.sample;
  stack_.fold_if_full(first_input_ + (is_new ? 0 : inputs));
  if (is_new && inputs > 0) {
    std::fill_n(stack_.row(first_input_), inputs * stack_.most_columns(), 0.0);
    draw_noise(event, 1, stack_.row(first_input_), stack_.most_columns());
  }
  ideal_inputs_ = linear.ideal;
  find_input_errors();
  clear(next_, moving);
  add_product(next_, moving, linear.filter.jacobian.data(), dof, 0, dof);
  add_product(next_, moving, linear.filter.by_noise.data(), inputs, -1, inputs_, inputs);
  std::copy_n(next_.data(), moving * next_.cols(), stack_.row(0));
  if (linearized_.truth_dof() > 0) step_truth(event, linear);
  walk_biases(setup_.values[event.values + EventValues::dt]);
}

void TrueErrors::measure(const Event& event, const LinearEvent& linear) {
  const Source& source = plan_.description.sources[event.kind];
  const int inputs = plan_.description.sources[0].dof;
  const int dof = plan_.layout().dof;
  const int truths = linearized_.truth_dof();
  stack_.fold_if_full(first_input_ + inputs);
  clear(readings_, source.dof);
  draw_noise(event, linear.noise_factor, readings_.data(), readings_.cols());
  add_biases(event.kind, readings_);
  const bool takes_inputs = !linear.unnoticed.rightCols(inputs).isZero(0);
  if (truths > 0 || takes_inputs) find_input_errors();
  if (truths > 0) {
    add_product(readings_, source.dof, linear.truth_model.data(), linear.truth_model.cols(),
                first_truth_, truths);
    add_product(readings_, source.dof, linear.truth_model.data() + truths,
                linear.truth_model.cols(), -1, raw_inputs_, inputs);
  }
  correct(event.kind, linear.ideal, readings_);

  clear(next_, source.rows);  // The residual
  add_product(next_, source.rows, linear.filter.jacobian.data(), dof, 0, dof);
  add_product(next_, source.rows, linear.unnoticed.data(), linear.unnoticed.cols(), 0, dof);
  if (takes_inputs)
    add_product(next_, source.rows, linear.unnoticed.data() + dof, linear.unnoticed.cols(), 1,
                inputs_, inputs);
  add_product(next_, source.rows, linear.filter.by_noise.data(), source.dof, -1, readings_,
              source.dof);
  for (int m = 0; m < source.rows; ++m)
    next_(m, stack_.mean_column(sources_.model)) += linear.filter.value[m];
  int landmark = -1;
  bool is_placed = true;
  if (linear.landmark >= 0) {
    landmark = landmarks_.at(linear.landmark).first;
    is_placed = std::exchange(landmarks_.at(linear.landmark).second, true);
    add_product(next_, source.rows, linear.filter.by_landmark.data(), source.rows, landmark,
                source.rows);
  }
  const RowMatrix& gain = is_placed ? assumed_.update(event, linear, landmark)
                                    : assumed_.place(event, linear, landmark);
  for (int i = 0; i < first_truth_; ++i) {
    for (int m = 0; m < source.rows; ++m)
      add_row(stack_.row(i), -gain(i, m), &next_(m, 0), stack_.columns());
  }
}

void TrueErrors::rejoin(const Event& event) {
  const Numbers gap = linearized_.rejoin(event);
  for (int i = 0; i < plan_.description.core_dof && !gap.empty(); ++i)
    stack_.row(i)[stack_.mean_column(sources_.model)] += gap[i];
}

void TrueErrors::advance(std::size_t epoch) {
  for (; next_event_ <= plan_.timeline.epochs[epoch].event; ++next_event_) {
    const Event& event = plan_.timeline.events[next_event_];
    if (event.kind == Event::predict) predict(event);
    if (event.kind == Event::predict || event.kind == Event::epoch) rejoin(event);
    for (int number = 0; number < event.readings; ++number) {
      if (const LinearEvent* const linear = linearized_.reading(event, number))
        measure(event, *linear);
    }
  }
}

void TrueErrors::split(Eigen::MatrixXd& parts, Eigen::VectorXd& assumed) {
  const Description& description = plan_.description;
  const int dof = plan_.layout().dof;
  const Event* const next =
      next_event_ < plan_.timeline.events.size() ? &plan_.timeline.events[next_event_] : nullptr;
  const bool holds_on =
      next != nullptr && (next->kind != Event::predict || next->sample == sample_);
  stack_.fold_if_full(first_input_ + (holds_on ? description.sources[0].dof : 0));
  std::copy_n(stack_.row(0), dof * stack_.most_columns(), next_.data());
  for (int i = 0; i < description.core_dof && linearized_.truth_dof() > 0; ++i)
    add_row(&next_(i, 0), -1, stack_.row(first_truth_ + i), stack_.columns());
  for (const std::vector<SensorErrors>& of_source : sources_.sensors) {
    for (const SensorErrors& errors : of_source) {
      const Sensor& sensor = *errors.sensor;
      if (!sensor.has_bias_state() || bias_rows_[sensor.first_channel] < 0) continue;
      for (int cell = 0; cell < sensor.dof * sensor.dof; ++cell)
        add_row(&next_(description.core_dof + sensor.first_bias + cell / sensor.dof, 0),
                -errors.correction(cell / sensor.dof, cell % sensor.dof),
                stack_.row(bias_rows_[sensor.first_channel + cell % sensor.dof]), stack_.columns());
    }
  }
  parts.setZero();
  for (int i = 0; i < dof; ++i) {
    assumed[i] = filter_.states[i].scored ? assumed_.variance(i) : 0;
    if (filter_.states[i].scored)
      stack_.split(&next_(i, 0), {&parts(0, i), static_cast<std::size_t>(parts.rows())});
  }
}

}  // namespace kfleet
