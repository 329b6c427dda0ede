if(KFLEET_MODELS STREQUAL "all")
  set(KFLEET_MODELS
    line_localization
    planar_localization
    inertial_localization
    planar_slam
    inertial_slam
    aided_ins
    gnss_ins
    heading
    attitude
  )
endif()
string(REPLACE "-" "_" KFLEET_MODELS "${KFLEET_MODELS}")
kfleet_register_models(${KFLEET_MODELS})
set(KFLEET_MODELS ${KFLEET_MODELS} PARENT_SCOPE)
