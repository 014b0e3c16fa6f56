name: Small-signal N-channel MOSFET
source: Synthetic curve, made up for the example.
synthetic: true
bias: gate at 3.3 V
parameters:
  threshold:                    # trapped charge lowers the threshold
    effect: mos_threshold
    nominal: 1.8
    limits: {min: 1.4, max: 2.2}
    curve: {median: -0.45, at: 100 krad, exponent: 0.9, sigma_lot: 0.25, sigma_part: 0.1}
