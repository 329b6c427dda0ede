#pragma once

namespace kfleet {

inline constexpr int study_format = 1;
inline constexpr int most_runs = 1'000'000'000;
inline constexpr int most_points = 100'000'000;
inline constexpr int most_logs = 1'000'000;
inline constexpr int most_hypotheses = 1'000'000;
inline constexpr int most_landmarks = 1'000'000;
inline constexpr int most_mapped_landmarks = 20'000;

}  // namespace kfleet
