// The default gnss-ins study, 15 states, as a CUDA programmer would write it for this one model: a
// thread for each run, and F applied to the packed covariance in place, one row at a time. Usage:
// gnss_by_hand RUNS TURNS

#include "by_hand.cuh"

constexpr int steps = 6000, per_epoch = 10, per_fix = 20, burn_in = 600, states = 15, cells = 120,
              block = 64;
constexpr double dt = 0.01, speed = 12, mg = 9.80665e-3, g = 9.8062, partial = g / 6378137;
constexpr double spin = 7.292115e-5 * 0.7071067811865476;  // The Earth's rate, north and up
constexpr double gyro_noise = 0.2 * degree / 60 * 10, accel_noise = 0.05 / 60 * 10;
constexpr double gyro_step = 20 * degree / 3600 / 60 / 10, accel_step = 0.2 * mg / 60 / 10;

#define BOTH __host__ __device__ __forceinline__
template <class T>
struct V {
  T x, y, z;
  BOTH V operator+(V b) const { return {x + b.x, y + b.y, z + b.z}; }
  BOTH V operator-(V b) const { return {x - b.x, y - b.y, z - b.z}; }
  BOTH V operator*(T k) const { return {x * k, y * k, z * k}; }
  BOTH V cross(V b) const { return {y * b.z - z * b.y, z * b.x - x * b.z, x * b.y - y * b.x}; }
  BOTH T dot(V b) const { return x * b.x + y * b.y + z * b.z; }
  BOTH T operator[](int i) const { return i == 0 ? x : i == 1 ? y : z; }
};
template <class T>
struct Q {
  T w;
  V<T> v;
  BOTH Q operator*(Q b) const { return {w * b.w - v.dot(b.v), b.v * w + v * b.w + v.cross(b.v)}; }
  BOTH Q back() const { return {w, v * T(-1)}; }
  BOTH V<T> operator()(V<T> a) const {
    const V<T> t = v.cross(a) * T(2);
    return a + t * w + v.cross(t);
  }
  BOTH Q unit() const {
    const T k = T(1.5) - T(0.5) * (w * w + v.dot(v));
    return {w * k, v * k};
  }
};
template <class T>
BOTH Q<T> turn(V<T> angle) {
  const T squared = angle.dot(angle);
  return {1 - squared * (T(1.0 / 8) - squared * T(1.0 / 384)),
          angle * (T(0.5) - squared * T(1.0 / 48))};
}
template <class T>
BOTH V<T> gravity(V<T> at) {
  return {T(-partial) * at.x, T(-partial) * at.y, T(2 * partial) * at.z - T(g)};
}

template <class T>
struct alignas(16) Step {
  V<T> gyro, accel, position, velocity, fix, fix_velocity;
  Q<T> attitude;
};

extern __shared__ double shared_memory[];

/// The last `InShared` cells of the triangle are in shared memory, and the others in registers.
template <class T, int InShared>
struct Covariance {
  T own[cells - InShared + 1];
  __device__ __forceinline__ T& operator()(int i, int j) {
    const int cell = at(i, j) - (cells - InShared);
    return cell < 0 ? own[at(i, j)]
                    : reinterpret_cast<T*>(shared_memory)[cell * block + threadIdx.x];
  }

  /// State `Row` gains these multiples of the states `From`.
  template <int Row, int... From, class... Factor>
  __device__ __forceinline__ void add_to_row(Factor... factor) {
    auto& p = *this;
    T row[states];
#pragma unroll
    for (int j = 0; j < states; ++j) {
      row[j] = p(Row, j);
      ((row[j] += factor * p(From, j)), ...);
    }
    ((row[Row] += factor * row[From]), ...);
#pragma unroll
    for (int j = 0; j < states; ++j) p(Row, j) = row[j];
  }
};

template <class T, int InShared>
__global__ void __launch_bounds__(block)
    study(const Step<T>* __restrict__ timeline, double* step_sums, T* run_sums, unsigned runs) {
  const unsigned run = blockIdx.x * block + threadIdx.x;
  const V<T> earth{0, T(spin), T(spin)}, antenna{T(0.5), 0, 1};
  const T sigma[states] = {1,
                           1,
                           1,
                           T(0.1),
                           T(0.1),
                           T(0.1),
                           T(0.5 * degree),
                           T(0.5 * degree),
                           T(degree),
                           T(0.05 * degree),
                           T(0.05 * degree),
                           T(0.05 * degree),
                           T(2 * mg),
                           T(2 * mg),
                           T(2 * mg)};
  Covariance<T, InShared> p;
  T n[16];
  const auto draw = [&](int blocks, unsigned step, unsigned stream) {
#pragma unroll
    for (int k = 0; k < 4; ++k)
      if (k < blocks) {
        const float4 four = normals(run, step, stream + k);
        n[4 * k] = four.x, n[4 * k + 1] = four.y, n[4 * k + 2] = four.z, n[4 * k + 3] = four.w;
      }
  };
  const auto three = [&](const T* numbers, int first) {
    return V<T>{numbers[first], numbers[first + 1], numbers[first + 2]};
  };
  draw(4, ~0U, 0);
#pragma unroll
  for (int i = 0; i < states; ++i) {
    n[i] *= sigma[i];
#pragma unroll
    for (int j = 0; j <= i; ++j) p(i, j) = i == j ? sigma[i] * sigma[i] : T(0);
    run_sums[std::size_t(1 + i) * runs + run] = 0;
  }
  V<T> position = V<T>{120, 0, 0} + three(n, 0), velocity = V<T>{0, T(speed), 0} + three(n, 3);
  Q<T> attitude = turn(three(n, 6)) * Q<T>{T(0.7071067811865476), {0, 0, T(0.7071067811865476)}};
  V<T> gyro_bias = three(n, 9), accel_bias = three(n, 12), gyro_estimate{}, accel_estimate{};
  T all_nees = 0;

  for (int step = 0; step < steps; ++step) {
    const Step<T>& now = timeline[step];
    draw(3, step, 0);
    const V<T> gyro = now.gyro + gyro_bias + three(n, 0) * T(gyro_noise) - gyro_estimate;
    const V<T> accel = now.accel + accel_bias + three(n, 3) * T(accel_noise) - accel_estimate;
    gyro_bias = gyro_bias + three(n, 6) * T(gyro_step),
    accel_bias = accel_bias + three(n, 9) * T(accel_step);
    const Q<T> half = turn((gyro - attitude.back()(earth)) * T(dt / 2)), m = attitude * half;
    const T xx = m.v.x * m.v.x, yy = m.v.y * m.v.y, zz = m.v.z * m.v.z, xy = m.v.x * m.v.y,
            xz = m.v.x * m.v.z, yz = m.v.y * m.v.z;
    const T k = T(-2 * dt), wx = m.w * m.v.x, wy = m.w * m.v.y, wz = m.w * m.v.z;
    const V<T> b0{T(-dt) - k * (yy + zz), k * (xy - wz), k * (xz + wy)};  // The rows of −dt R
    const V<T> b1{k * (xy + wz), T(-dt) - k * (xx + zz), k * (yz - wx)};
    const V<T> b2{k * (xz - wy), k * (yz + wx), T(-dt) - k * (xx + yy)};
    const V<T> push{-b0.dot(accel), -b1.dot(accel), -b2.dot(accel)};
    const V<T> gained = push + (gravity(position) - earth.cross(velocity) * T(2)) * T(dt);
    position = position + (velocity + gained * T(0.5)) * T(dt), velocity = velocity + gained,
    attitude = (m * half).unit();

    // A row that was already stepped enters only through the Earth's rate and gravity's slope, at
    // under 10⁻⁷.
    const T s = T(spin * dt), fall = T(-partial * dt);
    p.template add_to_row<0, 3>(T(dt)), p.template add_to_row<1, 4>(T(dt)),
        p.template add_to_row<2, 5>(T(dt));
    p.template add_to_row<3, 0, 4, 5, 7, 8, 12, 13, 14>(fall, 2 * s, -2 * s, push.z, -push.y, b0.x,
                                                        b0.y, b0.z);
    p.template add_to_row<4, 1, 3, 6, 8, 12, 13, 14>(fall, -2 * s, -push.z, push.x, b1.x, b1.y,
                                                     b1.z);
    p.template add_to_row<5, 2, 3, 6, 7, 12, 13, 14>(-2 * fall, 2 * s, push.y, -push.x, b2.x, b2.y,
                                                     b2.z);
    p.template add_to_row<6, 7, 8, 9, 10, 11>(s, -s, b0.x, b0.y, b0.z);
    p.template add_to_row<7, 6, 9, 10, 11>(-s, b1.x, b1.y, b1.z);
    p.template add_to_row<8, 6, 9, 10, 11>(s, b2.x, b2.y, b2.z);
#pragma unroll
    for (int i = 0; i < 3; ++i) {
      p(3 + i, 3 + i) += T(dt * accel_noise * dt * accel_noise),
          p(6 + i, 6 + i) += T(dt * gyro_noise * dt * gyro_noise);
      p(9 + i, 9 + i) += T(gyro_step * gyro_step), p(12 + i, 12 + i) += T(accel_step * accel_step);
    }
    if (step % per_epoch != per_epoch - 1) continue;

    T nis = 0;
    if (step % per_fix == per_fix - 1) {
      draw(2, step, 4);
      const V<T> arm = attitude(antenna), fej_term = attitude(gyro.cross(antenna));
      const V<T> off[2] = {now.fix + V<T>{n[0], n[1], 2 * n[2]} - position - arm,
                           now.fix_velocity + three(n, 3) * T(0.1) - velocity - fej_term};
      T change[states] = {};
#pragma unroll
      for (int row = 0; row < 6; ++row) {
        const int first = 6 + (row + 1) % 3, second = 6 + (row + 2) % 3;
        const T h0 = (row < 3 ? arm : fej_term)[(row + 2) % 3],
                h1 = -(row < 3 ? arm : fej_term)[(row + 1) % 3];
        T ph[states];
#pragma unroll
        for (int j = 0; j < states; ++j) ph[j] = p(row, j) + h0 * p(first, j) + h1 * p(second, j);
        const T weight = inverse(T(row < 2    ? 1
                                   : row == 2 ? 4
                                              : 0.01) +
                                 ph[row] + h0 * ph[first] + h1 * ph[second]);
        const T innovation =
            off[row / 3][row % 3] - change[row] - h0 * change[first] - h1 * change[second];
        nis += innovation * innovation * weight;
#pragma unroll
        for (int i = 0; i < states; ++i) {
          const T gain = ph[i] * weight;
          change[i] += gain * innovation;
#pragma unroll
          for (int j = 0; j <= i; ++j) p(i, j) -= gain * ph[j];
        }
      }
      position = position + three(change, 0), velocity = velocity + three(change, 3),
      attitude = turn(three(change, 6)) * attitude;
      gyro_estimate = gyro_estimate + three(change, 9),
      accel_estimate = accel_estimate + three(change, 12);
    }

    const Q<T> tilt = attitude * now.attitude.back();
    const V<T> errors[5] = {position - now.position, velocity - now.velocity,
                            tilt.v * (2 * inverse(tilt.w)), gyro_estimate - gyro_bias,
                            accel_estimate - accel_bias};
    const int lane = threadIdx.x % 32;
    double* const sums = step_sums + (blockIdx.x % 16 * steps + step) * 64;
    T error[states], weight[states], row[32] = {}, nees = 0;
#pragma unroll
    for (int i = 0; i < states; ++i) {
      row[i] = error[i] = errors[i / 3][i % 3], row[states + i] = error[i] * error[i];
      run_sums[std::size_t(1 + i) * runs + run] += row[states + i];
    }
    atomicAdd(&sums[lane], double(column_sum(row, lane)));
    T factor[cells];
#pragma unroll
    for (int i = 0; i < states; ++i) {
      T scaled[states];
#pragma unroll
      for (int j = 0; j <= i; ++j) {
        T sum = p(i, j);
#pragma unroll
        for (int c = 0; c < j; ++c) sum -= scaled[c] * factor[at(j, c)];
        if (j == i)
          weight[i] = inverse(sum);
        else
          scaled[j] = sum, factor[at(i, j)] = sum * weight[j],
          error[i] -= factor[at(i, j)] * error[j];
      }
      nees += error[i] * error[i] * weight[i];
    }
    if (step >= burn_in) all_nees += nees;
#pragma unroll
    for (int i = 0; i < 32; ++i)
      row[i] = i < states        ? p(i % states, i % states)
               : i == states     ? nees
               : i == states + 1 ? nis
                                 : T(0);
    atomicAdd(&sums[32 + lane], double(column_sum(row, lane)));
  }
  run_sums[run] = all_nees * per_epoch / (steps - burn_in);
}

/// An oval of 120 by 50 m, as in bench/gnss_baseline.cpp.
template <class T>
std::vector<Step<T>> timeline() {
  using D = V<double>;
  const auto tangent = [](double u) { return D{-120 * std::sin(u), 50 * std::cos(u), 0}; };
  const auto length = [](D a) { return std::sqrt(a.dot(a)); };
  const auto yawed = [](double yaw) {
    return Q<double>{std::cos(yaw / 2), {0, 0, std::sin(yaw / 2)}};
  };
  const auto cast = [](D a) { return V<T>{T(a.x), T(a.y), T(a.z)}; };
  const D earth{0, spin, spin}, antenna{0.5, 0, 1};
  std::vector<Step<T>> all;
  double u = 0, yaw = pi / 2;
  D position{120, 0, 0}, velocity{0, speed, 0};
  for (int step = 0; step < steps; ++step) {
    u += speed * dt / length(tangent(u + speed * dt / 2 / length(tangent(u))));
    const D next = tangent(u) * (speed / length(tangent(u)));
    const double turned = std::remainder(std::atan2(next.y, next.x) - yaw, 2 * pi);
    const Q<double> midway = yawed(yaw + turned / 2), end = yawed(yaw += turned);
    const D rate{0, 0, turned / dt},
        force = (next - velocity) * (1 / dt) + earth.cross(velocity + next) - gravity(position);
    position = {120 * std::cos(u), 50 * std::sin(u), 0}, velocity = next;
    all.push_back({cast(rate + midway.back()(earth)),
                   cast(midway.back()(force)),
                   cast(position),
                   cast(velocity),
                   cast(position + end(antenna)),
                   cast(velocity + end(rate.cross(antenna))),
                   {T(end.w), cast(end.v)}});
  }
  return all;
}

template <class T, int InShared>
void measure_in(unsigned runs, int turns) {
  constexpr int bytes = sizeof(T) * InShared * block;
  checked(
      cudaFuncSetAttribute(study<T, InShared>, cudaFuncAttributeMaxDynamicSharedMemorySize, bytes));
  measure<T>(timeline<T>(), runs, turns, [=](auto... memory) {
    study<T, InShared><<<runs / block, block, bytes>>>(memory..., runs);
  });
}

int main(int count, char** words) {
  if (count != 3) return std::fputs("usage: gnss_by_hand RUNS TURNS\n", stderr), 2;
  const unsigned runs = std::atoi(words[1]) / block * block;
  // On an H100, f64 is fastest with the biases' rows in shared memory, and f32 with none.
  measure_in<double, 75>(runs, std::atoi(words[2]));
  measure_in<float, 0>(runs, std::atoi(words[2]));
}
