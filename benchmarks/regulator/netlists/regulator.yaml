# As gain falls, the base current of Q6 raises the bandgap voltage, and that of Q8 loads the divider.
netlist: regulator.cir
models:
  QN: npn
  QP: pnp
specs:
  vout: {measure: v(out), within: 2%}
sampling: {precision: 0.1}
