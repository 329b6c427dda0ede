find_package(Eigen3 3.4 REQUIRED NO_MODULE GLOBAL)

kfleet_register_models(
  line_localization
  planar_localization
  inertial_localization
  planar_slam
  inertial_slam
  aided_ins
  heading
  attitude
)

set(KFLEET_MODELS ${KFLEET_MODELS} PARENT_SCOPE)
