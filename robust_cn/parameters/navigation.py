"""The parameters of the navigator and of its filters."""

from __future__ import annotations

from robust_cn.navigation import limits
from robust_cn.parameters.declaration import Parameter as P

SIGMA = (0.01, 1e5)
SPREAD = (0.0, 10.0)
DOF = (2.1, 1e9)
WIDTH = (0.01, 1e9)
SHARE = (0.5, 1.0)
COORDINATE = (-limits.DISTANCE, limits.DISTANCE)

# fmt: off
GENERAL = (
    P("filter", "auto", "The estimator; docs/filters.md lists them."),
    P("motion_model", "", "Empty is `drift` for `auto`, and `paper` for the others.",
      choices=("", "paper", "drift")),
    P("history", 60.0, "How late a reading may be.", "s", (0.0, limits.HISTORY)),
    P("initial_position", (), "East and north at each start and restart. Unset, the start is "
      "the first fix or `initialpose`.", "m", COORDINATE, lengths=(2,)),
    P("initial_sigma", 2.0, "Standard deviation of a start that states none.", "m", SIGMA),
    P("fix_sigma", 3.0, "Standard deviation of a fix that states none.", "m", SIGMA),
    P("range_sigma", 2.5, "Standard deviation of a range; a larger reported one is used instead. "
      "For `auto` and `vb` it is only a first guess.", "m", SIGMA),
    P("leader_sigma", 0.0, "Standard deviation of a leader's position that states none.", "m",
      (0.0, 1e5)),
    P("assumed_speed", 0.0, "Forward speed of a vehicle with no DVL. 0 waits for a velocity.",
      "m/s", (0.0, 20.0)),
    P("default_leader", "leader", "The name of a leader whose messages name none."),
    P("beacons", (), "Leaders that never move and send no position, each as "
      "`name east north depth`.", "m"),
)

MOTION = (
    P("paper.velocity_sigma", 0.5, "Velocity noise, as for one reading a second.", "m/s", SPREAD),
    P("paper.heading_sigma", 0.005, "Walk of the heading offset δ.", "rad/√s", (1e-9, 1.0)),
    P("drift.compass", 0.1, "Likely compass error at the start.", "rad", (1e-9, 3.0)),
    P("drift.scale", 0.03, "Likely error of the DVL's scale.", "", (1e-9, 1.0)),
    P("drift.current", 0.05, "Likely current, on each axis.", "m/s", (1e-9, 10.0)),
    P("drift.deviation", 0.02, "Likely size of the compass error that varies with the heading.",
      "rad", (1e-9, 1.0)),
    P("drift.range_scale", 0.015, "Likely error of the sound speed, as a share.", "", (1e-9, 1.0)),
    P("drift.position_walk", 0.15, "Walk of the position, beyond the odometry's noise.", "m/√s",
      SPREAD),
    P("drift.compass_walk", 0.001, "Walk of the compass error.", "rad/√s", SPREAD),
    P("drift.scale_walk", 0.0002, "Walk of the DVL's scale.", "1/√s", SPREAD),
    P("drift.current_walk", 0.0003, "Walk of the current.", "m/s/√s", SPREAD),
)

GUARD = "Leave the mean alone on a gross outlier. Without it the filter can diverge."
BANDWIDTH = "Width of the kernel, in standard deviations."
THRESHOLD = "Standard deviations beyond which the loss is linear."
BETA = "Width β of the loss's bowl, in standard deviations."
WEIGH_PRIOR = "Also weight the prediction's residuals, as published. A false range can then win."
TRUNCATION = "Limit θ of the integral that normalises the loss."

FILTERS = (
    P("threshold_ekf.gate", 15.0, "Squared distance above which a range or an input is replaced.",
      "", (0.1, 1e18)),
    P("sekf.process_dof", 7.0, "Degrees of freedom γ of the process noise.", "", DOF),
    P("sekf.range_dof", 7.0, "Degrees of freedom δ of the range noise.", "", DOF),
    P("sekf.approximation", "moments", "How the degrees of freedom are bounded.",
      choices=("moments", "kld")),
    P("sekf.guard", True, GUARD),
    P("sekf_ensemble.min_dof", 3, "The smallest ν of the members.", "", (3, 100)),
    P("sekf_ensemble.max_dof", 12, "The largest ν of the members.", "", (3, 100)),
    P("sekf_ensemble.forgetting", 0.98, "Share of a member's score kept at each range.", "", SHARE),
    P("sekf_ensemble.guard", True, GUARD),
    P("stkkf.shape", 3.0, "Shape v of the kernel.", "", WIDTH),
    P("stkkf.bandwidth", 4.0, BANDWIDTH, "", WIDTH),
    P("mckf.bandwidth", 5.0, BANDWIDTH, "", WIDTH),
    P("huber.threshold", 1.345, THRESHOLD, "", WIDTH),
    P("huber.weigh_prior", False, WEIGH_PRIOR),
    P("vb.dof", 3.0, "The degrees of freedom expected at first.", "", WIDTH),
    P("vb.strength", 10.0, "How many ranges the first guesses are worth.", "", (0.1, 1e12)),
    P("vb.forgetting", 0.993, "Share ρ of what was learnt that is kept at each range.", "", SHARE),
    P("vb_fixed.dof", 3.0, "Degrees of freedom of the range noise.", "", WIDTH),
    P("agrickf.beta", 1.0, BETA, "", WIDTH),
    P("agrickf.floor", 0.5, "The least residual in a weight, in standard deviations.", "",
      (1e-9, 10.0)),
    P("agrickf.truncation", 100.0, TRUNCATION, "", (1.0, 1000.0)),
    P("agrickf.weigh_prior", False, WEIGH_PRIOR),
    P("arickf.beta", 1.0, BETA, "", WIDTH),
    P("arickf.truncation", 100.0, TRUNCATION, "", (1.0, 1000.0)),
    P("arickf.weigh_prior", False, WEIGH_PRIOR),
    P("mcckf.bandwidth", 25.0, BANDWIDTH, "", WIDTH),
    P("meeckf.bandwidth", 2.0, BANDWIDTH, "", WIDTH),
    P("huber_ickf.threshold", 1.345, THRESHOLD, "", WIDTH),
    P("huber_ickf.weigh_prior", False, WEIGH_PRIOR),
    P("cauchy_ickf.bandwidth", 1.345, BANDWIDTH, "", WIDTH),
)
# fmt: on
