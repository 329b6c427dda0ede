#include "host/input/equations/interpreter.hpp"

#include "kernels/describe/map_functions.hpp"

namespace kfleet::equations {
namespace {

/// States or sensors, side by side.
class Spaces {
 public:
  template <class Blocks>
  Spaces& add(const Blocks& blocks) {
    for (const auto& block : blocks) {
      parts_.push_back({block.geometry, size_, dof_, block.dof});
      size_ += block.size;
      dof_ += block.dof;
    }
    return *this;
  }

  /// Numbers past the blocks are biases, and plain.
  Numbers plus(Numbers point, const Numbers& step) const {
    for (const Part& part : parts_) {
      if (part.geometry == Geometry::rotation)
        Rotation::plus(&point[part.stored], &step[part.first]);
      for (int i = 0; i < part.dof && part.geometry != Geometry::rotation; ++i)
        point[part.stored + i] = part.wrapped(point[part.stored + i] + step[part.first + i]);
    }
    for (std::size_t i = size_; i < point.size(); ++i) point[i] += step[i - size_ + dof_];
    return point;
  }

  Numbers minus(const Numbers& a, const Numbers& b) const {
    Numbers step(dof_);
    for (const Part& part : parts_) {
      if (part.geometry == Geometry::rotation)
        Vector<3>::store(
            Rotation::minus(Rotation::load(&a[part.stored]), Rotation::load(&b[part.stored])),
            &step[part.first]);
      for (int i = 0; i < part.dof && part.geometry != Geometry::rotation; ++i)
        step[part.first + i] = part.wrapped(a[part.stored + i] - b[part.stored + i]);
    }
    for (std::size_t i = size_; i < a.size(); ++i) step.push_back(a[i] - b[i]);
    return step;
  }

  /// The first of a program's outputs, with angles wrapped and quaternions of length 1.
  Numbers stored(Numbers outputs) const {
    outputs.resize(size_);
    for (const Part& part : parts_) {
      if (part.geometry == Geometry::rotation)
        Rotation::store(Rotation::load(&outputs[part.stored]), &outputs[part.stored]);
      for (int i = 0; i < part.dof; ++i)
        outputs[part.stored + i] = part.wrapped(outputs[part.stored + i]);
    }
    return outputs;
  }

 private:
  struct Part {
    Geometry geometry;
    int stored;
    int first;
    int dof;

    double wrapped(double x) const { return geometry == Geometry::angles ? wrap_angle(x) : x; }
  };

  std::vector<Part> parts_;
  int size_ = 0;
  int dof_ = 0;
};

Leaves leaves_of(const Numbers& state, const Numbers& model_parameters) {
  return Leaves()
      .with(Leaf::state, state.data())
      .with(Leaf::parameter, model_parameters.data())
      .with(Leaf::time, &model_parameters.back());
}

Leaves leaves_of(const Numbers& state, const Surroundings& around) {
  return leaves_of(state, around.model_parameters)
      .with(Leaf::landmark, around.landmark)
      .with(Leaf::input, around.inputs);
}

class Interpreter final : public ModelFunctions, public MapFunctions {
 public:
  Interpreter(std::shared_ptr<const System> system, const Dynamics& dynamics)
      : system_(std::move(system)), description_(system_->description), dynamics_(dynamics) {
    core_.add(description_.core);
    if (system_->truth_model && &dynamics == &*system_->truth_model) core_.add(description_.hidden);
    for (const Source& source : description_.sources) sensors_.emplace_back().add(source.sensors);
    if (&dynamics != &system_->filter) return;
    if (system_->truth_model)
      truth_model_ = std::make_unique<Interpreter>(system_, *system_->truth_model);
    if (system_->flow) flow_ = std::make_unique<Interpreter>(system_, *system_->flow);
  }

  const ModelFunctions& truth_model() const override {
    return truth_model_ ? *truth_model_ : *this;
  }
  const ModelFunctions& flow() const override { return flow_ ? *flow_ : *this; }
  const MapFunctions* map() const override { return description_.maps() ? this : nullptr; }

  Numbers step(const Numbers& core, const Numbers& inputs, double dt,
               const Numbers& model_parameters) const override {
    return core_.stored(dynamics_.step.values.run(
        leaves_of(core, model_parameters).with(Leaf::input, inputs.data()).with(Leaf::dt, &dt)));
  }

  Numbers predict(int source, const Numbers& core, const Surroundings& around) const override {
    return sensors_[source].stored(
        dynamics_.predictions[source - 1].values.run(leaves_of(core, around)));
  }

  Numbers residual(int source, const Numbers& core, const Numbers& reading,
                   const Surroundings& around) const override {
    return sensors_[source].minus(predict(source, core, around), reading);
  }

  Numbers plus(Numbers state, const Numbers& step) const override {
    return core_.plus(std::move(state), step);
  }
  Numbers minus(const Numbers& a, const Numbers& b) const override { return core_.minus(a, b); }
  Numbers reading_plus(int source, Numbers reading, const Numbers& error) const override {
    return sensors_[source].plus(std::move(reading), error);
  }

  Numbers own_noise(const Numbers& /*next*/, const Numbers& /*inputs*/, double /*dt*/,
                    const Numbers& /*model_parameters*/, const Numbers& /*walks*/) const override {
    return Numbers(triangle_size(description_.layout.dof));
  }
  Numbers wander(Numbers wandered, const Numbers& /*normals*/, double /*dt*/,
                 const Numbers& /*model_parameters*/) const override {
    return wandered;
  }

  void linearize_step(const Numbers& state, const double* inputs, double dt,
                      const Numbers& model_parameters, Linearization& result) const override {
    const Numbers corrected = without_biases(0, state, inputs);
    const Numbers outputs = dynamics_.step.with_partials.run(
        leaves_of(state, model_parameters).with(Leaf::input, corrected.data()).with(Leaf::dt, &dt));
    result.value = core_.stored(outputs);
    set_partials(dynamics_.step, outputs, 0, description_.core_dof, result);
    copy_noise_to_biases(0, description_.core_dof, result);
  }

  void linearize_residual(int index, const Numbers& state, const double* reading,
                          const Surroundings& around, Linearization& result) const override {
    const Source& source = description_.sources[index];
    const Function& prediction = dynamics_.predictions[index - 1];
    const Numbers outputs = prediction.with_partials.run(leaves_of(state, around));
    result.value = sensors_[index].minus(sensors_[index].stored(outputs),
                                         without_biases(index, state, reading));
    set_partials(prediction, outputs, index, source.rows, result);
    for (int row = 0; row < source.rows; ++row) result.by_noise[row * source.dof + row] = 1;
    for (const Sensor& sensor : source.sensors) {
      if (sensor.geometry == Geometry::rotation)
        through_logarithm(source, sensor.first_channel - source.sensors[0].first_channel, result);
    }
    copy_noise_to_biases(index, source.rows, result);
  }

  std::string why_not_finite(int source, const Numbers& state, double dt,
                             const Surroundings& around) const override {
    const Function& function = source == 0 ? dynamics_.step : dynamics_.predictions[source - 1];
    return function.with_partials.why_not_finite(leaves_of(state, around).with(Leaf::dt, &dt));
  }

  Numbers locate(const Numbers& core, const Numbers& reading,
                 const Numbers& model_parameters) const override {
    return system_->locate.values.run(
        leaves_of(core, model_parameters).with(Leaf::reading, reading.data()));
  }
  bool is_in_view(const Numbers& reading, const Numbers& reach) const override {
    return system_->in_view.values.run(
               Leaves().with(Leaf::reading, reading.data()).with(Leaf::extra, reach.data()))[0] > 0;
  }
  bool is_too_close(const Numbers& /*reading*/, const Numbers& /*variances*/) const override {
    return false;
  }
  Numbers clutter(const Numbers& shares, const Numbers& /*reach*/) const override {
    return Numbers(shares.size());
  }

 private:
  Numbers without_biases(int index, const Numbers& state, const double* reading) const {
    const Source& source = description_.sources[index];
    Numbers corrected(reading, reading + source.size);
    for (const Sensor& sensor : source.sensors) {
      for (int axis = 0; axis < sensor.dof && sensor.has_bias_state(); ++axis)
        corrected[sensor.first_reading + axis] -=
            state[description_.core_size + sensor.first_bias + axis];
    }
    return corrected;
  }

  void set_partials(const Function& function, const Numbers& outputs, int source, std::size_t rows,
                    Linearization& result) const {
    const Layout& layout = description_.layout;
    const int channels = description_.sources[source].dof;
    const int mapped = source == layout.sources - 1 ? layout.landmark_dof : 0;
    result.jacobian.assign(rows * layout.dof, 0);
    result.by_noise.assign(rows * channels, 0);
    result.by_landmark.assign(rows * mapped, 0);
    auto value = outputs.end() - std::ssize(function.partials);
    for (const auto& [row, by, index] : function.partials) {
      if (by == Leaf::state) result.jacobian[row * layout.dof + index] = *value;
      if (by == Leaf::input) result.by_noise[row * channels + index] = -*value;
      if (by == Leaf::landmark) result.by_landmark[row * mapped + index] = *value;
      ++value;
    }
  }

  /// The residual of a rotation is the logarithm of a quotient, which bends its three rows.
  void through_logarithm(const Source& source, int first, Linearization& result) const {
    const int dof = description_.layout.dof;
    const Matrix3<double> bend =
        logarithm(exponential(Vector<3>::load(&result.value[first])).value).jacobian;
    const auto bend_columns = [&](const Matrix3<double>& by, Numbers& matrix, int columns) {
      for (int c = 0; c < columns; ++c) {
        const auto cell = [&](int row) -> double& { return matrix[(first + row) * columns + c]; };
        const auto bent = times(by, vec(cell(0), cell(1), cell(2)));
        std::tie(cell(0), cell(1), cell(2)) = std::tuple(bent.x, bent.y, bent.z);
      }
    };
    bend_columns(bend, result.jacobian, dof);
    bend_columns(kfleet::transposed(bend), result.by_noise, source.dof);
  }

  /// A bias enters a reading as its noise does.
  void copy_noise_to_biases(int index, int rows, Linearization& result) const {
    const Source& source = description_.sources[index];
    for (const Sensor& sensor : source.sensors) {
      const int channel = sensor.first_channel - source.sensors[0].first_channel;
      for (int cell = 0; cell < rows * sensor.dof && sensor.has_bias_state(); ++cell) {
        const int row = cell / sensor.dof;
        const int axis = cell % sensor.dof;
        result.jacobian[row * description_.layout.dof + description_.core_dof + sensor.first_bias +
                        axis] = result.by_noise[row * source.dof + channel + axis];
      }
    }
  }

  std::shared_ptr<const System> system_;
  const Description& description_;
  const Dynamics& dynamics_;
  Spaces core_;
  std::vector<Spaces> sensors_;
  std::unique_ptr<Interpreter> truth_model_;
  std::unique_ptr<Interpreter> flow_;
};

Numbers inputs_along(const System& system, const PathStep& step, const Numbers& model_parameters) {
  Numbers path(path_numbers);
  Vector<3>::store(step.displacement(), &path[path_displacement]);
  path[path_heading] = step.heading();
  path[path_turn] = step.turn();
  Vector<3>::store(step.body_rate(), &path[path_body_rate]);
  Vector<3>::store(step.body_force(0), &path[path_body_acceleration]);
  Vector<3>::store(kfleet::operator-(step.body_force(1), step.body_force(0)), &path[path_body_up]);
  const double dt = step.dt();
  return system.path_inputs.run(
      leaves_of({}, model_parameters).with(Leaf::extra, path.data()).with(Leaf::dt, &dt));
}

}  // namespace

void add_functions(const std::shared_ptr<const System>& system, ModelInfo& model) {
  model.functions = std::make_shared<Interpreter>(system, system->filter);
  if (system->description.layout.propagates_truth) return;
  model.inputs = [system](const PathStep& step, const Numbers& model_parameters) {
    return inputs_along(*system, step, model_parameters);
  };
  model.sense = [functions = model.functions](int source, const PathPoint& /*now*/,
                                              const Surroundings& around) {
    return functions->truth_model().predict(source, around.estimate, around);
  };
}

}  // namespace kfleet::equations
