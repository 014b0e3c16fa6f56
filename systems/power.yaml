# A small power system: two regulators that spare each other, and a controller that can latch up.
# The regulators come from the same lots and fly through the same dose, so the spare buys less than a
# classic fault tree says. Compare `p_loss` with `p_loss_independent`.
blocks:                         # each is a circuit, a part or a stated probability
  main_ldo: {circuit: ldo}
  spare_ldo: {circuit: ldo}
  switch: {circuit: load_switch}
  monitor: {circuit: current_sense}
  controller:
    part: controller
    mitigations: {latchup: protection}      # a latch-up counts only if the protection is lost too
  harness: {probability: 1e-4}

functions:                      # what must work: `all`, `any`, or `at_least: 2, of: [a, b, c]`
  rail: {all: [harness, {any: [main_ldo, spare_ldo]}]}
  protection: {all: [monitor, switch]}
  control: {all: [rail, controller]}        # not assessed in an environment without `ions`

trials: 500                     # few, to keep the example quick; more give tighter bounds
