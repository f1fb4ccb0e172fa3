# Shows a doubt: approximation_inaccurate. The paper ranks the inputs by form, whose probability is
# over 10% off here.
format: 1
title: How the scatter of the initial size sets its importance (Vojdani et al. 2018)
model: crack_growth

variables:
  A: {distribution: lognormal, mean: 1.117e-2, cov: 0.5}
  Fd: {distribution: lognormal, mean: 1, cov: 1.3}
  Cf: {distribution: lognormal, mean: 4.662e-7, cov: 0.3}
  a0: {distribution: lognormal, mean: 7.9 mm, cov: 0.2}
  Lcf: {distribution: normal, mean: 14 kN, cov: 0.015}
  Lf: {distribution: normal, mean: 10 kN, cov: 0.015}
  Rcf: {distribution: normal, mean: -1, std: 0.01}
  Rf: {distribution: normal, mean: -1, std: 0.01}
  dwell: {distribution: lognormal, mean: 1 h, cov: 0.03}
  n1: {distribution: lognormal, mean: 474, cov: 0.05}
  n2: {distribution: lognormal, mean: 2100, cov: 0.05}
  n3: {distribution: lognormal, mean: 781, cov: 0.05}
  n4: {distribution: lognormal, mean: 1500, cov: 0.05}
  n5: {distribution: lognormal, mean: 1356, cov: 0.05}
  n6: {distribution: lognormal, mean: 1200, cov: 0.05}
  n7: {distribution: lognormal, mean: 518, cov: 0.05}

correlations:
  - {between: [A, Fd], rho: -0.5}

geometry:
  type: plate_surface_crack
  thickness: {distribution: lognormal, mean: 24.5 mm, cov: 0.025}
  width: {distribution: lognormal, mean: 350 mm, cov: 0.025}
  arm: {distribution: lognormal, mean: 350 mm, cov: 0.015}
  depth: a0
  half_length_ratio: {distribution: lognormal, mean: 5.519, cov: 0.2}  # or half_length

material:
  elastic_modulus: 148 GPa
  fatigue_growth: {type: paris, C: Cf, m: 2.339, units: {growth: mm, K: MPa*m^0.5}}
  creep_growth: {type: c_star, A: A, q: 0.673, units: {rate: mm/h, c_star: N/mm/h}}
  creep_strain:
    type: primary_secondary
    primary: {A: 5.863e-13, m: 4.233, phi: 0.565}  # absolute strain, not per cent
    secondary: {A: 1.018e-25, m: 9.407}
    units: {stress: MPa, time: h}
    factor: Fd

procedure:
  closure: r5  # or none; required when a ratio is negative
  # These two default to true. The published numbers need them off.
  finite_width_correction: false
  double_before_redistribution: false

loading:
  blocks:  # a force acts on the arm; a block may give membrane and bending stresses instead
    - {name: cf1, type: cycles, count: n1, force: Lcf, ratio: Rcf, dwell: dwell}
    - {name: f1, type: cycles, count: n2, force: Lf, ratio: Rf}
    - {name: cf2, type: cycles, count: n3, force: Lcf, ratio: Rcf, dwell: dwell}
    - {name: f2, type: cycles, count: n4, force: Lf, ratio: Rf}
    - {name: cf3, type: cycles, count: n5, force: Lcf, ratio: Rcf, dwell: dwell}
    - {name: f3, type: cycles, count: n6, force: Lf, ratio: Rf}
    - {name: cf4, type: cycles, count: n7, force: Lcf, ratio: Rcf, dwell: dwell}

limit_states:
  a4: {output: cf4.depth, above: 13.35 mm}
  c4: {output: cf4.half_length, above: 54.975 mm}

# Their figures 14 and 15: read gamma for these two inputs in the table importance.
sweep:
  variables.a0.cov: [0.05, 0.1, 0.2]
  geometry.half_length_ratio.cov: [0.05, 0.1, 0.2]

analyses:
  form: {method: form, limit_states: [a4, c4]}
