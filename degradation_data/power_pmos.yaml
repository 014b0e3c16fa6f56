name: P-channel power MOSFET
source: Synthetic curve, made up for the example.
synthetic: true
bias: gate at -10 V
parameters:
  threshold:                    # trapped charge makes the threshold more negative
    effect: mos_threshold
    nominal: -3
    limits: {min: -4, max: -2}
    curve: {median: -1.5, at: 100 krad, exponent: 0.9, sigma_lot: 0.25, sigma_part: 0.1}
