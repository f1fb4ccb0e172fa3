# Constants as tabulated by Bhattacharya and Ellingwood, NUREG/CR-6546 (1998), from the sources that
# each entry names. They are single test series and estimates, not design data.

sae_1035:
  description: SAE 1035 steel, austenitized and quenched
  models: [ductile_damage]
  source: Table 4.1; Le Roy et al. 1981
  valid: {temperature: [10 degC, 40 degC], strain: 1.03}
  values:
    elastic_modulus: 180 GPa
    hardening: {K: 871 MPa, M: 3.4}
    fracture_strength: 1200 MPa

aisi_1008:
  description: AISI 1008 steel
  models: [ductile_damage]
  source: Table 4.1; Boyer 1987
  valid: {temperature: [10 degC, 40 degC], strain: 1.61}
  values:
    elastic_modulus: 200 GPa
    hardening: {K: 661 MPa, M: 4.3}
    fracture_strength: 707 MPa

al_2024_t3:
  description: 2024-T3 aluminium
  models: [ductile_damage]
  source: Table 4.1; Hansen and Schreyer 1994
  valid: {temperature: [10 degC, 40 degC], strain: 0.18}
  values:
    elastic_modulus: 74.5 GPa
    hardening: {K: 680 MPa, M: 5.5}
    fracture_strength: 435 MPa

al_2024_t3_handbook:
  description: 2024-T3 aluminium, stiffness only
  models: [ductile_damage]
  source: Table 4.1; the report's reference 46
  valid: {temperature: [10 degC, 40 degC], strain: 0.18}
  values:
    elastic_modulus: 73 GPa

al_2024_t3_second_curve:
  description: 2024-T3 aluminium, without a fracture strength
  models: [ductile_damage]
  source: Table 4.1; the report's reference 7
  valid: {temperature: [10 degC, 40 degC]}
  values:
    elastic_modulus: 73.3 GPa
    hardening: {K: 505 MPa, M: 23.8}

sae_4130_annealed:
  description: SAE 4130 sheet, annealed; hardening only
  models: [ductile_damage]
  source: Table 4.1; Collins 1981
  valid: {temperature: [10 degC, 40 degC]}
  values:
    hardening: {K: 1167 MPa, M: 8.47}

sae_4130_normalized:
  description: SAE 4130 sheet, normalized and temper-rolled; hardening only
  models: [ductile_damage]
  source: Table 4.1; Collins 1981
  valid: {temperature: [10 degC, 40 degC]}
  values:
    hardening: {K: 1065 MPa, M: 6.41}

aisi_4130:
  description: AISI 4130 steel, quenched and tempered
  models: [ductile_damage]
  source: Table 4.1; the report's reference 7
  valid: {temperature: [10 degC, 40 degC], strain: 1.12}
  values:
    elastic_modulus: 221 GPa
    hardening: {K: 1117 MPa, M: 15.9}
    fracture_strength: 1692 MPa

inco_718:
  description: INCO 718 sheet, heat-treated; the fracture strength is computed
  models: [ductile_damage]
  source: Table 4.1; Boyer 1987
  valid: {temperature: [10 degC, 40 degC]}
  values:
    elastic_modulus: 207 GPa
    hardening: {K: 1435 MPa, M: 23.8}
    fracture_strength: 1312 MPa

inco_718_hardened:
  description: INCO 718, precipitation hardened; stiffness only
  models: [ductile_damage]
  source: Table 4.1; the report's reference 46
  valid: {temperature: [10 degC, 40 degC], strain: 0.12}
  values:
    elastic_modulus: 211 GPa

ss_316:
  description: Type 316 stainless steel at room temperature
  models: [ductile_damage]
  source: Table 4.4; the report's references 9 and 26
  valid: {temperature: [10 degC, 40 degC]}
  values:
    elastic_modulus: 193 GPa
    hardening: {K: 891.4 MPa, M: 4.22}
    fracture_strength: 595 MPa

ss_316_1100f:
  description: Type 316 stainless steel at 1100 degF; the hardening is scaled from room temperature
  models: [creep_damage, ductile_damage]
  source: Table 4.4; a fit to 36 creep tests
  valid: {temperature: [1095 degF, 1105 degF], stress: [[199 MPa, 315 MPa]]}
  values:
    elastic_modulus: 151.6 GPa
    hardening: {K: 492.7 MPa, M: 4.22}
    fracture_strength: 443.7 MPa
    creep_strain: {type: norton, A: 2.32e-20, m: 6.92, phi: 1, units: {stress: MPa, time: h}}

a36_fields:
  description: ASTM A36 steel, primary creep from tests of up to 16 h
  models: [creep_damage]
  source: Table 4.3; Fields and Fields 1989
  valid:
    temperature: [662 degF, 1202 degF]
    remark: are from tests of up to 16 h, and longer lives are extrapolated
    stress:
      - [32 ksi, 61 ksi, 662 degF]
      - [21 ksi, 56 ksi, 752 degF]
      - [21 ksi, 56 ksi, 800 degF]
      - [21 ksi, 48 ksi, 842 degF]
      - [21 ksi, 48 ksi, 900 degF]
      - [21 ksi, 37 ksi, 932 degF]
      - [16 ksi, 37 ksi, 1000 degF]
      - [16 ksi, 27 ksi, 1022 degF]
      - [10 ksi, 18 ksi, 1112 degF]
      - [5 ksi, 11 ksi, 1202 degF]
  values:
    elastic_modulus: &a36_modulus
      by_temperature:
        - {temperature: 662 degF, value: 24900 ksi}
        - {temperature: 752 degF, value: 24300 ksi}
        - {temperature: 800 degF, value: 23900 ksi}
        - {temperature: 842 degF, value: 23600 ksi}
        - {temperature: 900 degF, value: 23200 ksi}
        - {temperature: 932 degF, value: 23000 ksi}
        - {temperature: 1000 degF, value: 22500 ksi}
        - {temperature: 1022 degF, value: 22400 ksi}
        - {temperature: 1112 degF, value: 21700 ksi}
        - {temperature: 1202 degF, value: 21100 ksi}
    hardening: &a36_hardening
      K:
        by_temperature:
          - {temperature: 662 degF, value: 43.15 ksi}
          - {temperature: 752 degF, value: 42.41 ksi}
          - {temperature: 800 degF, value: 40.67 ksi}
          - {temperature: 842 degF, value: 39.18 ksi}
          - {temperature: 900 degF, value: 35.58 ksi}
          - {temperature: 932 degF, value: 33.55 ksi}
          - {temperature: 1000 degF, value: 26.5 ksi}
          - {temperature: 1022 degF, value: 24.27 ksi}
          - {temperature: 1112 degF, value: 16.2 ksi}
          - {temperature: 1202 degF, value: 10.96 ksi}
      M:
        by_temperature:
          - {temperature: 662 degF, value: 3.92}
          - {temperature: 752 degF, value: 4.82}
          - {temperature: 800 degF, value: 5.49}
          - {temperature: 842 degF, value: 6.06}
          - {temperature: 900 degF, value: 6.86}
          - {temperature: 932 degF, value: 7.32}
          - {temperature: 1000 degF, value: 9.13}
          - {temperature: 1022 degF, value: 9.7}
          - {temperature: 1112 degF, value: 11.4}
          - {temperature: 1202 degF, value: 17}
    fracture_strength: &a36_strength
      by_temperature:
        - {temperature: 662 degF, value: 106 ksi}
        - {temperature: 752 degF, value: 95 ksi}
        - {temperature: 800 degF, value: 83 ksi}
        - {temperature: 842 degF, value: 72 ksi}
        - {temperature: 900 degF, value: 67 ksi}
        - {temperature: 932 degF, value: 64 ksi}
        - {temperature: 1000 degF, value: 54 ksi}
        - {temperature: 1022 degF, value: 51 ksi}
        - {temperature: 1112 degF, value: 34 ksi}
        - {temperature: 1202 degF, value: 23 ksi}
        - {temperature: 1300 degF, value: 19 ksi}
    creep_strain:
      type: norton
      units: {stress: ksi, time: h}
      A:
        by_temperature:
          - {temperature: 662 degF, value: 1.69e-10}
          - {temperature: 752 degF, value: 1.18e-10}
          - {temperature: 800 degF, value: 1.16e-10}
          - {temperature: 842 degF, value: 1.15e-10}
          - {temperature: 900 degF, value: 1.28e-10}
          - {temperature: 932 degF, value: 1.35e-10}
          - {temperature: 1000 degF, value: 3.74e-10}
          - {temperature: 1022 degF, value: 4.49e-10}
          - {temperature: 1112 degF, value: 3.79e-09}
          - {temperature: 1202 degF, value: 4.03e-08}
      m:
        by_temperature:
          - {temperature: 662 degF, value: 3.8}
          - {temperature: 752 degF, value: 3.9}
          - {temperature: 800 degF, value: 4.4}
          - {temperature: 842 degF, value: 4.9}
          - {temperature: 900 degF, value: 6.4}
          - {temperature: 932 degF, value: 7.2}
          - {temperature: 1000 degF, value: 6.2}
          - {temperature: 1022 degF, value: 5.9}
          - {temperature: 1112 degF, value: 6.5}
          - {temperature: 1202 degF, value: 4.7}
      phi:
        by_temperature:
          - {temperature: 662 degF, value: 0.15}
          - {temperature: 752 degF, value: 0.31}
          - {temperature: 800 degF, value: 0.39}
          - {temperature: 842 degF, value: 0.45}
          - {temperature: 900 degF, value: 0.53}
          - {temperature: 932 degF, value: 0.58}
          - {temperature: 1000 degF, value: 0.68}
          - {temperature: 1022 degF, value: 0.71}
          - {temperature: 1112 degF, value: 1}
          - {temperature: 1202 degF, value: 1.24}

a36_harmathy:
  description: ASTM A36 steel, steady creep; above 1202 degF, give your own modulus and hardening
  models: [creep_damage]
  source: Table 4.3, with its A at 842 degF corrected from 1.46e-12; Harmathy 1967
  valid: {temperature: [752 degF, 1300 degF], stress: [[0 ksi, 15 ksi]]}
  values:
    elastic_modulus: *a36_modulus
    hardening: *a36_hardening
    fracture_strength: *a36_strength
    creep_strain:
      type: norton
      units: {stress: ksi, time: h}
      m: 4.7
      A:
        by_temperature:
          - {temperature: 752 degF, value: 2.7e-13}
          - {temperature: 800 degF, value: 2.44e-12}
          - {temperature: 842 degF, value: 1.46e-11}
          - {temperature: 900 degF, value: 1.45e-10}
          - {temperature: 932 degF, value: 4.74e-10}
          - {temperature: 1000 degF, value: 4.93e-09}
          - {temperature: 1022 degF, value: 1e-08}
          - {temperature: 1112 degF, value: 1.5e-07}
          - {temperature: 1202 degF, value: 1.67e-06}
          - {temperature: 1300 degF, value: 1.75e-05}

ss_316_cyclic:
  description: AISI 316 stainless steel; both strengths are estimates
  models: [fatigue_damage]
  source: Table 4.8; Boller and Seeger 1987
  valid: {temperature: [10 degC, 40 degC]}
  values:
    elastic_modulus: 205 GPa
    cyclic_hardening: {H: 691 MPa, M: 6.5}
    fracture_strength: 721 MPa
    endurance_limit: 155 MPa

aisi_1015:
  description: AISI 1015 steel; the endurance limit is that of 1020
  models: [fatigue_damage]
  source: Table 4.8; Dowling 1993
  valid: {temperature: [10 degC, 40 degC]}
  values:
    elastic_modulus: 206 GPa
    cyclic_hardening: {H: 1058 MPa, M: 4.2}
    fracture_strength: 725 MPa
    endurance_limit: 220 MPa

a106_b_288c:
  description: A106 grade B steel in air at 288 degC; the fracture strength is an estimate
  models: [fatigue_damage]
  source: Table 4.8; Chopra et al. 1995
  valid: {temperature: [278 degC, 298 degC]}
  values:
    elastic_modulus: 196.5 GPa
    cyclic_hardening: {H: 1994 MPa, M: 7.74}
    fracture_strength: 539 MPa
    endurance_limit: 310 MPa

aisi_4340:
  description: AISI 4340 steel, quenched and tempered
  models: [fatigue_damage]
  source: Table 4.8; Endo and Morrow 1969
  valid: {temperature: [10 degC, 40 degC]}
  values:
    elastic_modulus: 192.9 GPa
    cyclic_hardening: {H: 1812 MPa, M: 7.1}
    fracture_strength: 1911 MPa
    endurance_limit: 542 MPa
