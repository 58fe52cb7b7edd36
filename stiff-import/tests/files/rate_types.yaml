description: |-
  Hydrogen burning with one reaction of each type. The numbers are invented, near those of GRI-Mech 3.0, and are
  fit only for tests.

units: {length: cm, quantity: mol, activation-energy: cal/mol}

phases:
- name: gas
  thermo: ideal-gas
  elements: [H, O, Ar]
  species:
  - species.yaml/species: all
  kinetics: gas
  reactions: [reactions: all, more: declared-species]
  state: {T: 1100, P: 2 bar, X: {H2: 2, O2: 1, AR: 4}}

reactions:
- equation: H + O2 <=> O + OH
  rate-constant: {A: 2.6e16, b: -0.67, Ea: 17000}
  note: Chain branching.
- equation: O + H2 <=> H + OH
  rate-constant: [39 m^3/kmol/s, 2.7, 26.2 kJ/mol]
- equation: OH + H2 = H + H2O
  rate-constant: {A: 3.2e8, b: 1.5, Ea: 1700 K}
  duplicate: true
- equation: OH + H2 = H + H2O
  rate-constant: {A: -1e8, b: 1.5, Ea: 0.15 eV}
  duplicate: true
  negative-A: true
- equation: H + OH + M <=> H2O + M
  type: three-body
  rate-constant: {A: 2.2e22, b: -2, Ea: 0}
  efficiencies: {H2: 0.7, H2O: 3.6, AR: 0.4}
- equation: 2 O + AR <=> O2 + AR
  rate-constant: {A: 1e17, b: -1, Ea: 0}
- equation: 2 OH (+M) <=> H2O2 (+M)
  type: falloff
  low-P-rate-constant: {A: 2.3e18, b: -0.9, Ea: -1700}
  high-P-rate-constant: {A: 7.4e13, b: -0.37, Ea: 0}
  Troe: {A: 0.73, T3: 94, T1: 1756, T2: 5182}
  efficiencies: {H2O: 6}
- equation: H + O2 (+ M) <=> HO2 (+ M)
  type: falloff
  low-P-rate-constant: {A: 2e18, b: -0.8, Ea: 0}
  high-P-rate-constant: {A: 5e12, b: 0.4, Ea: 0}
  SRI: {A: 0.45, B: 800, C: 980, D: 1.1, E: -0.02}
- equation: 2 H (+H2O) <=> H2 (+H2O)
  type: falloff
  low-P-rate-constant: {A: 6e19, b: -1.25, Ea: 0}
  high-P-rate-constant: {A: 1e12, b: 0, Ea: 0}
- equation: H + HO2 (+M) <=> O + H2O (+M)
  type: chemically-activated
  low-P-rate-constant: {A: 4e12, b: 0, Ea: 670}
  high-P-rate-constant: {A: 1e7, b: 0.2, Ea: 300}
  Troe: {A: 0.5, T3: 1e-30, T1: 1e30}
- equation: H + HO2 <=> 2 OH
  type: pressure-dependent-Arrhenius
  rate-constants:
  - {P: 0.1 atm, A: 9e13, b: 0, Ea: 600}
  - {P: 1 atm, A: 9e13, b: 0, Ea: 700}
  - {P: 1 atm, A: -1e13, b: 0, Ea: 900}
  - {P: 5 bar, A: 4e12, b: 0.3, Ea: 500}
  - {P: 5e6, A: 3e13, b: 0, Ea: 800}
- equation: H + HO2 <=> O2 + H2
  type: Chebyshev
  temperature-range: [300, 3500]
  pressure-range: [0.01 atm, 300 atm]
  data:
  - [13.3, 0.1, -0.02]
  - [0.35, -0.05, 0.01]
  - [-0.03, 0.02, 0.004]
  - [0.01, -0.003, 0]

more:
- units: {length: m, quantity: molec, activation-energy: K}
- equation: OH + H2O2 <=> HO2 + H2O
  rate-constant: {A: 3e-18, b: 0, Ea: 200}
- equation: H2 + 0.5 O2 => H2O
  rate-constant: {A: 2e-3, b: 0, Ea: 15000}
  orders: {H2: 0.7, O2: 0.4, AR: 0.3}
  nonreactant-orders: true
- equation: N + O2 <=> NO + O
  rate-constant: {A: 1e-20, b: 1, Ea: 3000}
