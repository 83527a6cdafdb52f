# Nav2 in open water, with navigator_node in place of AMCL and navsat_transform_node.
# The names were checked against Nav2's sources (ros-navigation/navigation2, a3a9704). It has never
# been run. It fits Jazzy and later, and not Humble, whose plugins and checkers have other names.
# docs/vehicle.md says how to start it.
#
# Everything is in `map`, because the navigator alone gives map -> base_link. If another node gives
# odom -> base_link, put the local costmap and `local_frame` in `odom`.
lifecycle_manager:
  ros__parameters:
    autostart: true
    node_names: [controller_server, planner_server, behavior_server, bt_navigator, waypoint_follower]

bt_navigator:
  ros__parameters:
    global_frame: map
    robot_base_frame: base_link
    odom_topic: odometry

controller_server:
  ros__parameters:
    controller_frequency: 2.0
    odom_topic: odometry
    progress_checker_plugins: [progress_checker]
    goal_checker_plugins: [goal_checker]
    controller_plugins: [FollowPath]
    progress_checker:
      plugin: nav2_controller::SimpleProgressChecker
      required_movement_radius: 5.0
      movement_time_allowance: 60.0
    goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 10.0       # no less than the pose's own 95% radius
      yaw_goal_tolerance: 3.15
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      lookahead_dist: 15.0          # longer than the steps that a range gives the pose
      use_rotate_to_heading: false  # a torpedo-shaped vehicle cannot turn on the spot
      use_collision_detection: false

planner_server:
  ros__parameters:
    planner_plugins: [GridBased]
    GridBased:
      plugin: nav2_navfn_planner::NavfnPlanner
      tolerance: 10.0
      allow_unknown: true

# There is no map of obstacles, so both costmaps are empty windows about the vehicle. A waypoint
# must lie within the global one.
global_costmap:
  global_costmap:
    ros__parameters:
      global_frame: map
      robot_base_frame: base_link
      transform_tolerance: 1.5      # above the DVL's period
      rolling_window: true
      width: 2000
      height: 2000
      resolution: 4.0
      plugins: [inflation_layer]
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: map
      robot_base_frame: base_link
      transform_tolerance: 1.5
      rolling_window: true
      width: 100
      height: 100
      resolution: 1.0
      plugins: [inflation_layer]
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer

behavior_server:
  ros__parameters:
    global_frame: map
    local_frame: map
    robot_base_frame: base_link
    transform_tolerance: 1.5

waypoint_follower:
  ros__parameters:
    global_frame_id: map
    stop_on_failure: true
