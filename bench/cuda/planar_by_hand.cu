// The default planar study as a CUDA programmer would write it for this one model: a thread for
// each run, analytic Jacobians, everything in registers. It is the baseline for kfleet on a GPU.
// Usage: planar_by_hand RUNS TURNS

#include "by_hand.cuh"

constexpr int steps = 600, burn_in = 60, seen = 4, states = 7;
constexpr double dt = 0.1, radius = 20, speed = 3, wheelbase = 2.5, offset = 0.5;

template <class T>
struct alignas(16) Step {
  T pose[4];
  T observation[seen][4];  // landmark x, y; ideal range, bearing
};

/// It keeps what kfleet keeps: each state's error, square and variance at each step, and its
/// squared error in each run.
template <class T>
__global__ void __launch_bounds__(128)
    study(const Step<T>* __restrict__ timeline, double* step_sums, T* run_sums, unsigned runs) {
  const unsigned run = blockIdx.x * blockDim.x + threadIdx.x;
  const T noise[2] = {T(0.1), T(0.5 * degree)},
          walk[2] = {T(0.002 * 0.31622776601683794), T(0.0002 * 0.31622776601683794)};
  const T sigma[states] = {T(0.1),          T(0.1), T(degree),    T(0.3),
                           T(1.5 * degree), T(0.6), T(3 * degree)};
  T bias[4] = {T(0.25), T(degree), T(0.5), T(2 * degree)};
  const float4 first = normals(run, ~0U, 0);
  T x[states] = {T(radius) + sigma[0] * first.x, sigma[1] * first.y,
                 T(pi / 2) + sigma[2] * first.z};
  T p[28] = {}, squares[states] = {}, all_nees = 0, all_nis = 0;
#pragma unroll
  for (int i = 0; i < states; ++i) p[at(i, i)] = sigma[i] * sigma[i];

  for (int step = 0; step < steps; ++step) {
    const Step<T>& now = timeline[step];
    const float4 n = normals(run, step, 0);
    const T v = T(speed) + bias[0] + noise[0] * n.x - x[3];
    const T tangent = tan(T(0.12435499454676144) + bias[1] + noise[1] * n.y - x[4]);
    bias[0] += walk[0] * n.z, bias[1] += walk[1] * n.w;
    const T by_v = T(dt / wheelbase) * tangent,
            by_steering = T(dt / wheelbase) * v * (1 + tangent * tangent);
    const T turn = v * by_v, chord = v * T(dt) * (1 - turn * turn * T(1.0 / 24));
    T s, c;
    sincos(x[2] + turn / 2, &s, &c);
    const T dx = chord * c, dy = chord * s;
    x[0] += dx, x[1] += dy, x[2] = wrapped(x[2] + turn);
    const T f[3][3] = {
        {-dy, dy * by_v / 2 - T(dt) * c, dy * by_steering / 2},  // By heading and the two biases
        {dx, -dx * by_v / 2 - T(dt) * s, -dx * by_steering / 2},
        {0, -by_v, -by_steering}};
    T fp[3][states];
#pragma unroll
    for (int i = 0; i < 3; ++i)
#pragma unroll
      for (int j = 0; j < states; ++j) {
        fp[i][j] = p[at(i, j)] + f[i][1] * p[at(3, j)] + f[i][2] * p[at(4, j)];
        if (i < 2) fp[i][j] += f[i][0] * p[at(2, j)];
      }
#pragma unroll
    for (int i = 0; i < 3; ++i) {
      const T a = fp[i][3] + f[i][1] * noise[0] * noise[0],
              b = fp[i][4] + f[i][2] * noise[1] * noise[1];
#pragma unroll
      for (int j = i; j < 3; ++j)
        p[at(j, i)] = fp[i][j] + f[j][1] * a + f[j][2] * b + (j < 2 ? f[j][0] * fp[i][2] : T(0));
#pragma unroll
      for (int j = 3; j < states; ++j) p[at(j, i)] = fp[i][j];
    }
    p[at(3, 3)] += walk[0] * walk[0], p[at(4, 4)] += walk[1] * walk[1];

    sincos(x[2], &s, &c);
    const T ax = T(offset) * c, ay = T(offset) * s;
    T change[states] = {}, nis = 0;
    const auto update = [&](T h0, T h1, T h2, int own, T innovation, T variance) {
      T ph[states];
#pragma unroll
      for (int j = 0; j < states; ++j)
        ph[j] = p[at(own, j)] + h0 * p[at(0, j)] + h1 * p[at(1, j)] + h2 * p[at(2, j)];
      const T weight = inverse(variance + ph[own] + h0 * ph[0] + h1 * ph[1] + h2 * ph[2]);
      innovation -= change[own] + h0 * change[0] + h1 * change[1] + h2 * change[2];
      nis += innovation * innovation * weight;
#pragma unroll
      for (int i = 0; i < states; ++i) {
        const T gain = ph[i] * weight;
        change[i] += gain * innovation;
#pragma unroll
        for (int j = 0; j <= i; ++j) p[at(i, j)] -= gain * ph[j];
      }
    };
    float4 e;
#pragma unroll
    for (int k = 0; k < seen; ++k) {
      if (k % 2 == 0) e = normals(run, step, 1 + k / 2);
      const T* const observation = now.observation[k];
      const T rx = observation[0] - x[0] - ax, ry = observation[1] - x[1] - ay,
              squared = rx * rx + ry * ry;
      const T per = rsqrt(squared), ux = rx * per, uy = ry * per;
      const T range = observation[2] + bias[2] + noise[0] * (k % 2 ? e.z : e.x);
      const T bearing = observation[3] + bias[3] + noise[1] * (k % 2 ? e.w : e.y);
      update(-ux, -uy, ux * ay - uy * ax, 5, range - squared * per - x[5], noise[0] * noise[0]);
      update(uy * per, -ux * per, -(uy * ay + ux * ax) * per - 1, 6,
             wrapped(bearing - atan2(ry, rx) + x[2] - x[6]), noise[1] * noise[1]);
    }
    T error[states], row[32] = {};
#pragma unroll
    for (int i = 0; i < states; ++i) {
      x[i] += change[i];
      error[i] = x[i] - (i < 3 ? now.pose[i] : bias[i - 3]);
      if (i == 2) error[i] = wrapped(error[i]);
      row[i] = error[i], row[7 + i] = error[i] * error[i], row[14 + i] = p[at(i, i)];
      squares[i] += row[7 + i];
    }
    T rest[28], nees = 0;
#pragma unroll
    for (int i = 0; i < 28; ++i) rest[i] = p[i];
#pragma unroll
    for (int k = 0; k < states; ++k) {
      const T weight = inverse(rest[at(k, k)]);
      nees += error[k] * error[k] * weight;
#pragma unroll
      for (int i = k + 1; i < states; ++i) {
        const T share = rest[at(i, k)] * weight;
        error[i] -= share * error[k];
#pragma unroll
        for (int j = k + 1; j <= i; ++j) rest[at(i, j)] -= share * rest[at(j, k)];
      }
    }
    if (step >= burn_in) all_nees += nees, all_nis += nis;
    row[21] = nees, row[22] = nis;
    const int lane = threadIdx.x % 32;
    const T sum = column_sum(row, lane);
    if (lane < 23) atomicAdd(&step_sums[(blockIdx.x % 16 * steps + step) * 32 + lane], double(sum));
  }
  run_sums[run] = all_nees / (steps - burn_in);
  run_sums[runs + run] = all_nis / (steps - burn_in);
#pragma unroll
  for (int i = 0; i < states; ++i) run_sums[std::size_t(2 + i) * runs + run] = squares[i];
}

template <class T>
std::vector<Step<T>> timeline() {
  std::vector<Step<T>> all(steps);
  for (int step = 0; step < steps; ++step) {
    const double angle = speed * dt * (step + 1) / radius, heading = angle + pi / 2;
    const double x = radius * std::cos(angle), y = radius * std::sin(angle);
    all[step].pose[0] = x, all[step].pose[1] = y,
    all[step].pose[2] = std::remainder(heading, 2 * pi);
    std::vector<std::pair<double, double>> marks;
    for (int i = 0; i < 25; ++i)
      marks.push_back({(i % 2 ? 28 : 12) * std::cos(2 * pi * i / 25),
                       (i % 2 ? 28 : 12) * std::sin(2 * pi * i / 25)});
    std::sort(marks.begin(), marks.end(), [&](auto a, auto b) {
      return std::hypot(a.first - x, a.second - y) < std::hypot(b.first - x, b.second - y);
    });
    for (int k = 0; k < seen; ++k) {
      const double rx = marks[k].first - x - offset * std::cos(heading),
                   ry = marks[k].second - y - offset * std::sin(heading);
      T* const to = all[step].observation[k];
      to[0] = marks[k].first, to[1] = marks[k].second, to[2] = std::hypot(rx, ry),
      to[3] = std::remainder(std::atan2(ry, rx) - heading, 2 * pi);
    }
  }
  return all;
}

template <class T>
void measure_in(unsigned runs, int turns) {
  measure<T>(timeline<T>(), runs, turns,
             [=](auto... memory) { study<T><<<runs / 128, 128>>>(memory..., runs); });
}

int main(int count, char** words) {
  if (count != 3) return std::fputs("usage: planar_by_hand RUNS TURNS\n", stderr), 2;
  const unsigned runs = std::atoi(words[1]) / 128 * 128;
  measure_in<double>(runs, std::atoi(words[2]));
  measure_in<float>(runs, std::atoi(words[2]));
}
